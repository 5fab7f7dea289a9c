"""Plays a standard MIDI file through a mapping, to make the moves of a render."""

import io
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.documents import read_up_to
from ..engine.deck import TEMPO
from ..engine.mixer import mixer_table
from ..engine.moves import Set
from ..errors import UserError
from ..session.parameters import session_parameters
from ..session.store import ParameterStore
from .controller import Controller
from .events import event_of
from .mapping import load_mapping

MAGIC, TRACK = b"MThd", b"MTrk"
MOST_BYTES = 4_000_000


def is_midi_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def _known_chunks(data: bytes) -> Iterator[bytes]:
    """Yields the header and track chunks. The standard says to skip any others, and mido does not."""
    start = 0
    while start < len(data):
        end = start + 8 + int.from_bytes(data[start + 4 : start + 8])
        if data[start : start + 4] in (MAGIC, TRACK):
            yield data[start:end]
        start = end


def _read(path: Path) -> Any:
    import mido

    if len(data := read_up_to(path, MOST_BYTES)) > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES // 10**6} MB; export only the tracks with the moves")
    try:
        song = mido.MidiFile(file=io.BytesIO(b"".join(_known_chunks(data))))
    except Exception:  # mido has no one error for a bad file
        song = None
    if song is None or not (song.ticks_per_beat > 0 or song.ticks_per_beat & 0xFF):
        raise UserError(f"{path} is cut short, or is not a standard MIDI file; export it again")
    if song.type not in (0, 1):
        raise UserError(f"{path} is a MIDI file of type {song.type}; export it as type 0 or 1")
    return song


def _timed(song: Any) -> Iterator[tuple[float, Any]]:
    """Yields every track's messages in order, with their times in seconds."""
    ticked = []
    for track in song.tracks:
        tick = 0
        for message in track:
            tick += min(message.time, 2**28)  # the most that the standard allows
            ticked.append((tick, message))
    division, seconds, last = song.ticks_per_beat, 0.0, 0
    frames_a_second = 30000 / 1001 if division >> 8 == -29 else -(division >> 8)  # for SMPTE time
    tick_seconds = 0.5 / division if division > 0 else 1 / (frames_a_second * (division & 0xFF))
    for tick, message in sorted(ticked, key=lambda pair: pair[0]):
        seconds, last = seconds + (tick - last) * tick_seconds, tick
        if message.type == "set_tempo" and division > 0:
            tick_seconds = message.tempo / 1e6 / division
        yield seconds, message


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
    chosen, song, table = load_mapping(mapping), _read(path), mixer_table(decks)
    for warning in chosen.warnings():
        warn(warning)
    store = ParameterStore(session_parameters([False] * decks))
    store.start_at(dict(values))
    # A file has no knob that could be out of place.
    bindings = {id: replace(b, takeover=False) for id, b in chosen.bindings.items() if id in table}
    controller, frame = Controller(store, bindings), 0
    moves: list[Set] = []
    store.subscribe(lambda id, number, source: moves.append(Set(frame, id, number)))
    heard = False
    for seconds, message in _timed(song):
        controller.tick(seconds)  # Half of a 14-bit pair, left alone, takes the last message's frame.
        frame = round(seconds * sample_rate)
        if message.type == "set_tempo":
            if message.tempo and "tempo" not in values:
                store.set("tempo", min(max(round(60e6 / message.tempo, 3), TEMPO.low), TEMPO.high))
        elif not message.is_meta and (event := event_of(message.bytes(), seconds)):
            heard |= controller.on_event(event)
    controller.tick(math.inf)
    if not heard:
        raise UserError(f"nothing in {path} moves a control of mapping {chosen.name}; give another --mapping")
    return moves
