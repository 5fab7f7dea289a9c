"""One deck's dictionary: a shipped one, the user's own, one picked for the music, or one learned from it."""

import threading
from collections.abc import Callable
from dataclasses import replace

from ..core.samples import Audio
from ..errors import UserError
from ..live.audio_process import AudioProcess
from ..live.shared_memory import TAP_FRAMES
from ..methods.dictionary import AUTO, DEFAULT_DICTIONARY, Dictionary, load_dictionary

OWN_DICTIONARY = "own"
LEARN_SECONDS, PICK_SECONDS = 4, 8
SILENCE = 1e-4


class DeckDictionary:
    """Picks or learns a deck's dictionary on a thread of its own. The old one plays meanwhile."""

    def __init__(self, deck: str, own: Dictionary | None, notify: Callable[[str], None]) -> None:
        self._deck, self._own, self._picked = deck, own, DEFAULT_DICTIONARY
        self._notify, self._called_off = notify, threading.Event()

    def named(self, name: str) -> Dictionary:
        """Returns the named dictionary. The default stands in for `own` and `auto` until they exist."""
        return load_dictionary({OWN_DICTIONARY: self._own, AUTO: self._picked}.get(name, name))

    def learn(self, audio: AudioProcess, then: Callable[[], None]) -> None:
        def use(blocks: list[Audio]) -> str:
            from ..methods.dictionary_learning import learn_dictionary  # SciPy is slow to load

            self._own = replace(learn_dictionary([(blocks, audio.rate)]), credit="learned during a set")
            return "plays with the drums that it has just learned"

        self._notify(f"deck {self._deck.upper()} is learning the next {LEARN_SECONDS} s of sound as drums")
        self._listen(audio, LEARN_SECONDS, use, then)

    def pick(self, audio: AudioProcess, then: Callable[[], None]) -> None:
        def use(blocks: list[Audio]) -> str:
            from ..methods.auto_dictionary import pick_dictionary  # SciPy is slow to load

            self._picked = pick_dictionary((blocks, audio.rate))
            return f"picked the {self._picked} dictionary"

        self._listen(audio, PICK_SECONDS, use, then)

    def call_off(self) -> None:
        self._called_off.set()

    def _listen(
        self, audio: AudioProcess, seconds: float, use: Callable[[list[Audio]], str], then: Callable[[], None]
    ) -> None:
        """Gathers seconds of sound for `use`, which returns what to tell the DJ. Then calls `then`."""
        self.call_off()
        called_off = self._called_off = threading.Event()

        def work(start: int) -> None:
            blocks: list[Audio] = []
            while sum(map(len, blocks)) < seconds * audio.rate:
                if called_off.wait(0.1):
                    return
                end = audio.shared.count("frames")
                block = audio.shared.tap(f"{self._deck}.input", max(start, end - TAP_FRAMES // 2), end)
                if (abs(block) > SILENCE).any():  # a paused deck has nothing to teach
                    blocks.append(block)
                start = end
            try:
                outcome = use(blocks)
            except UserError as error:
                self._notify(f"deck {self._deck.upper()} keeps its dictionary: {error}")
                return
            if not called_off.is_set():
                then()
                self._notify(f"deck {self._deck.upper()} {outcome}")

        threading.Thread(
            target=work, args=[audio.shared.count("frames")], name="listener", daemon=True
        ).start()
