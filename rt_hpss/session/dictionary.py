"""One deck's dictionary: a shipped one, the user's own, one picked for the music, or one learned from it."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from ..core.samples import Audio
from ..errors import UserError
from ..live.audio_process import AudioProcess
from ..live.shared_memory import TAP_FRAMES
from ..methods.dictionary import AUTO, DEFAULT_DICTIONARY, Dictionary, load_dictionary
from .store import ParameterStore

OWN_DICTIONARY = "own"
LEARN_SECONDS, PICK_SECONDS, LOOK_SECONDS = 4, 8, 0.1
PATIENCE_SECONDS = 4  # Learning that waited longer for a paused deck would come as a surprise.
SILENCE = 1e-4


class DeckDictionary:
    """Picks or learns a deck's dictionary on a thread of its own. The old one plays meanwhile.

    Call it with the store's lock held. `then` is called with that lock too, so nothing that was called off
    can override a later choice.
    """

    def __init__(
        self, deck: str, own: Dictionary | None, store: ParameterStore, notify: Callable[[str], None]
    ) -> None:
        self.own, self.picked = own, DEFAULT_DICTIONARY
        self._deck, self._store, self._notify = deck, store, notify
        self._learning, self._picking = threading.Event(), threading.Event()  # Each is set to call it off.

    @property
    def is_learning(self) -> bool:
        return bool(self._store.get(f"{self._deck}.learn_drums"))

    def named(self, name: str) -> Dictionary:
        """Returns the named dictionary. The default stands in for `auto` until one is picked."""
        return load_dictionary({OWN_DICTIONARY: self.own, AUTO: self.picked}.get(name, name))

    def learn(self, audio: AudioProcess, then: Callable[[], None]) -> None:
        called_off = self._learning = threading.Event()

        def work(start: int) -> None:
            from ..methods.dictionary_learning import learn_dictionary  # SciPy is slow to load.

            blocks = self._gather(audio, start, LEARN_SECONDS, PATIENCE_SECONDS, called_off)
            learned = blocks and learn_dictionary([(blocks, audio.rate)])
            with self._store.lock:
                if learned and not called_off.is_set():
                    self.own = replace(learned, credit="learned during a set")
                    self.stop_learning("plays with the drums that it has just learned")
                    then()

        def fail(why: str) -> None:
            if not called_off.is_set():
                self.stop_learning(f"learned no drums: {why}")

        self._store.show(f"{self._deck}.learn_drums", "on")
        self._tell(f"is learning the next {LEARN_SECONDS} s of sound as drums; press again to stop")
        self._run(audio, work, fail)

    def pick(self, audio: AudioProcess, then: Callable[[], None]) -> None:
        self.stop_picking()
        called_off = self._picking = threading.Event()

        def work(start: int) -> None:
            from ..methods.auto_dictionary import pick_dictionary  # SciPy is slow to load.

            blocks = self._gather(audio, start, PICK_SECONDS, math.inf, called_off)
            picked = blocks and pick_dictionary((blocks, audio.rate))
            with self._store.lock:
                if picked and not called_off.is_set():
                    self.picked = picked
                    then()
                    self._tell(f"picked the {picked} dictionary")

        self._run(audio, work, lambda why: self._tell(f"keeps its dictionary: {why}"))

    def stop_learning(self, outcome: str = "has stopped learning drums") -> None:
        self._learning.set()
        if self.is_learning:
            self._store.show(f"{self._deck}.learn_drums", "off")
            self._tell(outcome)

    def stop_picking(self) -> None:
        self._picking.set()

    def _tell(self, text: str) -> None:
        self._notify(f"deck {self._deck.upper()} {text}")

    def _run(self, audio: AudioProcess, work: Callable[[int], None], fail: Callable[[str], None]) -> None:
        """Gives `work` the present frame, on a thread of its own."""

        def run(start: int) -> None:
            try:
                work(start)
            except UserError as error:
                with self._store.lock:
                    fail(str(error))

        threading.Thread(target=run, args=[audio.shared.count("frames")], name="drums", daemon=True).start()

    def _gather(
        self, audio: AudioProcess, start: int, seconds: float, patience: float, called_off: threading.Event
    ) -> list[Audio]:
        """Returns so many seconds of the deck's sound, or none if it is called off. Silence is left out."""
        blocks, quiet = list[Audio](), 0.0
        while sum(map(len, blocks)) < seconds * audio.rate:
            if called_off.wait(LOOK_SECONDS):
                return []
            end = audio.shared.count("frames")
            block = audio.shared.tap(f"{self._deck}.input", max(start, end - TAP_FRAMES // 2), end)
            start, quiet = end, quiet + LOOK_SECONDS
            if (abs(block) > SILENCE).any():
                blocks.append(block)
                quiet = 0
            elif quiet > patience:
                raise UserError("it is paused or silent; play drums alone on it, and try again")
        return blocks
