"""What each key in the terminal does."""

from collections.abc import Callable

from ..engine.mixer import DECKS
from ..errors import UserError
from .knobs import next_choice, nudged
from .midi import Midi
from .presets import apply_preset, save_preset
from .store import ParameterStore

PRESSES_PER_TRAVEL = 16
QUICK_PRESET = "quick"
MOVES = {  # a parameter of the chosen deck or of the mixer, and which way; 0 presses it like a button
    "a": ("harmonic.gain", 1),
    "z": ("harmonic.gain", -1),
    "s": ("percussive.gain", 1),
    "x": ("percussive.gain", -1),
    "d": ("focus", 1),
    "c": ("focus", -1),
    "1": ("harmonic.mute", 0),
    "2": ("percussive.mute", 0),
    "3": ("harmonic.solo", 0),
    "4": ("percussive.solo", 0),
    "5": ("harmonic.echo.out", 0),
    "6": ("percussive.echo.out", 0),
    "left": ("crossfader", -1),
    "right": ("crossfader", 1),
    "w": ("swap", 0),
    "h": ("headphones", 0),
    " ": ("play", 0),
    "b": ("cue", 0),
    "o": ("loop", 0),
    "t": ("tap", 0),
    "m": ("method", 0),
}
HINT = "a/z harmonic  s/x percussive  1/2 mute  l MIDI learn  ? all keys  Ctrl-C stops"
HELP = (
    "a/z harmonic  s/x percussive  d/c focus  m method  t tap tempo",
    "1/2 mute  3/4 solo  5/6 echo out  (harmonic/percussive)",
    "Tab other deck  left/right crossfader  w swap  h headphones",
    "Space play/pause  b cue  o loop  k keep the mix  r recall it",
    "up/down select any control  -/+ move it  0 reset it  l MIDI learn  f forget",
)


class Keys:
    """`selected` is the parameter that was last moved or chosen."""

    def __init__(self, store: ParameterStore, midi: Midi, notify: Callable[[str], None]) -> None:
        self._store, self._midi, self._notify = store, midi, notify
        self._ids = [parameter.id for parameter in store.table if parameter.live]
        self._decks = [deck for deck in DECKS if f"{deck}.focus" in store.table]
        self.deck, self.selected, self.helping = "a", "a.harmonic.gain", False

    def press(self, key: str) -> None:
        """Takes a character, or the name of an arrow."""
        try:
            self._press(key.lower())  # Caps Lock must not take the controls away
        except UserError as error:
            self._notify(str(error))

    def _press(self, key: str) -> None:
        table = self._store.table
        if key in MOVES:
            name, clicks = MOVES[key]
            if id := next((id for id in (f"{self.deck}.{name}", name) if id in table), None):
                self.selected = id
                self._move(clicks)
        elif key in ("up", "down"):
            index = self._ids.index(self.selected) + (1 if key == "down" else -1)
            self.selected = self._ids[index % len(self._ids)]
        elif key in ("-", "+", "="):
            self._move(-1 if key == "-" else 1)
        elif key == "0" and not table.find(self.selected).action:
            self._store.set(self.selected, table.find(self.selected).default, self)
        elif key == "\t":
            self.deck = self._decks[(self._decks.index(self.deck) + 1) % len(self._decks)]
            twin = f"{self.deck}.{self.selected.partition('.')[2]}"
            self.selected = twin if twin in table else self.selected
        elif key == "l":
            self._midi.learn(None if self._midi.learning else self.selected)
        elif key == "f":
            self._midi.forget(self.selected)
        elif key == "k":
            self._notify(f"kept the mix in {save_preset(QUICK_PRESET, self._store)}")
        elif key == "r":
            for line in (*apply_preset(QUICK_PRESET, self._store), f"recalled preset {QUICK_PRESET}"):
                self._notify(line)
        elif key == "?":
            self.helping = not self.helping

    def _move(self, clicks: int) -> None:
        parameter, number = self._store.table.find(self.selected), self._store.get(self.selected)
        if parameter.action and not parameter.choices:
            return  # seeking has no place to step from
        moved = (
            nudged(parameter, number, clicks, PRESSES_PER_TRAVEL)
            if clicks
            else next_choice(parameter, number)
        )
        self._store.set(parameter.id, moved, self)
