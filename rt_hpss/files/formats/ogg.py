"""The few things that need Ogg's pages."""

import mmap
import os
import zlib
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import IO

LONGEST_PAGE = 27 + 255 + 255 * 255
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def ends_inside_a_page(file: IO[bytes]) -> bool:
    file.seek(max(file.seek(0, os.SEEK_END) - LONGEST_PAGE, 0))
    _, mark, page = file.read().rpartition(b"OggS\0")
    return bool(mark) and (len(page) < 22 or len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]]))


def links(file: IO[bytes]) -> list[range]:
    """The bytes of each link of a chain, such as a radio's recording. Most files have one."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        starts, place, was_first = [0], 0, True
        while (place := data.find(b"OggS\0", place)) >= 0 and len(head := data[place : place + 27]) == 27:
            is_first = head[5] == 2  # the streams of one link, such as a video's, all begin together
            if is_first and not was_first:
                starts.append(place)
            place, was_first = place + 27, is_first
        return [range(*ends) for ends in pairwise([*starts, len(data)])]


def _pages(file: IO[bytes]) -> Iterator[tuple[bytes, bytes, bytes]]:
    """Each one's header, the lengths of its segments, and its segments."""
    while head := file.read(27):
        lengths = file.read(head[26])
        yield head, lengths, file.read(sum(lengths))


def _page(head: bytes, number: int, lengths: bytes, body: bytes) -> bytes:
    page = head[:18] + number.to_bytes(4, "little") + bytes([0, 0, 0, 0, len(lengths)]) + lengths + body
    # zlib's CRC with its bits in the other order, and neither end inverted.
    mirrored = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return page[:22] + mirrored.to_bytes(4).translate(_REVERSED_BITS) + page[26:]


def with_comments(file: IO[bytes], packet: bytes) -> Iterator[bytes]:
    """The pages of a stream just written, with a new packet for the short one that begins the second."""
    pages = _pages(file)
    first, (head, lengths, body) = next(pages), next(pages)
    old = len(lengths) - len(lengths.lstrip(b"\xff")) + 1
    body = packet + body[sum(lengths[:old]) :]
    lengths = b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255]) + lengths[old:]
    new = []
    for at in range(0, len(lengths), 255):
        goes_on, part = at > 0 and lengths[at - 1] == 255, lengths[at : at + 255]
        time = bytes(8) if min(part) < 255 else b"\xff" * 8  # none, where no packet ends
        new.append((head[:5] + bytes([goes_on]) + time + head[14:], part, body[: sum(part)]))
        body = body[sum(part) :]
    return (_page(head, number, *rest) for number, (head, *rest) in enumerate(chain([first], new, pages)))
