"""Decoding by libsndfile, for when there is no ffmpeg. It stops early without a word, so that is checked."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
import soundfile

from ...core.samples import BLOCK_FRAMES, Audio
from . import NotAudio, Reader, Unreadable, cut_short, damaged
from .ogg import ends_inside_a_page
from .speakers import ogg_order
from .wav import is_unknown_length

NO_LENGTH = 1 << 60  # libsndfile gives the largest count there is for a length that it does not know


class _Unseekable(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a file that allows it, and that corrupts VBR MP3."""

    def seekable(self) -> bool:
        return False


@contextmanager
def decode(file: IO[bytes], slack: int = 0) -> Iterator[Reader]:
    """From where the descriptor stands. `slack` is how many frames a whole file may lack of what it says."""
    try:
        sound = _Unseekable(os.dup(file.fileno()))  # a name's extension could mislead it
    except soundfile.LibsndfileError:
        raise NotAudio from None
    frames = sound.frames if sound.frames < NO_LENGTH else None
    order = np.argsort(ogg_order(sound.channels)) if sound.format == "OGG" else slice(None)

    def blocks() -> Iterator[Audio]:
        done = 0
        try:
            # It would take a tag after the last sample for damage.
            while len(block := sound.read(min(BLOCK_FRAMES, sound.frames - done), "float32", always_2d=True)):
                done += len(block)
                yield np.ascontiguousarray(block[:, order])
        except soundfile.LibsndfileError:
            raise damaged(f"it breaks off or is corrupt after {done / sound.samplerate:.0f} s") from None
        if done + slack < (frames or 0):
            raise cut_short()
        if sound.format == "OGG" and os.read(file.fileno(), 1 << 17).count(b"OggS\0") > 1:
            raise Unreadable("it holds several Ogg streams; convert it to FLAC")

    with sound:
        yield Reader(sound.samplerate, sound.channels, blocks(), frames)


def has_lost_its_ending(file: IO[bytes]) -> bool:
    """For formats in which both decoders take what is left for the whole."""
    file.seek(0)
    if (start := file.read(4)) == b"OggS":
        return ends_inside_a_page(file)
    if start in (b"RIFF", b"RIFX", b"riff", b"FORM", b".snd"):
        file.seek(0)
        with suppress(soundfile.LibsndfileError), soundfile.SoundFile(os.dup(file.fileno())) as sound:
            sizes = re.findall(r"(?:data|SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)", sound.extra_info)
            return any(int(said) > int(held) + 8 and not is_unknown_length(int(said)) for said, held in sizes)
    return False
