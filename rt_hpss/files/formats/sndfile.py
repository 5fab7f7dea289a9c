"""Decoding by libsndfile, with the checks for a lost ending that it does not make."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import soundfile

from ...core.samples import Audio
from . import BLOCK_FRAMES, Foreign, Reader, cut_short, damaged, not_audio, read_at

NO_LENGTH = 1 << 60  # libsndfile gives the largest count there is for a length that it does not know
OGG_LONGEST_PAGE = 27 + 255 + 255 * 255


class _Unseekable(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a file that allows it, and that corrupts VBR MP3."""

    def seekable(self) -> bool:
        return False


@contextmanager
def decode(descriptor: int, *, lost_ending: bool = False, slack: int = 0) -> Iterator[Reader]:
    """A descriptor, unlike a name, has no extension to mislead libsndfile.

    `slack` is how many frames a whole file may hold fewer than it says.
    """
    try:
        sound = _Unseekable(os.dup(descriptor))  # libsndfile closes it, even if it fails
    except soundfile.LibsndfileError:
        raise cut_short() if lost_ending else not_audio() from None
    frames = sound.frames if sound.frames < NO_LENGTH else None

    def blocks() -> Iterator[Audio]:
        done = 0
        try:
            while len(block := sound.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
                done += len(block)
                yield block
        except soundfile.LibsndfileError:
            raise damaged(f"it breaks off or is corrupt after {done / sound.samplerate:.0f} s") from None
        if lost_ending or done + slack < (frames or 0):
            raise cut_short()

    with sound:
        yield Reader(sound.samplerate, sound.channels, blocks(), frames)


@contextmanager
def decode_file(file: IO[bytes], size: int) -> Iterator[Reader]:
    start = read_at(file, 32, 0)
    if start.startswith(b"OggS"):
        lost_ending = _ogg_is_cut(file, size, serial=start[14:18])
    else:
        lost_ending = start.startswith(b"FORM") and _aiff_is_cut(file, size)
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    with decode(file.fileno(), lost_ending=lost_ending) as reader:
        yield reader


def _aiff_is_cut(file: IO[bytes], size: int) -> bool:
    place = 12
    for _ in range(1000):
        if len(head := read_at(file, 8, place)) < 8:
            return True
        name, length = struct.unpack(">4sI", head)
        if name == b"SSND":
            return bool(place + 8 + length > size)
        place += 8 + length + length % 2
    return False


def ogg_page_length(page: bytes) -> int:
    segments = page[26] if len(page) > 26 else 0
    return 27 + segments + sum(page[27 : 27 + segments])


def _ogg_is_cut(file: IO[bytes], size: int, serial: bytes) -> bool:
    tail = read_at(file, OGG_LONGEST_PAGE, max(size - OGG_LONGEST_PAGE, 0))
    last = tail[max(tail.rfind(b"OggS\0"), 0) :]
    if not last.startswith(b"OggS"):
        return False
    if len(last) < ogg_page_length(last):
        return True
    if last[14:18] != serial:  # libsndfile would stop after the first, without a word
        raise Foreign("it holds several Ogg streams; install ffmpeg, or convert it to FLAC")
    return not last[5] & 4  # the flag on a stream's last page
