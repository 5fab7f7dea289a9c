"""Renders tracks into one file, from settings and moves, or from a recorded set."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ..core.samples import Audio, in_step
from ..core.stems import DRUMS, PARTS, stored_frames
from ..engine.deck import choose_method
from ..engine.mixer import DECKS, PART_IDS, Setup
from ..engine.moves import Set, Start, read_moves
from ..errors import UserError
from ..files.formats.tags import carried_over
from ..files.growing_wav import with_stored
from ..files.own_stems import stem_files
from ..files.tracks import Block, read_track
from ..files.writer import Encoding, check_output, write_together
from ..hosting.lookup import DEFAULT_METHOD
from ..hosting.placement import chosen
from .library.stamps import unchanged
from .render import render, render_stems, replay
from .separate import counted, settle_dictionary, stems_of
from .splitting import Splitting

RECORDED = "recorded moves hold every setting already; leave the other settings out"


@dataclass(frozen=True)
class Settings:
    splittings: list[Splitting]
    """How each deck is separated."""
    values: Mapping[str, float]
    """The mixer's first values, by id."""


class Inputs:
    """The open tracks of a render, one for each deck. None is the pipe."""

    def __init__(self, paths: Sequence[Path | None], as_mix: bool, stack: ExitStack) -> None:
        self._paths, self._as_mix, self._stack = paths, as_mix, stack
        self._tracks = [stack.enter_context(read_track(path, as_mix)) for path in paths]
        self.readers = [track.mix for track in self._tracks]
        if len({(reader.sample_rate, reader.channels) for reader in self.readers}) > 1:
            raise UserError(
                "the two inputs differ in sample rate or channels; convert one to match the other"
            )
        self.form = self.readers[0].sample_rate, self.readers[0].channels

    def replayed(self, recording: Path) -> Iterator[Audio]:
        """Returns the master of a recorded set, whose moves hold all of its settings."""
        moves = read_moves(recording, self.form[0])
        start = next(moves)
        assert isinstance(start, Start)
        if {effect.source for effect in chosen()} - {effect.source for effect in start.setup.effects}:
            raise UserError(RECORDED)
        if len(start.setup.methods) != len(self.readers):
            raise UserError(f"{recording} is for {len(start.setup.methods)} decks; give one input for each")
        inputs = zip(self._paths, self.readers, strict=True)
        streams = [with_stored(path, reader, self._stack) for path, reader in inputs]
        return replay(streams, *self.form, chain([start], moves))

    def mixed(self, settings: Settings, moves: Iterable[Set] = ()) -> Iterator[Audio]:
        is_whole = settings.splittings[0].whole
        self._check_parts(settings.values)
        methods, mixes = [], []
        for how, reader in zip(settings.splittings, self.readers, strict=True):
            method, dictionary = (None, None) if is_whole else (how.method, how.dictionary)
            dictionary, blocks = settle_dictionary(method, dictionary, reader.blocks, reader.sample_rate)
            methods.append(choose_method(method, dictionary))  # It stands idle behind a whole-file form.
            mixes.append(blocks)
        setup = Setup(tuple(methods), tuple(how.latency for how in settings.splittings), settings.values)
        decks = zip(range(len(mixes)), settings.splittings, mixes, strict=True)
        if is_whole:
            return render_stems([self._separated(*deck) for deck in decks], *self.form, setup, moves)
        return render([self._with_own_stems(*deck) for deck in decks], *self.form, setup, moves)

    def _check_parts(self, values: Mapping[str, float]) -> None:
        """Refuses a level for a stem that no deck has, which would otherwise be ignored without a word."""
        for part, ids in PART_IDS.items():
            decks = [n for n, deck in enumerate(DECKS) if any(values.get(f"{deck}.{id}") for id in ids)]
            if decks and not any(part in self._tracks[deck].names for deck in decks):
                cure = "leave --method out, and " * self._as_mix + "give a .stem.mp4 or a folder of stems"
                raise UserError(
                    f"{self._paths[decks[0]] or 'the input'} gives no {part} stem; {cure} with one"
                )

    def _again(self, deck: int) -> Iterator[Block]:
        """Opens a track a second time, since a dictionary's picker or a separator is using the first."""
        return self._stack.enter_context(read_track(self._paths[deck], warn=lambda text: None)).blocks

    def _with_own_stems(self, deck: int, how: Splitting, mix: Iterable[Audio]) -> Iterable[Audio]:
        if not self._tracks[deck].names:
            return mix
        with_drums = how.method == DEFAULT_METHOD
        return (np.hstack([block.mix, _stored(block, with_drums)]) for block in self._again(deck))

    def _separated(self, deck: int, how: Splitting, mix: Iterable[Audio]) -> Iterator[tuple[Audio, ...]]:
        """Returns blocks of the music and the drums, and then of any parts that the track brings."""
        track = self._tracks[deck]
        if DRUMS in track.names and how.method == DEFAULT_METHOD:
            return ((x.mix - x.stems[DRUMS], x.stems[DRUMS], _stored(x)) for x in track.blocks)
        stems = stems_of(how, mix, *self.form)
        if not track.names:
            return stems
        together = in_step([map(np.hstack, stems), map(_stored, self._again(deck))])
        return ((*np.hsplit(both, 2), parts) for both, parts in together)


def _stored(block: Block, with_drums: bool = False) -> Audio:
    stems = {name: stem for name, stem in block.stems.items() if with_drums or name in PARTS}
    return stored_frames(len(block.mix), stems)


def render_file(
    paths: Sequence[Path | None], output: Path | None, master_of: Callable[[Inputs], Iterator[Audio]], *,
    as_mix: bool, encoding: Encoding, overwrite: bool,
    progress: Callable[[int, float], Callable[[int], None]],
) -> None:  # fmt: skip
    """Writes the master that `master_of` makes from the tracks.

    `progress` is given the length and the rate, and returns what to tell the frames done so far.
    """
    if len(paths) > len(DECKS):
        raise UserError("render takes one input for each of at most two decks; for many files use `separate`")
    if paths.count(None) > 1:
        raise UserError("only one deck can read the pipe; give a file for the other")
    sources = [*paths, *(file for path in paths if path for file in stem_files(path))]
    check_output(output, sources, overwrite)
    with unchanged(sources) as check_inputs, ExitStack() as stack:
        inputs = Inputs(paths, as_mix, stack)
        first, frames = inputs.readers[0], max(each.frames or 0 for each in inputs.readers)
        metadata = carried_over(first.metadata)
        tell = progress(frames or max(each.guessed_frames or 0 for each in inputs.readers), first.sample_rate)
        master = counted(master_of(inputs), tell)
        with write_together([output], *inputs.form, encoding, metadata, frames) as write:
            for block in master:
                write([block])
            check_inputs()
            check_output(output, [], overwrite)  # Another program may have taken the name meanwhile.
