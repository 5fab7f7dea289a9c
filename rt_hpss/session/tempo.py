"""Keeps the set's tempo, which the echo follows, at that of the loudest deck."""

from ..engine.deck import TEMPO
from ..engine.mixer import gain_in_master
from .decks import Decks

HOLD = 1.2  # Another deck must be this much louder to take over, or the tempo would flap during a blend.


class AutoTempo:
    def __init__(self, decks: Decks) -> None:
        self._decks, self._leader = decks, ""

    def tick(self) -> None:
        decks, values = self._decks, self._decks.store.values()
        playing = [deck for deck, beat in decks.beats.items() if beat.playing and beat.bpm]
        if not (values["auto_tempo"] and playing):
            return
        self._leader = max(
            playing, key=lambda deck: gain_in_master(values, deck) * HOLD ** (deck == self._leader)
        )
        bpm, transport = decks.beats[self._leader].bpm or 0, decks.transports.get(self._leader)
        is_steady = transport and transport.grid and transport.grid.steady
        # Each change moves the echo, so an estimate's jitter must not get through.
        if abs(bpm - values["tempo"]) > (0.006 if is_steady else 0.2) and TEMPO.low <= bpm <= TEMPO.high:
            decks.store.set("tempo", round(bpm, 2), decks)
