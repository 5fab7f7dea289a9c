"""Changes each deck's method and dictionary as the store says."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ..engine.deck import Method
from ..engine.mixer import DECKS
from ..errors import UserError
from ..hosting.lookup import find_live_separator, live_separators
from ..live.audio_process import AudioProcess
from ..methods.dictionary import AUTO, Dictionary
from .dictionary import OWN_DICTIONARY, DeckDictionary
from .store import ParameterStore


class Methods:
    CONTROLS = ("method", "dictionary", "learn_drums")
    _audio: AudioProcess

    def __init__(self, store: ParameterStore, own: Dictionary | None, notify: Callable[[str], None]) -> None:
        self._store, self._notify = store, notify
        self._dictionaries = {deck: DeckDictionary(deck, own, notify) for deck in DECKS}
        self._changer = ThreadPoolExecutor(1, "methods")  # a change is too slow for a listener

    def start(self, audio: AudioProcess) -> None:
        self._audio, audio.on_method_left_out = audio, self._show

    def close(self) -> None:
        for dictionary in self._dictionaries.values():
            dictionary.call_off()
        self._changer.shutdown(wait=False, cancel_futures=True)

    def of(self, deck: str) -> Method:
        separator = find_live_separator(self._chosen(f"{deck}.method"))
        if not separator.uses_dictionary:
            return Method(separator)
        return Method(separator, self._dictionaries[deck].named(self._chosen(f"{deck}.dictionary")))

    def set_control(self, deck: str, control: str, number: float) -> None:
        if control == "learn_drums":
            if number:
                self._dictionaries[deck].learn(self._audio, then=lambda: self._use_learned(deck))
            return
        if control == "dictionary":
            self.follow_dictionary(deck)
        if control == "method" or self._uses_dictionary(deck):
            self._change(deck)

    def follow_dictionary(self, deck: str) -> None:
        if self._chosen(f"{deck}.dictionary") == AUTO:
            self._dictionaries[deck].pick(self._audio, then=lambda: self._change(deck))

    def _chosen(self, id: str) -> str:
        return str(self._store.table.find(id).value(self._store.get(id)))

    def _uses_dictionary(self, deck: str) -> bool:
        return find_live_separator(self._chosen(f"{deck}.method")).uses_dictionary

    def _change(self, deck: str) -> None:
        def change() -> None:
            try:
                self._audio.change_method(DECKS.index(deck), self.of(deck))
            except UserError as error:
                self._notify(str(error))
                self._show(DECKS.index(deck))

        self._changer.submit(change)

    def _show(self, deck: int) -> None:
        """Puts the store back to the method that really runs."""
        self._store.show(f"{DECKS[deck]}.method", self._audio.method(deck).separator.name)

    def _use_learned(self, deck: str) -> None:
        self._store.set(f"{deck}.dictionary", OWN_DICTIONARY, self)
        if not self._uses_dictionary(deck):
            user = next(name for name, separator in live_separators().items() if separator.uses_dictionary)
            self._store.set(f"{deck}.method", user, self)
        self._change(deck)
