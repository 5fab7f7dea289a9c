"""The one reader of audio files. It goes by their content, a block at a time."""

import io
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO, cast

from ..core.channels import MOST_CHANNELS
from ..core.layout import HIGHEST_RATE, LOWEST_RATE
from ..core.samples import Audio
from ..errors import UserError
from .formats import Foreign, Reader, Unreadable, ffmpeg, not_audio, read_at
from .formats.mp3 import after_id3, decode_mp3, first_frame, frame_length
from .formats.sndfile import decode_file
from .formats.tags import read_tags
from .formats.wav import is_wav, read_wav
from .writer import write_audio

__all__ = ["Reader", "looks_like_audio", "read_audio", "write_audio"]

# For libsndfile, or else ffmpeg. Any of these might hold what looks like MP3 frames.
SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd")
# For ffmpeg alone: Matroska, WMA, WavPack, Monkey's Audio and bare AAC.
FFMPEG_SIGNATURES = (b"\x1aE\xdf\xa3", b"0&\xb2u", b"wvpk", b"MAC ", b"\xff\xf1", b"\xff\xf9")


@contextmanager
def read_audio(path: Path | None, stream: int = 0) -> Iterator[Reader]:
    """None is standard input. `stream` picks among the audio streams of an MP4, from 0.

    A fault that lies late in the file is raised by `blocks`, after the audio that comes before it.
    """

    @contextmanager
    def naming_faults() -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise UserError(f"cannot read {path or 'the input'}: {error}") from None
        except OSError as error:
            cure = (
                "give an audio file" if isinstance(error, IsADirectoryError) else "check its name and rights"
            )
            raise UserError(f"cannot read {path or 'the input'}: {error.strerror}; {cure}") from None

    def blocks() -> Iterator[Audio]:
        with naming_faults():
            yield from reader.blocks

    with ExitStack() as stack:
        with naming_faults():
            reader = _open(stack.enter_context(open(path or 0, "rb", closefd=bool(path))), stream, stack)
            _check_limits(reader)
            if (first := next(reader.blocks, None)) is None:
                raise Unreadable("it holds no sound; give another file")
        yield replace(reader, blocks=chain([first], blocks()))


def looks_like_audio(path: Path) -> bool:
    """By its first bytes. Pictures and videos share some containers, and do not count."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(12)
        return (
            is_wav(start)
            or start[8:] in (b"AIFF", b"AIFC")
            or start.startswith((b"fLaC", b"OggS", b"ID3"))
            or start[4:] in (b"ftypM4A ", b"ftypM4B ")
            or (frame_length(start) > 0 and first_frame(file) == 0)
        )
    return False


def _open(file: BinaryIO, stream: int, stack: ExitStack) -> Reader:
    if file.isatty():
        raise Unreadable("it is a terminal; pipe audio in, or give a file's name")
    if not (start := file.read(12)):
        raise Unreadable("it is empty; give an audio file")
    mode = os.fstat(file.fileno()).st_mode
    if stat.S_ISCHR(mode) or stat.S_ISBLK(mode):  # it may never end
        raise not_audio()
    if not stat.S_ISREG(mode):
        if is_wav(start) and not stream:
            reader, tags = read_wav(file, None)
            return replace(reader, tags=read_tags(io.BytesIO(tags)))
        # The other decoders seek.
        piped, file = file, cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
        file.write(start)
        shutil.copyfileobj(piped, file)
        file.flush()
    size = os.fstat(file.fileno()).st_size
    if is_wav(start) and not stream:
        with suppress(Foreign):
            reader, tags = read_wav(file, size)
            return replace(reader, tags=read_tags(io.BytesIO(tags)))
    found = read_tags(file)
    return replace(_decoder(file, size, stream, stack), tags=found)


def _decoder(file: BinaryIO, size: int, stream: int, stack: ExitStack) -> Reader:
    start = read_at(file, 8, after_id3(file))
    if not (stream or start[4:] == b"ftyp" or start.startswith(FFMPEG_SIGNATURES)):
        try:
            return stack.enter_context(
                (decode_file if start.startswith(SIGNATURES) else decode_mp3)(file, size)
            )
        except Foreign:
            if not ffmpeg.installed():
                raise
    return stack.enter_context(ffmpeg.decode_stream(file, stream))


def _check_limits(reader: Reader) -> None:
    if not LOWEST_RATE <= reader.sample_rate <= HIGHEST_RATE:
        raise Unreadable(
            f"its sample rate is {reader.sample_rate} Hz; resample it to {LOWEST_RATE} to {HIGHEST_RATE} Hz"
        )
    if reader.channels > MOST_CHANNELS:
        raise Unreadable(f"it has {reader.channels} channels; split it into files of at most {MOST_CHANNELS}")
