"""Writes audio files: whole or not at all, and never clipped or rescaled unasked."""

import errno
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.atomic import atomic_path
from ..core.parameters import Parameter
from ..core.samples import Audio
from ..errors import UserError, unknown
from .formats import Metadata
from .formats.encoders import FORMATS, Write, encode, encode_wav
from .formats.speakers import are_usual

GAIN = Parameter("gain", -60, 24, 0, "dB", "level of what is written")
EXTENSIONS = {"": "wav", "wave": "wav", "rf64": "wav", "aif": "aiff", "aifc": "aiff", "oga": "ogg"}


class DiskFull(UserError):
    """There is no point in going on to the next file."""


@dataclass(frozen=True)
class Encoding:
    format: str = "wav"
    bits: int = 32
    """32 is floating point, and 0 is for a lossy format."""
    gain: float = 0
    """In dB."""
    dither: bool = False


FLOAT_WAV, NO_METADATA = Encoding(), Metadata()


def choose_encoding(
    path: Path | None, format: str | None, bits: int | None, gain: float = 0, dither: bool = False
) -> Encoding:
    """The format that is named, or else the one of the path's extension."""
    name = (format or (path.suffix[1:] if path else "")).lower()
    name = EXTENSIONS.get(name, name)
    if name not in FORMATS:
        raise unknown("output format", name, FORMATS)
    depths = FORMATS[name].bits
    if bits and bits not in depths:
        cure = f"choose from {', '.join(map(str, depths))}" if depths else "leave --bits out"
        raise UserError(f"{name} cannot hold {bits}-bit samples; {cure}")
    if dither and bits != 16:
        raise UserError("--dither is for 16-bit samples; add --bits 16 with WAV, AIFF or FLAC")
    return Encoding(name, bits or next(iter(depths), 0), gain, dither)


def check_output(path: Path | None, inputs: Iterable[Path | None], overwrite: bool) -> None:
    """Refuses to replace an input, or any other file unasked. None is standard output, or input."""
    if path and path.is_dir():
        raise UserError(f"{path} is a folder; give the name of a file")
    if path is None and sys.stdout.isatty():
        raise UserError("audio cannot go to a terminal; pipe it into a program, or give a file's name")
    if path and not path.is_file():
        return
    for source in inputs:
        with suppress(OSError):
            if os.path.isfile(source or 0) and os.path.samestat(os.stat(path or 1), os.stat(source or 0)):
                raise UserError(f"{path or 'the output'} is the input; choose another output")
    if path and not overwrite:
        raise UserError(f"{path} exists; choose another output, or add --overwrite")


@contextmanager
def write_audio(path: Path, sample_rate: int, channels: int) -> Iterator[Write]:
    """Writes a 32-bit float WAV, which takes its name only once it is whole."""
    with write_together([path], sample_rate, channels) as write:
        yield lambda block: write([block])


@contextmanager
def write_together(
    paths: Sequence[Path | None],
    sample_rate: int,
    channels: int,
    encoding: Encoding = FLOAT_WAV,
    metadata: Metadata = NO_METADATA,
    frames: int | None = None,
) -> Iterator[Callable[[Sequence[Audio]], None]]:
    """Takes a block for each file. No file takes its name until all are whole. None is standard output.

    With `frames`, the length to come, one that the format cannot hold is refused at once.
    """
    _check_fits(encoding, sample_rate, channels, metadata.speakers, frames or 0)
    where = (paths[0] or "the output") if len(paths) == 1 else (paths[0] or Path()).parent
    factor, peak, done = np.float32(10 ** (encoding.gain / 20)), 0.0, 0
    noises = [np.random.default_rng(seed) for seed in range(len(paths))]

    def write(blocks: Sequence[Audio]) -> None:
        nonlocal peak, done
        done += len(blocks[0])
        _check_fits(encoding, sample_rate, channels, metadata.speakers, done)
        blocks = [block * factor for block in blocks] if encoding.gain else blocks
        if encoding.bits in (16, 24):
            peak = max(peak, *(float(abs(block).max(initial=0)) for block in blocks))
        if peak <= 1:  # past that, only the highest peak is still of use
            for writer, block, noise in zip(writers, blocks, noises, strict=True):
                writer(_dithered(block, noise) if encoding.dither else block)

    with writing(where), ExitStack() as naming, ExitStack() as finishing:
        writers: list[Write] = []
        for path in paths:
            stream = path is None or (path.exists() and not path.is_file())
            target = path if stream or path is None else naming.enter_context(atomic_path(path))
            file = finishing.enter_context(open(target or sys.stdout.fileno(), "wb", closefd=bool(target)))
            name, form = encoding.format, (sample_rate, channels, encoding.bits, metadata)
            encoder = encode_wav(file, *form, stream=stream) if name == "wav" else encode(file, name, *form)
            writers.append(finishing.enter_context(encoder))
        yield write
        if peak > 1:
            over = 20 * math.log10(peak)
            gain = math.floor(10 * (encoding.gain - over) - 0.01) / 10
            raise UserError(
                f"{where} would clip at {encoding.bits} bits, by {over:.2g} dB; "
                f"a gain of {gain:g} dB avoids that, so use --gain {gain:g}, or write float WAV"
            )


@contextmanager
def writing(where: object) -> Iterator[None]:
    """Turns the system's failure to write into a message that says what to do."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cure = "free some space, then run this again"
            raise DiskFull(f"cannot write {where}: the disk is full; {cure}") from None
        cure = "check the folder, its rights and its free space"
        raise UserError(f"cannot write {where}: {error.strerror}; {cure}") from None


def _dithered(block: Audio, noise: np.random.Generator) -> Audio:
    """Triangular noise of one 16-bit step each way, which frees the rounding error from the sound."""
    return block + noise.triangular(-1, 0, 1, block.shape).astype(np.float32) / np.float32(2**15)


def _check_fits(encoding: Encoding, sample_rate: int, channels: int, speakers: int, frames: int) -> None:
    name, format = encoding.format, FORMATS[encoding.format]
    if frames * channels * encoding.bits // 8 > format.most_bytes:
        raise UserError(f"{name} cannot hold more than 4 GiB, which this would pass; write WAV or FLAC")
    if format.container == "OGG" and not are_usual(speakers, channels):
        raise UserError(f"{name} has no place for these {channels} speakers; write WAV or FLAC")
    if channels > format.most_channels:
        raise UserError(f"{name} cannot hold {channels} channels; write WAV or FLAC")
    if format.rates and sample_rate not in format.rates:
        raise UserError(f"{name} cannot hold audio at {sample_rate} Hz; write WAV, FLAC or Ogg")
