"""Plays a standard MIDI file through a mapping, to make the moves of a render."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from ..engine.deck import TEMPO
from ..engine.mixer import mixer_table
from ..engine.moves import Set
from ..errors import UserError
from ..session.parameters import session_parameters
from ..session.part_controls import MIXES, press_mix
from ..session.store import ParameterStore
from .controller import Controller
from .events import event_of
from .mapping import load_mapping
from .smf import beat_seconds, timed_messages


def midi_file_moves(
    path: Path,
    mapping: str | None,
    sample_rate: float,
    decks: int,
    values: Mapping[str, float],
    warn: Callable[[str], None] = lambda text: None,
) -> list[Set]:
    """Returns the moves that a MIDI file makes, from controls that start at `values`.

    The echo follows the file's tempo, unless `values` holds one.
    """
    chosen, table = load_mapping(mapping), mixer_table(decks)
    for warning in chosen.warnings():
        warn(warning)
    store = ParameterStore(session_parameters([True] * decks))
    store.start_at(dict(values))
    # A file has no knob that could be out of place.
    playable = (id for id in chosen.bindings if id in table or (id in store.table and id[2:] in MIXES))
    bindings = {id: replace(chosen.bindings[id], takeover=False) for id in playable}
    controller, frame = Controller(store, bindings), 0
    moves: list[Set] = []

    def moved(id: str, number: float, source: object) -> None:
        if id in table:
            moves.append(Set(frame, id, number))
        elif number:
            press_mix(store, id[0], id[2:])

    store.subscribe(moved)
    heard = False
    for seconds, message in timed_messages(path):
        controller.tick(seconds)  # Half of a 14-bit pair, left alone, takes the last message's frame.
        frame = round(seconds * sample_rate)
        if (beat := beat_seconds(message)) and "tempo" not in values:
            store.set("tempo", min(max(round(60 / beat, 3), TEMPO.low), TEMPO.high))
        elif event := event_of(message, seconds):
            heard |= controller.on_event(event)
    controller.tick(math.inf)
    if not heard:
        raise UserError(f"nothing in {path} moves a control of mapping {chosen.name}; give another --mapping")
    return moves
