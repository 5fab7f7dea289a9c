"""What a container says of its own size in bytes. A decoder takes what is left of a cut one for the whole."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import soundfile

from .ogg import ends_inside_a_page
from .wav import is_unknown_length

MATROSKA, SEGMENT = b"\x1a\x45\xdf\xa3", 0x18538067
ASF = bytes.fromhex("3026b2758e66cf11a6d900aa0062ce6c")
ASF_DATA = b"\x36" + ASF[1:]
MOST_PARTS = 1_000_000


def has_lost_its_ending(file: IO[bytes]) -> bool:
    """`file` is unbuffered."""
    size, start = file.seek(0, os.SEEK_END), _at(file, 0, 16)
    if start.startswith(b"OggS"):
        return ends_inside_a_page(file)
    if start[4:8] == b"ftyp":
        return any(end > size and name in (b"mdat", b"moov", b"moof") for name, end in mp4_boxes(file))
    if start.startswith(MATROSKA):
        return _matroska_end(file) > size
    if start == ASF:
        return _asf_end(file) > size
    if start[:4] + start[8:12] == b"RIFFAVI ":
        length = int.from_bytes(start[4:8], "little")
        return length > size and not is_unknown_length(length)
    return start[:4] in (b"RIFF", b"RIFX", b"riff", b"FORM", b".snd") and _lacks_samples(file)


def is_mp4_with_no_index(file: IO[bytes]) -> bool:
    """As a recorder leaves it when it is killed. A HEIF picture has `meta` for an index."""
    return _at(file, 4, 4) == b"ftyp" and not {name for name, _ in mp4_boxes(file)} & {b"moov", b"meta"}


def mp4_box(file: IO[bytes], *names: bytes) -> bytes:
    """What a small box holds, by its name and those of the boxes around it. Empty if it is not there."""
    if _at(file, 4, 4) != b"ftyp":
        return b""
    start, stop = 0, file.seek(0, os.SEEK_END)
    for wanted in names:
        for name, end in mp4_boxes(file, start):
            if name == wanted or end >= stop:
                break
            start = end
        if name != wanted:
            return b""
        start, stop = start + (16 if _at(file, start, 4) == b"\0\0\0\1" else 8), end
    return _at(file, start, min(max(stop - start, 0), 1 << 20))


def _at(file: IO[bytes], place: int, count: int) -> bytes:
    file.seek(min(place, file.seek(0, os.SEEK_END)))
    return file.read(count)


def mp4_boxes(file: IO[bytes], place: int = 0) -> Iterator[tuple[bytes, int]]:
    """The name and the end of each of an MP4's boxes from `place` on, without those inside them."""
    for _ in range(MOST_PARTS):
        head = _at(file, place, 16)
        length = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        yield head[4:8], (place := place + length)
        if length < 8:  # 0 stands for all the rest
            return


def _matroska_end(file: IO[bytes]) -> int:
    """A streamed file's segment has no size, and then the elements inside it are followed instead."""
    place = 0
    for _ in range(MOST_PARTS):
        if len(head := _at(file, place, 12)) < 6 or head[0] < 0x10:
            break
        name_bytes = 9 - head[0].bit_length()  # the first byte of each number gives its width
        if (width := 9 - head[name_bytes].bit_length()) > 8:
            break
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(head[name_bytes : name_bytes + width]) & unknown
        place += name_bytes + width + (length != unknown) * length
        if int.from_bytes(head[:name_bytes]) == SEGMENT and length not in (0, unknown):
            break
    return place


def _asf_end(file: IO[bytes]) -> int:
    """Of the data, which follows the header. A stream's is left empty."""
    header = int.from_bytes(_at(file, 16, 8), "little")
    data = _at(file, header, 24)
    return header + data.startswith(ASF_DATA) * int.from_bytes(data[16:], "little")


def _lacks_samples(file: IO[bytes]) -> bool:
    file.seek(0)
    with suppress(soundfile.LibsndfileError), soundfile.SoundFile(os.dup(file.fileno())) as sound:
        sizes = re.findall(r"(?:data|SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)", sound.extra_info)
        return any(int(said) > int(held) + 8 and not is_unknown_length(int(said)) for said, held in sizes)
    return False
