"""The one reader of audio files. It goes by their content, a block at a time.

Plain WAV is read here. ffmpeg decodes the rest, but for short FLAC and MP3. libsndfile decodes those, and
what ffmpeg cannot, or all if it is missing.
"""

import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO

from ..core.layout import HIGHEST_RATE, LOWEST_RATE
from ..core.notices import tell
from ..core.samples import MOST_CHANNELS, Audio, is_unscaled
from ..errors import UserError
from .formats import (
    OTHER_LISTS,
    PLAYLISTS,
    Metadata,
    NotAudio,
    Reader,
    Unreadable,
    cut_short,
    ffmpeg,
    mp3,
    sndfile,
)
from .formats.containers import has_lost_its_ending
from .formats.tags import MOST_COVER_BYTES, read_tags, tags_and_seconds
from .formats.wav import is_wav, read_wav

__all__ = ["Reader", "describe", "read_audio"]

SHORT_BYTES, SHORT_FRAMES = 6_000_000, 1_500_000


@contextmanager
def read_audio(
    path: Path | None, stream: int = 0, warn: Callable[[str], None] = tell, fills: bool = True
) -> Iterator[Reader]:
    """None is standard input. `stream` picks among a file's audio streams, from 0.

    A fault that lies late in the file is raised by `blocks`, after the audio that comes before it. `warn`
    is told of one that the decoder got past, which becomes silence if it `fills`, and else is left out.
    """
    name = path or "the input"

    @contextmanager
    def naming_faults() -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            if path and isinstance(error, NotAudio) and (fault := _as_a_list(path)):
                raise UserError(f"cannot read {name}: {fault}") from None
            hint = "" if ffmpeg.installed() else ", or install ffmpeg, which may read it"
            raise UserError(f"cannot read {name}: {error}{hint}") from None
        except OSError as error:
            if os.path.isdir(name):  # Windows would say that permission is denied
                raise UserError(f"cannot read {name}: it is a directory; give an audio file") from None
            raise UserError(f"cannot read {name}: {error.strerror}; check its name and rights") from None

    def blocks() -> Iterator[Audio]:
        with naming_faults():
            for block in reader.blocks:
                if is_unscaled(block):
                    raise UserError(f"cannot read {name}: its floats are far over 1; scale them to -1 to 1")
                yield block

    with ExitStack() as stack:
        with naming_faults():
            reader = _open(path, stream, lambda text: warn(f"{name} {text}"), fills, stack)
        if not LOWEST_RATE <= reader.sample_rate <= HIGHEST_RATE:
            cure = f"resample it to {LOWEST_RATE} to {HIGHEST_RATE} Hz"
            raise UserError(f"cannot read {name}: its sample rate is {reader.sample_rate} Hz; {cure}")
        if reader.channels > MOST_CHANNELS:
            cure = f"split it into files of at most {MOST_CHANNELS}"
            raise UserError(f"cannot read {name}: it has {reader.channels} channels; {cure}")
        if (first := next(checked := blocks(), None)) is None:
            raise UserError(f"cannot read {name}: it holds no sound; give another file")
        cover = reader.metadata.cover * (len(reader.metadata.cover) <= MOST_COVER_BYTES)
        yield replace(reader, blocks=chain([first], checked), metadata=replace(reader.metadata, cover=cover))


def describe(path: Path) -> tuple[Mapping[str, str], float | None]:
    """Its tags and its seconds, with no decoding, and so only for the usual formats."""
    with suppress(OSError, Unreadable), path.open("rb") as file:
        if not is_wav(file.read(12)):
            return tags_and_seconds(file)
        reader = read_wav(file, path.stat().st_size)
        return reader.metadata.tags, (reader.frames or 0) / max(reader.sample_rate, 1)
    return {}, None


def _as_a_list(path: Path) -> str:
    """Returns the cause and the cure if the name is that of a list of tracks."""
    if (kind := path.suffix.lower()) in PLAYLISTS:
        return "it is a playlist; give an audio file"
    return f"{kind} lists are not read; export it as M3U, or give its audio files" * (kind in OTHER_LISTS)


def _open(
    path: Path | None, stream: int, warn: Callable[[str], None], fills: bool, stack: ExitStack
) -> Reader:
    file: IO[bytes] = stack.enter_context(open(path or 0, "rb", closefd=bool(path)))  # noqa: SIM115
    if file.isatty():
        raise Unreadable("it is a terminal; pipe audio in, or give a file's name")
    if not (start := file.read(12)):
        raise Unreadable("it is empty; give an audio file")
    status = os.fstat(file.fileno())
    if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):  # it may never end
        raise NotAudio
    is_file, faults = stat.S_ISREG(status.st_mode), list[Unreadable]()
    if is_wav(start) and not stream:
        try:
            return read_wav(file, status.st_size if is_file else None)
        except Unreadable as fault:
            if not is_file:
                raise
            faults.append(fault)
    if not (path and is_file):  # the other decoders seek, and ffmpeg needs a name
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "input")
        with path.open("wb") as copy:
            copy.write(start)
            shutil.copyfileobj(file, copy)
    with path.open("rb") as file:
        metadata = read_tags(file)
    with path.open("rb", buffering=0) as file:
        is_cut = has_lost_its_ending(file)
    if not (stream or is_cut) and (short := _at_once(path, metadata)):
        return short
    by_ffmpeg = ffmpeg.decode(os.path.realpath(path), stream, metadata, warn, fills)
    decoders = [by_ffmpeg] * ffmpeg.installed() + [_by_libsndfile(path, metadata)] * (not stream)
    for decoder in decoders:
        try:
            opened = stack.enter_context(decoder)
        except Unreadable as fault:
            faults.append(fault)
        else:
            return replace(opened, blocks=_and_then_refused(opened.blocks)) if is_cut else opened
    raise min([*faults, cut_short() if is_cut else NotAudio()], key=lambda fault: isinstance(fault, NotAudio))


def _at_once(path: Path, metadata: Metadata) -> Reader | None:
    """Decodes a short FLAC or MP3 in less time than ffmpeg takes to start.

    Returns None unless the file gives just the length that it states, so that ffmpeg judges any other.
    """
    with suppress(Unreadable), path.open("rb") as file:
        if path.stat().st_size > SHORT_BYTES or "\ufffd" in "".join(metadata.tags.values()):
            return None
        is_one_flac = file.read().rfind(b"fLaC") == 0  # Files may have been joined.
        if is_one_flac or (mp3.is_mp3(file) and mp3.is_as_long_as_stated(file)):
            with _by_libsndfile(path, metadata) as reader:
                if reader.channels <= 2 and 0 < (reader.frames or 0) <= SHORT_FRAMES:
                    blocks = list(reader.blocks)
                    return replace(reader, blocks=iter(blocks), frames=sum(map(len, blocks)))
    return None


@contextmanager
def _by_libsndfile(path: Path, metadata: Metadata) -> Iterator[Reader]:
    with path.open("rb") as file, path.open("rb", buffering=0) as unread, ExitStack() as stack:
        try:
            reader = stack.enter_context(mp3.decode(file))
        except NotAudio:
            reader = stack.enter_context(sndfile.decode(unread))
        yield replace(reader, metadata=metadata)


def _and_then_refused(blocks: Iterator[Audio]) -> Iterator[Audio]:
    yield from blocks
    raise cut_short()
