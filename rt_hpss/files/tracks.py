"""Reads a track: an audio file, or the sum of the stems that it brings."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.notices import tell
from ..core.samples import Audio, in_step
from ..core.stems import DRUMS, PARTS
from ..errors import UserError
from .own_stems import Stem, own_stems
from .reader import Reader, describe, read_audio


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
    path: Path | None, as_mix: bool = False, with_master: bool = False, warn: Callable[[str], None] = tell
) -> Iterator[TrackReader]:
    """As `read_audio`. `as_mix` reads a Stems file like any other, and of a folder only the sum."""
    is_folder = bool(path and os.path.isdir(path))
    stems = own_stems(path, warn) if path and (is_folder or not as_mix) else []
    if not (path and stems):
        if is_folder:
            raise UserError(
                f"cannot read {path}: it is a folder, but not of one song's stems; give an audio file"
            )
        with read_audio(path, warn=warn) as reader:
            yield TrackReader(reader, (Block(block, {}) for block in reader.blocks))
        return
    with ExitStack() as stack:
        readers = [stack.enter_context(read_audio(each.path, each.stream, warn)) for each in stems]
        _check_alike(stems, readers)
        master = [stack.enter_context(read_audio(path, warn=warn))] if with_master and not is_folder else []
        names = tuple(name for name in (DRUMS, *PARTS) if not as_mix and any(x.name == name for x in stems))
        channels = max(reader.channels for reader in readers)
        blocks = (
            _block(stems, names, channels, each) for each in in_step([x.blocks for x in readers + master])
        )
        mix = Reader(
            readers[0].sample_rate,
            channels,
            (block.mix for block in blocks),
            max(each.frames or 0 for each in readers) if all(each.frames for each in readers) else None,
            replace(readers[0].metadata, tags=_song_tags(stems, readers[0].metadata.tags), speakers=0),
            max(each.frames or each.guessed_frames or 0 for each in readers),
        )
        yield TrackReader(mix, blocks, names)


def describe_track(path: Path) -> tuple[Mapping[str, str], float | None]:
    """As `describe`."""
    if os.path.isdir(path) and (stems := own_stems(path)):
        tags, seconds = zip(*(describe(stem.path) for stem in stems), strict=True)
        return _song_tags(stems, tags[0]), max(filter(None, seconds), default=None)
    return describe(path) if os.path.isfile(path) else ({}, None)


def _song_tags(stems: Sequence[Stem], first: Mapping[str, str]) -> Mapping[str, str]:
    """A title that the last stem does not share is only the first one's."""
    if stems[0].path == stems[-1].path or describe(stems[-1].path)[0].get("title") == first.get("title"):
        return first
    return {name: text for name, text in first.items() if name != "title"}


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
    for stem, block in zip(stems, blocks, strict=False):
        audio = block if np.isfinite(block).all() else np.nan_to_num(block, posinf=0, neginf=0)
        if stem.is_summed:
            mix += audio
        if stem.name in names:
            named[names.index(stem.name)] += audio
    return Block(mix, dict(zip(names, named, strict=True)), *blocks[len(stems) :])
