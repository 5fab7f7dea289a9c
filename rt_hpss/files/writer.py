"""Writes audio files: whole or not at all, and never clipped or rescaled unasked."""

import errno
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..core.atomic import atomic_path
from ..core.parameters import Parameter
from ..core.samples import Audio
from ..errors import UserError, unknown
from .formats.encoders import FORMATS, TooLong, Write, encode, encode_wav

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


FLOAT_WAV = Encoding()


def choose_encoding(path: Path | None, format: str | None, bits: int | None, gain: float = 0) -> Encoding:
    """The format that is named, or else the one of the path's extension."""
    name = (format or (path.suffix[1:] if path else "")).lower()
    name = EXTENSIONS.get(name, name)
    if name not in FORMATS:
        raise unknown("output format", name, FORMATS)
    depths = FORMATS[name].bits
    if bits and bits not in depths:
        cure = f"choose from {', '.join(map(str, depths))}" if depths else "leave --bits out"
        raise UserError(f"{name} cannot hold {bits}-bit samples; {cure}")
    return Encoding(name, bits or next(iter(depths), 0), gain)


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
    tags: Mapping[str, str] | None = None,
) -> Iterator[Callable[[Sequence[Audio]], None]]:
    """Takes a block for each file. No file takes its name until all are whole. None is standard output."""
    _check_fits(encoding.format, sample_rate, channels)
    where = (paths[0] or "the output") if len(paths) == 1 else (paths[0] or Path()).parent
    factor, peak = np.float32(10 ** (encoding.gain / 20)), 0.0

    def write(blocks: Sequence[Audio]) -> None:
        nonlocal peak
        blocks = [block * factor for block in blocks] if encoding.gain else blocks
        if encoding.bits in (16, 24):
            peak = max(peak, *(float(abs(block).max(initial=0)) for block in blocks))
        if peak <= 1:  # past that, only the highest peak is still of use
            for writer, block in zip(writers, blocks, strict=True):
                writer(block)

    try:
        with ExitStack() as naming, ExitStack() as finishing:
            writers: list[Write] = []
            for path in paths:
                stream = path is None or (path.exists() and not path.is_file())
                target = path if stream or path is None else naming.enter_context(atomic_path(path))
                file = finishing.enter_context(
                    open(target or sys.stdout.fileno(), "wb" if stream else "rb+", closefd=bool(target))
                )
                encoder = _encoder(file, stream, sample_rate, channels, encoding, tags or {})
                writers.append(finishing.enter_context(encoder))
            yield write
            if peak > 1:
                over = 20 * math.log10(peak)
                gain = math.floor(10 * (encoding.gain - over) - 0.01) / 10
                raise UserError(
                    f"{where} would clip at {encoding.bits} bits, by {over:.2g} dB; "
                    f"a gain of {gain:g} dB avoids that, so use --gain {gain:g}, or write float WAV"
                )
    except TooLong:
        raise UserError(f"{where} would pass AIFF's limit of 4 GiB; write WAV or FLAC") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(where, error) from None


def unwritable(where: object, error: OSError) -> UserError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DiskFull(f"cannot write {where}: the disk is full; free some space, then run this again")
    return UserError(
        f"cannot write {where}: {error.strerror}; check the folder, its rights and its free space"
    )


def _check_fits(name: str, sample_rate: int, channels: int) -> None:
    format = FORMATS[name]
    if channels > format.most_channels:
        raise UserError(f"{name} cannot hold {channels} channels; write WAV or FLAC")
    if format.rates and sample_rate not in format.rates:
        raise UserError(f"{name} cannot hold audio at {sample_rate} Hz; write WAV, FLAC or Ogg")


@contextmanager
def _encoder(
    file: IO[bytes],
    stream: bool,
    sample_rate: int,
    channels: int,
    encoding: Encoding,
    tags: Mapping[str, str],
) -> Iterator[Write]:
    form = sample_rate, channels, encoding.bits, tags
    if encoding.format == "wav":
        with encode_wav(file, *form, stream=stream) as write:
            yield write
    elif stream:  # these formats go back to their headers at the end
        with tempfile.TemporaryFile() as whole:
            with encode(whole, encoding.format, *form) as write:
                yield write
            whole.seek(0)
            shutil.copyfileobj(whole, file)
    else:
        with encode(file, encoding.format, *form) as write:
            yield write
