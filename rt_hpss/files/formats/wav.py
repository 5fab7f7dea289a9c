"""WAV and RF64, read and written without seeking, so that pipes work as files do.

libsndfile takes a file that is cut short for a whole one, and cannot write WAV to a pipe.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from ...core.samples import BLOCK_FRAMES, Audio
from . import Metadata, Reader, Unreadable, cut_short, damaged
from .tags import FIELDS, as_text, chosen, id3, read_tags

INTEGER, FLOAT, EXTENSIBLE, UNKNOWN = 1, 3, 0xFFFE, 0xFFFFFFFF
GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
MOST_CHUNKS, MOST_TAG_BYTES = 1000, 16_000_000
WANTED = {"fmt ", "ds64", "id3 ", "info", *" ".join(names for names, *_ in FIELDS.values()).split()}


@dataclass(frozen=True)
class Form:
    sample_rate: int
    channels: int
    width: int
    """Bytes a sample."""
    floating: bool
    speakers: int = 0


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def is_unknown_length(length: int) -> bool:
    """What programs write for a length that they do not know yet."""
    return length == 0 or length >= 0xFFFF0000 or 0x7FFF0000 <= length <= 0x80000000


def read_wav(source: IO[bytes], size: int | None) -> Reader:
    """`source` is 12 bytes in, and has no `size` if it is a pipe."""
    found, length = _chunks(source)
    if length is None:
        raise damaged("its header is incomplete") if source.read(1) else cut_short()
    form = _form_of(found.get("fmt ", b"").ljust(26, b"\0"))
    long_length = int.from_bytes(found.get("ds64", b"")[8:16], "little")
    promised: int | None = long_length if length == UNKNOWN and long_length else length
    if not long_length and is_unknown_length(length):
        promised = None
    frames = promised and promised // (form.channels * form.width)
    if size is not None:
        start = source.tell()
        source.seek(min(start + (promised or length) + length % 2, size))
        if later := _chunks(source)[0]:
            found, promised = found | later, promised or length
        elif promised and _is_unfinished_recording(source, form, promised):
            promised = None
        source.seek(start)
        frames = (size - start if promised is None else promised) // (form.channels * form.width)
    # tinytag would take an INFO list for UTF-8, which it seldom is.
    listed = _chunks(io.BytesIO(found.get("info", b"")[4:]))[0]
    tags = chosen({name: [as_text(text.partition(b"\0")[0])] for name, text in listed.items()})
    known = read_tags(io.BytesIO(found.get("id3 ", b"")))
    metadata = Metadata(tags | dict(known.tags), known.cover, form.speakers)
    return Reader(form.sample_rate, form.channels, _blocks(source, form, promised), frames, metadata)


def _chunks(source: IO[bytes]) -> tuple[dict[str, bytes], int | None]:
    """Those that come before any audio, and its length. A list goes by its kind."""
    found: dict[str, bytes] = {}
    for _ in range(MOST_CHUNKS):
        if len(head := source.read(8)) < 8 or not head[:4].isascii():
            break
        name, length = struct.unpack("<4sI", head)
        if name == b"data":
            return found, length
        body = source.read(min(length, MOST_TAG_BYTES))  # a header's word alone must not claim memory
        left = length + length % 2 - len(body)
        while left and (skipped := source.read(min(left, MOST_TAG_BYTES))):
            left -= len(skipped)
        if (kind := (body[:4] if name == b"LIST" else name).decode(errors="replace").lower()) in WANTED:
            found[kind] = body
    return found, None


def _form_of(body: bytes) -> Form:
    code, channels, sample_rate, frame_bytes, bits = struct.unpack_from("<HHI4xHH", body)
    speakers, code = struct.unpack_from("<IH", body, 20) if code == EXTENSIBLE else (0, code)
    width, widths = (bits + 7) // 8, {INTEGER: (1, 2, 3, 4), FLOAT: (4, 8)}.get(code, ())
    if width not in widths or not 0 < frame_bytes == channels * width:
        raise Unreadable("it is not plain PCM or float WAV; convert it, or if it was piped give its name")
    speakers *= speakers.bit_count() == channels > 2
    return Form(sample_rate, channels, width, code == FLOAT, speakers)


def _is_unfinished_recording(file: IO[bytes], form: Form, promised: int) -> bool:
    """A recorder that was killed between its audio and its header leaves more than the header says."""
    if form != Form(form.sample_rate, 2, 4, True) or form.sample_rate >= 1 << 20 or promised >= 1 << 40:
        return False
    expected = header(form, promised // (form.channels * form.width))
    file.seek(len(expected) + promised)
    extra = file.read(4)
    file.seek(0)
    more_audio = extra != b"" and not extra.startswith((b"TAG", b"ID3", b"APET"))
    return more_audio and file.read(len(expected)) == expected


def _blocks(source: IO[bytes], form: Form, left: int | None) -> Iterator[Audio]:
    frame_bytes = form.channels * form.width
    while left is None or left >= frame_bytes:
        wanted = min(BLOCK_FRAMES, BLOCK_FRAMES if left is None else left // frame_bytes) * frame_bytes
        data = source.read(wanted)
        if whole := len(data) // frame_bytes * frame_bytes:
            yield _decoded(data[:whole], form).reshape(-1, form.channels)
        if len(data) < wanted:
            if left is None:
                return
            raise cut_short()
        left = left and left - wanted


def _decoded(data: bytes, form: Form) -> Audio:
    if form.floating:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.frombuffer(data, f"<f{form.width}").astype(np.float32)
    if form.width == 1:
        return (np.frombuffer(data, np.uint8).astype(np.float32) - 128) / np.float32(128)
    if form.width == 3:
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return wide.view("<i4").astype(np.float32) / np.float32(2**31)
    return np.frombuffer(data, f"<i{form.width}").astype(np.float32) / np.float32(2 ** (8 * form.width - 1))


def chunk(name: bytes, body: bytes, order: str = "<") -> bytes:
    return struct.pack(f"{order}4sI", name, len(body)) + body + b"\0" * (len(body) % 2)


def tag_chunks(metadata: Metadata) -> bytes:
    """DJ programs read the ID3 chunk, and file browsers the INFO list."""
    listed = {FIELDS[name][3]: text.encode() + b"\0" for name, text in metadata.tags.items()}
    info, tag = b"".join(chunk(name, text) for name, text in listed.items() if name), id3(metadata)
    return (info and chunk(b"LIST", b"INFO" + info)) + (tag and chunk(b"id3 ", tag))


def header(form: Form, frames: int | None, trailer: int = 0) -> bytes:
    """Always the same length for one form: a JUNK chunk keeps the place of RF64's sizes.

    `frames` is None for a stream, and `trailer` counts the bytes that follow the audio.
    """
    code, frame_bytes, bits = FLOAT if form.floating else INTEGER, form.channels * form.width, 8 * form.width
    shape = struct.pack(
        "<HIIHH", form.channels, form.sample_rate, form.sample_rate * frame_bytes, frame_bytes, bits
    )
    if form.channels > 2:
        fmt = struct.pack("<H14sHHIH", EXTENSIBLE, shape, 22, bits, form.speakers, code) + GUID_TAIL
    else:
        fmt = struct.pack("<H", code) + shape + b"\0\0" * form.floating
    data = (frames or 0) * frame_bytes
    whole = 4 + 36 + 8 + len(fmt) + 12 * form.floating + 8 + data + trailer
    name, sizes = b"RIFF", chunk(b"JUNK", bytes(28))
    if whole >= UNKNOWN:
        name, sizes = b"RF64", chunk(b"ds64", struct.pack("<QQQI", whole, data, frames, 0))
    if frames is None or whole >= UNKNOWN:
        whole = data = frames = UNKNOWN
    fact = chunk(b"fact", struct.pack("<I", frames)) * form.floating
    start = struct.pack("<4sI4s", name, whole, b"WAVE")
    return start + sizes + chunk(b"fmt ", fmt) + fact + struct.pack("<4sI", b"data", data)
