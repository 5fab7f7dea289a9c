"""Renders tracks into one file, from settings and moves, or from a recorded set."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import chain, tee
from pathlib import Path

import numpy as np

from ..core.samples import Audio, in_step, pairs_of
from ..core.stems import DRUMS, MIX, MUSIC, PARTS, STORED, completed, sources_of, stored_frames
from ..engine.deck import PART_IDS, choose_method
from ..engine.mixer import DECKS, Setup
from ..engine.moves import Set, Start, read_moves
from ..errors import UserError
from ..files.formats.tags import carried_over
from ..files.growing_wav import with_stored
from ..files.own_stems import stem_files
from ..files.reader import Reader
from ..files.tracks import Block, read_track
from ..files.writer import Encoding, check_output, write_together
from ..hosting.lookup import DEFAULT_METHOD, find_separator
from ..hosting.placement import chosen
from .library.stamps import unchanged
from .render import render, render_stems, replay
from .separate import counted, settle_dictionary, stems_of
from .splitting import Splitting

RECORDED = "recorded moves hold every setting already; leave the other settings out"


Stems = Mapping[str, Audio]
Play = Callable[[Iterator[Stems]], Iterator[Stems]]
"""Changes how a track's mix and its stored stems are played: from where, and how fast."""


@dataclass(frozen=True)
class Settings:
    splittings: list[Splitting]
    """How each deck is separated."""
    values: Mapping[str, float]
    """The mixer's first values, by id."""
    plays: Mapping[str, Play] = field(default_factory=dict)
    """For each deck that does not play all of its track as it is."""


class Inputs:
    """The open tracks of a render, one for each deck. None is the pipe."""

    def __init__(self, paths: Sequence[Path | None], as_mix: bool, stack: ExitStack) -> None:
        self.paths, self._stack = paths, stack
        self._tracks = [stack.enter_context(read_track(path, as_mix)) for path in paths]
        self.readers = [track.mix for track in self._tracks]
        if len({(reader.sample_rate, reader.channels) for reader in self.readers}) > 1:
            raise UserError(
                "the two inputs differ in sample rate or channels; convert one to match the other"
            )
        self.form = self.readers[0].sample_rate, self.readers[0].channels

    def replayed(self, recording: Path) -> Reader:
        """Returns the master of a recorded set, whose moves hold all of its settings."""
        moves = read_moves(recording, self.form[0])
        start = next(moves)
        assert isinstance(start, Start)
        if {effect.source for effect in chosen()} - {effect.source for effect in start.setup.effects}:
            raise UserError(RECORDED)
        if len(start.setup.methods) != len(self.readers):
            raise UserError(f"{recording} is for {len(start.setup.methods)} decks; give one input for each")
        inputs = zip(self.paths, self.readers, strict=True)
        streams = [with_stored(path, reader, self._stack) for path, reader in inputs]
        return self._master(replay(streams, *self.form, chain([start], moves)))

    def mixed(self, settings: Settings, moves: Iterable[Set] = ()) -> Reader:
        is_whole, moves = settings.splittings[0].whole, list(moves)
        methods, mixes = [], []
        for how, reader in zip(settings.splittings, self.readers, strict=True):
            method, dictionary = (None, None) if is_whole else (how.method, how.dictionary)
            dictionary, blocks = settle_dictionary(method, dictionary, reader.blocks, reader.sample_rate)
            methods.append(choose_method(method, dictionary))  # It stands idle behind a whole-file form.
            mixes.append(blocks)
        moved = {id for id, x in (*settings.values.items(), *((m.id, m.number) for m in moves)) if x}
        lacking = [
            _parts_moved(moved, deck) - set(track.names)
            for deck, track in zip(DECKS, self._tracks, strict=False)
        ]
        live = [not is_whole and method.separator.has_parts for method in methods]
        streams = [
            self._with_stems(deck, settings, mix, () if live[deck] else lacking[deck])
            for deck, mix in enumerate(mixes)
        ]
        with_parts = tuple(DECKS[deck] for deck, parts in enumerate(lacking) if parts and live[deck])
        latencies = tuple(how.latency for how in settings.splittings)
        setup = Setup(tuple(methods), latencies, settings.values, with_parts=with_parts)
        if is_whole:
            channels = self.form[1]
            split = [(tuple(np.hsplit(x, [channels, 2 * channels])) for x in each) for each in streams]
            return self._master(render_stems(split, *self.form, setup, moves))
        return self._master(render(streams, *self.form, setup, moves))

    def _master(self, blocks: Iterator[Audio]) -> Reader:
        frames = max(each.frames or 0 for each in self.readers)
        guess = max(each.guessed_frames or 0 for each in self.readers)
        return Reader(*self.form, blocks, frames, carried_over(self.readers[0].metadata), guess)

    def _with_stems(
        self, deck: int, settings: Settings, mix: Iterable[Audio], needed: Collection[str]
    ) -> Iterable[Audio]:
        """Returns blocks of the mix, or for a whole-file form of the music and the drums, and then of any
        stored stems. The parts that are `needed` come from a whole-file form."""
        how, brought, channels = settings.splittings[deck], self._tracks[deck].names, self.form[1]
        own = [name for name in brought if name in PARTS or how.method == DEFAULT_METHOD]
        buses = (MUSIC, DRUMS) * (how.whole and DRUMS not in own)
        runs = _runs(how, buses, [part for part in PARTS if part in needed], settings.values, DECKS[deck])
        play = settings.plays.get(DECKS[deck])
        if not (own or runs or play):
            return mix
        # A pipe cannot be read twice, so what a separator has read ahead is kept until the mixer takes it.
        mixes = iter(tee(mix, len(runs) + (not buses)))
        sources: list[Iterable[Audio]] = [map(np.hstack, stems_of(x, next(mixes), *self.form)) for x in runs]
        sources += mixes
        names = [name for run in runs for name in run.stems] + [MIX] * (not buses) + own
        if own:
            sources.append(np.hstack([block.stems[name] for name in own]) for block in self._again(deck))

        def joined(found: Stems) -> Audio:
            stems = completed(found)
            first = [stems[MUSIC], stems[DRUMS]] if how.whole else [stems[MIX]]
            kept = [name for name in names if name in PARTS or (name == DRUMS and not how.whole)]
            pairs = pairs_of(channels) if kept else []
            stored = (stored_frames(len(first[0]), {name: stems[name][:, x] for name in kept}) for x in pairs)
            return np.hstack([*first, *stored])

        found: Iterator[Stems] = (
            dict(zip(names, np.hsplit(np.hstack(blocks), len(names)), strict=True))
            for blocks in in_step(sources)
        )
        return map(joined, play(map(_as_stored, found)) if play else found)

    def _again(self, deck: int) -> Iterator[Block]:
        """Opens a track a second time, since a dictionary's picker or a separator is using the first."""
        return self._stack.enter_context(read_track(self.paths[deck], warn=lambda text: None)).blocks


def _parts_moved(moved: Collection[str], deck: str) -> set[str]:
    """Returns the separated parts that these controls need."""
    touched = (part for part, ids in PART_IDS.items() if any(f"{deck}.{id}" in moved for id in ids))
    return {name for part in touched for name in sources_of(part)}


def _as_stored(stems: Stems) -> Stems:
    """Returns the mix, and then the stems that a deck would have beside it."""
    mix = stems[MIX] if MIX in stems else stems[MUSIC] + stems[DRUMS]
    return {MIX: mix} | {name: stems[name] for name in STORED if name in stems}


def _runs(
    how: Splitting, buses: Sequence[str], parts: Sequence[str], values: Mapping[str, float], deck: str
) -> list[Splitting]:
    """Returns the whole-file runs that give these stems. The default method gives what the deck's cannot."""
    form, default = find_separator(how.method).whole, find_separator(None)
    given = [part for part in parts if how.whole and form and part in form.stems]
    ids = {p.id: f"{deck}.{default.name}.{p.id}" for p in default.parameters}
    options = {name: values[id] for name, id in ids.items() if id in values}
    left = tuple(part for part in parts if part not in given)
    runs = replace(how, stems=(*buses, *given)), Splitting(whole_file=True, options=options, stems=left)
    return [run for run in runs if run.stems]


def render_file(
    paths: Sequence[Path | None], output: Path | None, master_of: Callable[[Inputs], Reader], *,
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
        master = master_of(Inputs(paths, as_mix, stack))
        tell = progress(master.frames or master.guessed_frames or 0, master.sample_rate)
        form = master.sample_rate, master.channels
        with write_together([output], *form, encoding, master.metadata, master.frames) as write:
            for block in counted(master.blocks, tell):
                write([block])
            check_inputs()
            check_output(output, [], overwrite)  # Another program may have taken the name meanwhile.
