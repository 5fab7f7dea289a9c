"""The formats that can be written."""

import os
import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile
from numpy.typing import NDArray

from ...core.samples import BLOCK_FRAMES, Audio
from . import Metadata, stems_file, wav
from .ogg import with_comments
from .speakers import are_usual, ogg_order
from .tags import flac_picture, id3, vorbis_comments

Write = Callable[[Audio], None]


@dataclass(frozen=True)
class Format:
    container: str
    """libsndfile's name."""
    bits: tuple[int, ...] = ()
    """The default first. 32 is floating point, and a lossy format has none."""
    codec: str = ""
    compression: float | None = None
    rates: tuple[int, ...] = ()
    """Empty for any."""
    most_channels: int = 8
    most_bytes: float = float("inf")


FORMATS = {
    "wav": Format("WAV", (32, 24, 16)),
    "aiff": Format("AIFF", (24, 16, 32), most_bytes=0xFF000000),
    "flac": Format("FLAC", (24, 16)),
    "ogg": Format("OGG", (), "VORBIS", 0.2),
    "opus": Format("OGG", (), "OPUS", 0.6, (8000, 12000, 16000, 24000, 48000)),
    "mp3": Format(
        "MP3", (), "MPEG_LAYER_III", 0, (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000), 2
    ),
}
STEMS_FILE = "stem"
ALL_FORMATS = FORMATS | {STEMS_FILE: Format("MP4", most_channels=stems_file.CHANNELS)}
"""With the one that holds several sounds, which only `separate` writes."""


def _integers(block: Audio, bits: int) -> NDArray[np.int32]:
    """Rounded to `bits`, at the top of 32. Samples that were read at that depth come back exactly."""
    scale = 2 ** (bits - 1)
    return np.asarray(np.rint(block * scale).clip(-scale, scale - 1).astype("<i4") << 32 - bits)


@contextmanager
def encode_wav(
    file: IO[bytes], sample_rate: int, channels: int, bits: int, metadata: Metadata, *, stream: bool
) -> Iterator[Write]:
    """A stream has no length, so its readers would take tags after the audio for sound."""
    form, frames = wav.Form(sample_rate, channels, bits // 8, bits == 32, metadata.speakers), 0

    def write(block: Audio) -> None:
        nonlocal frames
        frames += len(block)
        if form.floating:
            file.write(np.asarray(block, "<f4").tobytes())
        else:
            file.write(_integers(block, bits).reshape(-1, 1).view(np.uint8)[:, 4 - form.width :].tobytes())

    file.write(wav.header(form, None))
    yield write
    if not stream:
        file.write(trailer := b"\0" * (frames * channels * form.width % 2) + wav.tag_chunks(metadata))
        file.seek(0)
        file.write(wav.header(form, frames, len(trailer)))


@contextmanager
def encode(
    file: IO[bytes], name: str, sample_rate: int, channels: int, bits: int, metadata: Metadata
) -> Iterator[Write]:
    """libsndfile writes no BPM, key or cover, and to no pipe. So its file is copied, with ours added."""
    format = FORMATS[name]
    order = ogg_order(channels) if format.container == "OGG" else slice(None)

    def write(block: Audio) -> None:
        for at in range(0, len(block), BLOCK_FRAMES):  # a long block overflows the Vorbis encoder's stack
            part = block[at : at + BLOCK_FRAMES, order]
            sound.write(_integers(part, bits) if bits in (16, 24) else part)

    subtype = format.codec or {16: "PCM_16", 24: "PCM_24", 32: "FLOAT"}[bits]
    beside = os.path.dirname(file.name) if os.path.isfile(str(file.name)) else None
    with tempfile.TemporaryFile(prefix=".", dir=beside) as bare:
        try:
            with soundfile.SoundFile(
                os.dup(bare.fileno()), "w", sample_rate, channels, subtype, format=format.container,
                compression_level=format.compression,
            ) as sound:  # fmt: skip
                yield write
        except (soundfile.LibsndfileError, AssertionError) as error:  # it asserts that a write was whole
            _check_room(bare)
            raise OSError(0, str(error) or "the encoder failed") from None
        _check_room(bare)
        bare.seek(0)
        file.writelines(_labelled(bare, name, channels, metadata))
        shutil.copyfileobj(bare, file)


def _labelled(bare: IO[bytes], name: str, channels: int, metadata: Metadata) -> Iterator[bytes]:
    """What takes the place of as much of `bare` as this reads."""
    if name == "mp3":
        yield id3(metadata)
    elif name == "flac":
        yield (head := bare.read(42))  # its first block, of which the fifth byte says whether it is the last
        head = head[4:]
        while head[0] < 0x80:
            bare.seek(int.from_bytes((head := bare.read(4))[1:]), os.SEEK_CUR)
        speakers = 0 if are_usual(metadata.speakers, channels) else metadata.speakers
        cover = metadata.cover and flac_picture(metadata.cover)
        for kind, block in ((6, cover), (0x84, vorbis_comments(metadata.tags, speakers=speakers))):
            yield block and (kind << 24 | len(block)).to_bytes(4) + block
    elif name == "aiff":
        speakers_by_mask = struct.pack(">III", 1 << 16, metadata.speakers, 0) * bool(metadata.speakers)
        added = {b"CHAN": speakers_by_mask, b"ID3 ": id3(metadata)}
        chunks = b"".join(wav.chunk(name, body, ">") for name, body in added.items() if body)
        form, size, kind_of_aiff = struct.unpack(">4sI4s", bare.read(12))
        yield struct.pack(">4sI4s", form, size + len(chunks), kind_of_aiff)
        yield from iter(lambda: bare.read(1 << 20), b"")
        yield chunks
    else:
        comments = vorbis_comments(metadata.tags, metadata.cover)
        yield from with_comments(bare, (b"OpusTags%b" if name == "opus" else b"\3vorbis%b\1") % comments)


def _check_room(file: IO[bytes]) -> None:
    """libsndfile hides why a write failed, and that one failed on closing. One more write tells both."""
    size = os.lseek(file.fileno(), 0, os.SEEK_END)
    for _ in range(2):
        os.write(file.fileno(), bytes(4096))
    os.ftruncate(file.fileno(), size)
