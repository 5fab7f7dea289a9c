"""Tags: read by tinytag, and written here, because libsndfile cannot write a BPM or a key."""

import struct
import zlib
from collections.abc import Mapping
from typing import IO, BinaryIO

from tinytag import TinyTag

from .sndfile import ogg_page_length
from .wav import chunk

STAMP = "stamp"
# Each tag's names in tinytag, ID3, Vorbis comments and a WAV's INFO list.
FIELDS = {
    "title": ("title", b"TIT2", "TITLE", b"INAM"),
    "artist": ("artist", b"TPE1", "ARTIST", b"IART"),
    "album": ("album", b"TALB", "ALBUM", b"IPRD"),
    "genre": ("genre", b"TCON", "GENRE", b"IGNR"),
    "bpm": ("bpm tbpm tempo", b"TBPM", "BPM", b"TBPM"),
    "key": ("initial_key initialkey tkey key", b"TKEY", "INITIALKEY", b"TKEY"),
    STAMP: ("rt_hpss", b"TXXX", "RT_HPSS", b""),
}
MOST_CHARACTERS = 500
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def read_tags(file: BinaryIO) -> dict[str, str]:
    """Broken tags are no reason to refuse good audio."""
    try:
        file.seek(0)
        found = TinyTag.get(file_obj=file, duration=False).as_dict()
    except Exception:
        return {}
    tags = {}
    for name, (keys, *_) in FIELDS.items():
        if isinstance(values := next((found[key] for key in keys.split() if key in found), None), list):
            text = values[0].replace("\0", " ").strip()[:MOST_CHARACTERS]
            tags[name] = text.encode(errors="replace").decode()
    return {name: text for name, text in tags.items() if text}


def id3(tags: Mapping[str, str]) -> bytes:
    """Version 2.3, which old players read too."""
    frames = b""
    for name, text in tags.items():
        _, frame, label, _ = FIELDS[name]
        parts = [label, text] if frame == b"TXXX" else [text]
        if text.isascii():
            body = b"\0" + b"\0".join(part.encode() for part in parts)
        else:
            body = b"\1" + b"\0\0".join(part.encode("utf-16") for part in parts)
        frames += struct.pack(">4sIH", frame, len(body), 0) + body
    size = bytes(len(frames) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return b"ID3\3\0\0" + size + frames if frames else b""


def wav_chunks(tags: Mapping[str, str]) -> bytes:
    """DJ programs read the ID3 chunk, and file browsers the INFO list. ffmpeg reads only the list."""
    info = b"".join(
        chunk(FIELDS[name][3], text.encode() + b"\0") for name, text in tags.items() if FIELDS[name][3]
    )
    return (chunk(b"LIST", b"INFO" + info) if info else b"") + (chunk(b"id3 ", id3(tags)) if tags else b"")


def vorbis_comments(tags: Mapping[str, str], length: int = 0) -> bytes:
    """The vendor's name is padded, to make the whole `length` bytes."""

    def counted(text: bytes) -> bytes:
        return struct.pack("<I", len(text)) + text

    comments = (counted(f"{FIELDS[name][2]}={text}".encode()) for name, text in tags.items())
    listed = struct.pack("<I", len(tags)) + b"".join(comments)
    return counted(b"rt-hpss".ljust(length - 4 - len(listed))) + listed


def replace_comments(file: IO[bytes], tags: Mapping[str, str]) -> None:
    """In a FLAC or Ogg file just written, whose own comments keep enough room."""
    file.seek(0)
    head = bytearray(file.read(1 << 17))
    page = ogg_page_length(bytes(head)) if head.startswith(b"OggS") else 0
    if page:
        start = page + 27 + head[page + 26]
        start += len(b"OpusTags" if head.startswith(b"OpusTags", start) else b"\3vorbis")
    else:
        start = 4
        while head[start] & 0x7F != 4:  # FLAC's number for a block of comments
            start += 4 + int.from_bytes(head[start + 1 : start + 4])
        start += 4

    def past(place: int) -> int:
        return place + 4 + int.from_bytes(head[place : place + 4], "little")

    end = past(start) + 4
    for _ in range(int.from_bytes(head[end - 4 : end], "little")):
        end = past(end)
    head[start:end] = vorbis_comments(tags, end - start)
    if page:
        head[page + 22 : page + 26] = bytes(4)
        head[page + 22 : page + 26] = _ogg_checksum(
            bytes(head[page : page + ogg_page_length(bytes(head[page:]))])
        )
    file.seek(0)
    file.write(head)


def _ogg_checksum(page: bytes) -> bytes:
    """zlib's CRC with its bits in the other order, and neither end inverted."""
    mirrored = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4).translate(_REVERSED_BITS)
