"""Reads a track: an audio file, or the sum of the stems that it brings."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.notices import tell
from ..core.samples import Audio, in_step
from ..core.stems import MIX, STORED
from ..errors import UserError
from .formats.tags import gain_in
from .own_stems import NotStems, own_stems, stem_files
from .reader import Reader, describe, read_audio
from .stem_finder import Stem


class Block(NamedTuple):
    mix: Audio
    stems: Mapping[str, Audio]
    master: Audio | None = None
    """A Stems file's own mix, which may have been mastered apart from its stems."""


@dataclass(frozen=True)
class TrackReader:
    mix: Reader
    """Take the blocks of this, or those below, but not both."""
    blocks: Iterator[Block]
    names: tuple[str, ...] = ()
    """Of its stems."""


@contextmanager
def read_track(
    path: Path | None,
    as_mix: bool = False,
    with_master: bool = False,
    warn: Callable[[str], None] = tell,
    fills: bool = True,
) -> Iterator[TrackReader]:
    """As `read_audio`. `as_mix` reads a Stems file like any other, and of a folder only the sum."""
    is_folder = bool(path and os.path.isdir(path))
    try:
        found = own_stems(path, warn) if path and (is_folder or not as_mix) else []
    except NotStems as fault:
        raise UserError(f"cannot read {path}: {fault}") from None
    stems = [stem for stem in found if stem.is_summed or stem.name in STORED]
    if not (path and stems):
        with read_audio(path, warn=warn, fills=fills) as reader:
            yield TrackReader(reader, (Block(block, {}) for block in reader.blocks))
        return
    with ExitStack() as stack:
        readers = [stack.enter_context(read_stem(each, warn, fills)) for each in stems]
        _check_alike(stems, readers)
        names = tuple(name for name in STORED if not as_mix and any(x.name == name for x in stems))
        channels = max(reader.channels for reader in readers)
        blocks: Iterator[Block] = (
            _block(stems, names, channels, each) for each in in_step([x.blocks for x in readers])
        )
        if with_master and not is_folder:
            blocks = _beside(blocks, stack.enter_context(read_audio(path, warn=warn, fills=fills)).blocks)
        mix = Reader(
            readers[0].sample_rate,
            channels,
            (block.mix for block in blocks),
            max(each.frames or 0 for each in readers) if all(each.frames for each in readers) else None,
            replace(readers[0].metadata, tags=_song_tags([x.metadata.tags for x in readers]), speakers=0),
            max(each.frames or each.guessed_frames or 0 for each in readers),
            [] if is_folder else readers[0].silences,  # In a folder, the other stems sound on.
        )
        yield TrackReader(mix, blocks, names)


@contextmanager
def read_stem(stem: Stem, warn: Callable[[str], None] = tell, fills: bool = True) -> Iterator[Reader]:
    """Reads it at its level in the song, even if it was lowered to fit its format."""
    with read_audio(stem.path, stem.stream, warn, fills) as reader:
        factor = np.float32(10 ** (-gain_in(reader.metadata.tags) / 20))
        yield reader if factor == 1 else replace(reader, blocks=(block * factor for block in reader.blocks))


def describe_track(path: Path) -> tuple[Mapping[str, str], float | None]:
    """As `describe`."""
    if files := [file for file, kind in stem_files(path).items() if kind not in ("", MIX)]:
        tags, seconds = zip(*map(describe, files), strict=True)
        return _song_tags(tags), max(filter(None, seconds), default=None)
    return describe(path) if os.path.isfile(path) else ({}, None)


def _song_tags(of_stems: Sequence[Mapping[str, str]]) -> Mapping[str, str]:
    """Returns the first stem's tags, with the title that all share once the stem's name is taken off."""
    titles = {tags.get("title", "") for tags in of_stems}
    titles = titles if len(titles) == 1 else {title.rpartition(" (")[0] for title in titles}
    tags = {**of_stems[0], "title": titles.pop() if len(titles) == 1 else ""}
    return {name: text for name, text in tags.items() if text}


def _check_alike(stems: Sequence[Stem], readers: Sequence[Reader]) -> None:
    """Shorter stems go on as silence, and mono goes to both sides. Nothing else is brought into line."""
    rates = [reader.sample_rate for reader in readers]
    usual = max(rates, key=rates.count)
    for stem, reader in zip(stems, readers, strict=True):
        name = f"stem {stem.stream} of {stem.path}" if stem.stream else stem.path
        if reader.sample_rate != usual:
            raise UserError(
                f"{name} is at {reader.sample_rate} Hz, and another stem at {usual}; resample it to match"
            )
        if reader.channels > 2:
            raise UserError(f"{name} has {reader.channels} channels; convert each stem to mono or stereo")


def _block(stems: Sequence[Stem], names: Sequence[str], channels: int, blocks: Sequence[Audio]) -> Block:
    mix, *named = np.zeros((1 + len(names), len(blocks[0]), channels), np.float32)
    for stem, block in zip(stems, blocks, strict=True):
        audio = block if np.isfinite(block).all() else np.nan_to_num(block, posinf=0, neginf=0)
        if stem.is_summed:
            mix += audio
        if stem.name in names:
            named[names.index(stem.name)] += audio
    return Block(mix, dict(zip(names, named, strict=True)))


def _beside(blocks: Iterator[Block], master: Iterator[Audio]) -> Iterator[Block]:
    """Adds the master, whose rate and length may be its own. It neither shortens the track nor lengthens it.

    One that ends first goes on as silence, since stored cues know the track by a fingerprint of that.
    """
    waiting = next(master)
    for block in blocks:
        count = len(block.mix)
        while len(waiting) < count:
            silence = np.zeros((count - len(waiting), waiting.shape[1]), np.float32)
            waiting = np.concatenate([waiting, next(master, silence)])
        yield block._replace(master=waiting[:count])
        waiting = waiting[count:]
    for rest in chain([waiting], master):
        yield Block(block.mix[:0], {name: stem[:0] for name, stem in block.stems.items()}, rest)
