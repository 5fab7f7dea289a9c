"""What each key in the terminal does."""

import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..decks.cues.points import HOT_CUES
from ..decks.library.search import ORDERS
from ..decks.library.track_library import Browser
from ..engine.mixer import DECKS
from ..errors import UserError
from ..files.foreign_paths import spellings
from ..files.own_stems import is_track
from ..session.knobs import counts_clicks, next_choice, nudged
from ..session.loader import Loader
from ..session.methods import is_idle_option
from ..session.midi_learning import MidiLearning
from ..session.presets import apply_preset, preset_names, save_preset
from ..session.store import ParameterStore

PRESSES_PER_TRAVEL, JOG_CLICKS = 16, 10
QUICK_PRESET = "quick"
ESCAPE, ENTER, ERASE = "\x1b", ("\n", "\r"), ("\x7f", "\b")
INTERRUPT, QUIT, SUSPEND = "\x03", "\x1c", "\x1a"
PADS = {key: f"hot_cue_{number + 1}" for number, key in enumerate("789u"[:HOT_CUES])}
MOVES = {  # Each key's parameter, on the chosen deck or the mixer, and its step. 0 presses it like a button.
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
    "n": ("part.bass.mute", 0),
    "q": ("instrumental", 0),
    ";": ("acapella", 0),
    "'": ("part.other.mute", 0),
    "(": ("part.bass.solo", 0),
    ")": ("part.other.solo", 0),
    "{": ("part.vocals.gain", -1),
    "}": ("part.vocals.gain", 1),
    "left": ("crossfader", -1),
    "right": ("crossfader", 1),
    "w": ("swap", 0),
    "h": ("headphones", 0),
    " ": ("play", 0),
    "b": ("cue", 0),
    "o": ("loop", 0),
    "i": ("loop_halve", 0),
    "p": ("loop_double", 0),
    "[": ("loop_in", 0),
    "]": ("loop_out", 0),
    "\\": ("reloop", 0),
    "<": ("beat_jump_back", 0),
    ">": ("beat_jump_forward", 0),
    "v": ("grid.tap", 0),
    "g": ("sync", 0),
    "e": ("key_lock", 0),
    ",": ("jog", -JOG_CLICKS),
    ".": ("jog", JOG_CLICKS),
    **{key: (name, 0) for key, name in PADS.items()},
    "j": ("undo_hot_cue", 0),
    "t": ("tap", 0),
}
HINT = "a/z music  s/x drums  ; acapella  / tracks  ? all keys  Ctrl-C stops"
HELP = (
    "a/z music  s/x drums  d/c focus  1/2 mute  3/4 solo  5/6 echo out",
    "; acapella  q instrumental  {/} vocals  n/' mute, (/) solo bass/other",
    "Tab other deck  left/right crossfader  w swap  h headphones  t tap tempo",
    "Space play/pause  b cue  7/8/9/u hot cues  g sync  e key lock  ,/. nudge",
    "Backspace, then 7/8/9/u clears that hot cue  j undo a change to a hot cue",
    "o loop  i/p halve/double it  [/] loop in/out  \\ reloop  </> beat jump",
    "/ find and load a track  v tap the track's tempo  m method",
    "up/down select any control  -/+ move it  0 reset it  l MIDI learn  f forget",
    "k keep the mix  r recall it",
)


@dataclass(frozen=True)
class Pasted:
    """Text that was pasted, or a file that was dropped."""

    text: str

    def path(self) -> Path | None:
        """Returns the track that the text names, if any. Terminals quote a name in several ways."""
        text = self.text.strip()
        readings = [text, text.strip("'\""), *text.splitlines()]
        with suppress(ValueError):
            readings += shlex.split(text)
        paths = (Path(path) for each in readings for path in spellings(each))
        return next(filter(is_track, paths), None)


class Keys:
    """Turns key presses into moves. `selected` is the parameter that was last moved or chosen.

    `leave` is given Ctrl-C or Ctrl-Z, after the user has confirmed it if a deck is on air.
    """

    def __init__(
        self,
        store: ParameterStore,
        midi: MidiLearning,
        notify: Callable[[str], None],
        loader: Loader | None = None,
        on_air: Callable[[], list[str]] = list,
        leave: Callable[[str], None] = lambda key: None,
    ) -> None:
        self._on_air, self._leave = on_air, leave
        self._store, self._midi, self._notify, self._loader = store, midi, notify, loader
        self._ids = [parameter.id for parameter in store.table if parameter.live]
        self._decks = [deck for deck in DECKS if f"{deck}.focus" in store.table]
        self.deck, self.selected, self.helping, self.searching = "a", "a.harmonic.gain", False, False
        self.browser = Browser(loader.library) if loader else None
        self.clearing = False
        """True while the next key chooses a hot cue to clear."""
        self.question: tuple[str, Callable[[], None]] | None = None
        """A question that waits for its answer, and what to do if that is yes."""

    def press(self, key: str | Pasted) -> None:
        """Acts on a character, the name of an arrow, or a paste."""
        try:
            if question := self.question:
                self.question = None
                if key in ("y", "Y"):
                    return question[1]()
            was_clearing, self.clearing = self.clearing, False
            if isinstance(key, Pasted):
                self._paste(key)
            elif key in (INTERRUPT, QUIT, SUSPEND):
                self._ask_to_leave(INTERRUPT if key == QUIT else key)
            elif self.searching and self._loader and self.browser:
                self._search(key, self._loader, self.browser)
            elif was_clearing and (pad := PADS.get(key.lower())):
                self._push(f"{self.deck}.clear.{pad}")
            else:
                self._press(key.lower())  # Caps Lock must not take the controls away
        except UserError as error:
            self._notify(str(error))

    def _press(self, key: str) -> None:
        table, id = self._store.table, self.selected
        if key in MOVES:
            name, clicks = MOVES[key]
            if found := next((id for id in (f"{self.deck}.{name}", name) if id in table), None):
                self.selected = found
                self._move(clicks)
        elif key in ("up", "down"):
            ids = [each for each in self._ids if each == id or not is_idle_option(each, self._store)]
            self.selected = ids[(ids.index(id) + (1 if key == "down" else -1)) % len(ids)]
        elif key in ERASE:
            self.clearing = f"{self.deck}.play" in table
        elif key in ("-", "+", "="):
            self._move(-1 if key == "-" else 1)
        elif key == "0" and not table.find(id).action:
            self._store.set(id, table.find(id).default, self)
        elif key == "\t":
            self._other_deck()
        elif key == "/" and self.browser and "browse" in table:
            self.searching = True
            self.browser.search("")
            self.browser.open()
        elif key == "m":
            self.selected = f"{self.deck}.method"
            self.question = f"change deck {self.deck.upper()} to the next method?", lambda: self._move(0)
        elif key == "l":
            self._midi.learn(None if self._midi.learning else id)
        elif key == "f" and (label := self._midi.bindings().get(id)):
            self.question = f"forget that {label} moves {id}?", lambda: self._midi.forget(id, label)
        elif key == "k" and QUICK_PRESET in preset_names():
            self.question = f"replace the preset {QUICK_PRESET}?", self._keep
        elif key == "k":
            self._keep()
        elif key == "r":
            for line in apply_preset(QUICK_PRESET, self._store):
                self._notify(line)
        elif key == "?":
            self.helping = not self.helping

    def _ask_to_leave(self, key: str) -> None:
        if decks := self._on_air():
            deed = "stop the set" if key == INTERRUPT else "suspend the program"
            self.question = f"deck {decks[0].upper()} is on air: {deed}?", lambda: self._leave(key)
            self._notify(f"{self.question[0]} Press y to confirm")
        else:
            self._leave(key)

    def _keep(self) -> None:
        self._notify(f"kept the mix in {save_preset(QUICK_PRESET, self._store)}")

    def _other_deck(self) -> None:
        self.deck = self._decks[(self._decks.index(self.deck) + 1) % len(self._decks)]
        twin = f"{self.deck}.{self.selected.partition('.')[2]}"
        self.selected = twin if twin in self._store.table else self.selected

    def _move(self, clicks: int) -> None:
        parameter, number = self._store.table.find(self.selected), self._store.get(self.selected)
        if counts_clicks(parameter):
            self._store.set(parameter.id, clicks, self)
        elif parameter.action:
            if parameter.choices and clicks >= 0:
                self._push(parameter.id)
        elif clicks:
            self._store.set(parameter.id, nudged(parameter, number, clicks, PRESSES_PER_TRAVEL), self)
        else:
            self._store.set(parameter.id, next_choice(parameter, number), self)

    def _push(self, id: str) -> None:
        """Presses a button and releases it, since a terminal cannot tell that a key is held."""
        for state in ("on", "off"):
            self._store.set(id, state, self)

    def _search(self, key: str, loader: Loader, browser: Browser) -> None:
        browser.open()
        if key in ("up", "down"):
            browser.browse(1 if key == "down" else -1)
        elif key in ("left", "right"):
            orders, step = ["", *ORDERS], 1 if key == "right" else -1
            browser.sort(orders[(orders.index(browser.order[0]) + step) % len(orders)])
        elif key == "\t":
            self._other_deck()
        elif key in ENTER:
            path = loader.selected()
            self._end_search()
            self._load(loader, self.deck, path)
        elif key == ESCAPE:
            self._end_search()
        elif key in ERASE:
            browser.search(browser.query[:-1])
        elif len(key) == 1 and key.isprintable():
            browser.search(browser.query + key)

    def _end_search(self) -> None:
        self.searching = False
        if self.browser:
            self.browser.close()

    def _paste(self, pasted: Pasted) -> None:
        loader, path = self._loader, pasted.path()
        if loader and path and loader.decks:
            self._end_search()
            deck = min(loader.decks, key=lambda deck: (bool(loader.question(deck, path)), deck != self.deck))
            self._load(loader, deck, path)
        elif self.browser and self.searching:
            self.browser.open()
            self.browser.search(self.browser.query + " ".join(pasted.text.split()))
        else:
            cause = "no deck plays files" if path else "that names no file"
            raise UserError(f"what was pasted is ignored, since {cause}; drop a track while `play` runs")

    def _load(self, loader: Loader, deck: str, path: Path) -> None:
        if question := loader.question(deck, path):
            self.question = question, lambda: loader.load(deck, path)
        else:
            loader.load(deck, path)
