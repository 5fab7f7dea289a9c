"""The formats that can be written."""

import os
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile
from numpy.typing import NDArray

from ...core.samples import Audio
from . import BLOCK_FRAMES, wav
from .tags import id3, replace_comments, vorbis_comments, wav_chunks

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


FORMATS = {
    "wav": Format("WAV", (32, 24, 16)),
    "aiff": Format("AIFF", (24, 16, 32)),
    "flac": Format("FLAC", (24, 16)),
    "ogg": Format("OGG", (), "VORBIS", 0.2),
    "opus": Format("OGG", (), "OPUS", 0.6, (8000, 12000, 16000, 24000, 48000)),
    "mp3": Format(
        "MP3", (), "MPEG_LAYER_III", 0, (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000), 2
    ),
}
MOST_AIFF_BYTES = 0xFFF00000


class TooLong(Exception):
    """The format cannot count so far."""


def _integers(block: Audio, bits: int) -> NDArray[np.int32]:
    """Rounded to `bits`, at the top of 32. Samples that were read at that depth come back exactly."""
    scale = 2 ** (bits - 1)
    return np.asarray(np.rint(block * scale).clip(-scale, scale - 1).astype("<i4") << 32 - bits)


@contextmanager
def encode_wav(
    file: IO[bytes], sample_rate: int, channels: int, bits: int, tags: Mapping[str, str], *, stream: bool
) -> Iterator[Write]:
    """A stream has no length, so its readers would take tags after the audio for sound."""
    form, frames = wav.Form(sample_rate, channels, bits // 8, bits == 32), 0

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
        file.write(trailer := b"\0" * (frames * channels * form.width % 2) + wav_chunks(tags))
        file.seek(0)
        file.write(wav.header(form, frames, len(trailer)))


@contextmanager
def encode(
    file: IO[bytes], name: str, sample_rate: int, channels: int, bits: int, tags: Mapping[str, str]
) -> Iterator[Write]:
    """Into an empty file that is open for reading too."""
    format = FORMATS[name]
    commented = format.container in ("FLAC", "OGG")

    def write(block: Audio) -> None:
        if name == "aiff" and (sound.frames + len(block)) * channels * bits // 8 > MOST_AIFF_BYTES:
            raise TooLong
        for at in range(0, len(block), BLOCK_FRAMES):  # a long block overflows the Vorbis encoder's stack
            part = block[at : at + BLOCK_FRAMES]
            sound.write(_integers(part, bits) if bits in (16, 24) else part)

    subtype = format.codec or {16: "PCM_16", 24: "PCM_24", 32: "FLOAT"}[bits]
    try:
        with soundfile.SoundFile(
            os.dup(file.fileno()), "w", sample_rate, channels, subtype, format=format.container,
            compression_level=format.compression,
        ) as sound:  # fmt: skip
            if commented and tags:
                sound.comment = " " * len(vorbis_comments(tags))
            yield write
    except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts that a write was whole
        _check_room(file)
        raise OSError(0, str(error) or "the encoder failed") from None
    _check_room(file)
    if tags and commented:
        replace_comments(file, tags)
    elif tags and name == "aiff":
        file.write(b"\0" * (file.seek(0, os.SEEK_END) % 2) + wav.chunk(b"ID3 ", id3(tags), ">"))
        size = file.tell()
        file.seek(4)
        file.write(struct.pack(">I", size - 8))
    elif tags:
        _prepend(file, id3(tags))


def _check_room(file: IO[bytes]) -> None:
    """libsndfile hides why a write failed, and that one failed on closing. One more write tells both."""
    size, before = os.fstat(file.fileno()).st_size, os.lseek(file.fileno(), 0, os.SEEK_CUR)
    for place in (size, size + 4096):
        os.lseek(file.fileno(), place, os.SEEK_SET)
        os.write(file.fileno(), bytes(4096))
    os.ftruncate(file.fileno(), size)
    os.lseek(file.fileno(), before, os.SEEK_SET)


def _prepend(file: IO[bytes], start: bytes) -> None:
    for place in reversed(range(0, file.seek(0, os.SEEK_END), 1 << 20)):
        file.seek(place)
        piece = file.read(1 << 20)
        file.seek(place + len(start))
        file.write(piece)
    file.seek(0)
    file.write(start)
