"""Decoding by libsndfile, for when there is no ffmpeg. It stops early without a word, so that is checked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import soundfile

from ...core.samples import BLOCK_FRAMES, Audio
from . import NotAudio, Reader, Unreadable, cut_short, damaged
from .speakers import ogg_order

NO_LENGTH = 1 << 60  # libsndfile gives the largest count there is for a length that it does not know


class _Unseekable(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a file that allows it, and that corrupts VBR MP3."""

    def seekable(self) -> bool:
        return False


@contextmanager
def decode(file: IO[bytes], slack: int = 0, most: int = NO_LENGTH) -> Iterator[Reader]:
    """From where the descriptor stands. `slack` is how many frames a whole file may lack of what it says.

    No more than `most` frames are asked for, since on Windows it takes the end of a pipe for an error.
    """
    try:
        sound = _Unseekable(os.dup(file.fileno()))  # a name's extension could mislead it
    except soundfile.LibsndfileError:
        raise NotAudio from None
    frames = sound.frames if sound.frames < NO_LENGTH else None
    order = np.argsort(ogg_order(sound.channels)) if sound.format == "OGG" else slice(None)

    def blocks() -> Iterator[Audio]:
        done, end = 0, min(sound.frames, most)  # it would take a tag after the last sample for damage
        try:
            while len(block := sound.read(min(BLOCK_FRAMES, end - done), "float32", always_2d=True)):
                done += len(block)
                yield np.ascontiguousarray(block[:, order])
        except soundfile.LibsndfileError:
            if most + slack >= (frames or 0):  # or else it has only come to the cut
                raise damaged(f"it breaks off or is corrupt after {done / sound.samplerate:.0f} s") from None
        if done + slack < (frames or 0):
            raise cut_short()
        if sound.format == "OGG" and os.read(file.fileno(), 1 << 17).count(b"OggS\0") > 1:
            raise Unreadable("it holds several Ogg streams; convert it to FLAC")

    with sound:
        yield Reader(sound.samplerate, sound.channels, blocks(), frames)
