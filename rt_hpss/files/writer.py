"""Writes audio files: whole or not at all, and never clipped or rescaled without a word."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..core.atomic import atomic_path
from ..core.notices import tell
from ..core.parameters import Parameter
from ..core.samples import Audio
from ..errors import UserError, unknown
from .formats import Metadata, ffmpeg, stems_file
from .formats.encoders import ALL_FORMATS, FORMATS, STEMS_FILE, Write, encode, encode_wav
from .formats.speakers import are_usual
from .formats.tags import with_gain
from .headroom import ENCODER_MARGIN, Spool, over_full_scale, peak_of

GAIN = Parameter("gain", -60, 24, 0, "dB", "level of what is written")
MOST_LOWERED = 24  # dB. A peak that is higher still is a fault, and no loud master.
EXTENSIONS = {"": "wav", "wave": "wav", "rf64": "wav", "aif": "aiff", "aifc": "aiff", "oga": "ogg"}


class DiskFull(UserError):
    """There is no point in going on to the next file."""


@dataclass(frozen=True)
class Encoding:
    format: str = "wav"
    bits: int = 32
    """32 is floating point, and 0 is for a lossy format."""
    gain: float | None = None
    """In dB. None is 0, or the highest gain under it at which nothing clips."""
    dither: bool = False


FLOAT_WAV, NO_METADATA = Encoding(), Metadata()


def choose_encoding(
    path: Path | None, format: str | None, bits: int | None, gain: float | None = None, dither: bool = False
) -> Encoding:
    """The format that is named, or else the one of the path's extension."""
    name = (format or (path.suffix[1:] if path else "")).lower()
    name = EXTENSIONS.get(name, name)
    if name not in (ALL_FORMATS if format else FORMATS):
        raise unknown("output format", name, FORMATS)
    if name == STEMS_FILE and not ffmpeg.installed():
        raise UserError("a Stems file is encoded by ffmpeg; install it, or choose another --format")
    depths = ALL_FORMATS[name].bits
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
    metadata: Metadata | Sequence[Metadata] = NO_METADATA,
    frames: int | None = None,
    warn: Callable[[str], None] = tell,
) -> Iterator[Callable[[Sequence[Audio]], None]]:
    """Takes a block for each file. No file takes its name until all are whole. None is standard output.

    `metadata` is for all of the files, or for each. With `frames`, the length to come, one that the format
    cannot hold is refused at once. `warn` is told if the files were lowered, which is always by one gain.
    """
    labels = [metadata] * len(paths) if isinstance(metadata, Metadata) else metadata
    _check_fits(encoding, sample_rate, channels, labels[0].speakers, frames or 0)
    where = (paths[0] or "the output") if len(paths) == 1 else (paths[0] or Path()).parent
    is_stream = any(path is None or (path.exists() and not path.is_file()) for path in paths)
    # WAV flows through a pipe as it comes, so it cannot wait for its peak.
    can_wait = not (is_stream and encoding.format == "wav")
    may_lower = can_wait and encoding.gain is None and encoding.bits != 32
    gain, peak, done = encoding.gain or 0.0, 0.0, 0

    @contextmanager
    def encoder(file: IO[bytes], number: int, gain: float) -> Iterator[Write]:
        form = sample_rate, channels, encoding.bits, with_gain(labels[number], gain * may_lower)
        name, noise = encoding.format, np.random.default_rng(number)
        factor = np.float32(10 ** (gain / 20))
        if name == STEMS_FILE:
            opened = stems_file.encode(file, sample_rate, form[-1])
        else:
            opened = encode_wav(file, *form, stream=is_stream) if name == "wav" else encode(file, name, *form)
        with opened as put:
            yield lambda block: put(_dithered(block * factor, noise) if encoding.dither else block * factor)

    def write(blocks: Sequence[Audio]) -> None:
        nonlocal peak, done
        done += len(blocks[0])
        _check_fits(encoding, sample_rate, channels, labels[0].speakers, done)
        peak = max(peak, peak_of(blocks)) if encoding.bits != 32 else 0
        if spool:
            spool.write(blocks)
        elif over_full_scale(peak, gain) <= 0:  # Past that, only the highest peak is still of use.
            for writer, block in zip(writers, blocks, strict=True):
                writer(block)

    with writing(where), ExitStack() as naming, ExitStack() as finishing:
        files = [finishing.enter_context(_opened(path, naming)) for path in paths]
        folder = None if is_stream else Path(files[0].name).parent
        spool = Spool(len(files), channels, folder, finishing) if may_lower or not encoding.bits else None
        writers = [finishing.enter_context(encoder(x, n, gain)) for n, x in enumerate(files) if not spool]
        yield write
        if (over := over_full_scale(peak, gain)) > MOST_LOWERED * may_lower and (may_lower or encoding.bits):
            cure = "leave --gain out" if can_wait and not may_lower else f"use --gain {gain - over:g}"
            raise UserError(f"{where} would clip by {over:g} dB; {cure}, or write float WAV")
        if may_lower and over > 0:
            gain = -over - ENCODER_MARGIN * (not encoding.bits)
        if spool and encoding.bits:
            spool.encode(files, encoder, gain)
        elif spool:
            gain, over = spool.encode_lossy(files, encoder, gain, may_lower)
    if may_lower and gain:
        what = where if len(paths) == 1 else f"the stems in {where} together"
        warn(f"lowered {what} by {-gain:g} dB, so that nothing clips")
    elif over > 0:
        warn(f"{where} passes full scale by {over:g} dB, so some players will clip it; leave --gain out")


def _opened(path: Path | None, naming: ExitStack) -> IO[bytes]:
    if path is None:
        return open(sys.stdout.fileno(), "wb", closefd=False)
    return open(
        path if path.exists() and not path.is_file() else naming.enter_context(atomic_path(path)), "wb"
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
    name, format = encoding.format, ALL_FORMATS[encoding.format]
    if frames * channels * encoding.bits // 8 > format.most_bytes:
        raise UserError(f"{name} cannot hold more than 4 GiB, which this would pass; write WAV or FLAC")
    if format.container == "OGG" and not are_usual(speakers, channels):
        raise UserError(f"{name} has no place for these {channels} speakers; write WAV or FLAC")
    if channels > format.most_channels:
        raise UserError(f"{name} cannot hold {channels} channels; write WAV or FLAC")
    if format.rates and sample_rate not in format.rates:
        raise UserError(f"{name} cannot hold audio at {sample_rate} Hz; write WAV, FLAC or Ogg")
