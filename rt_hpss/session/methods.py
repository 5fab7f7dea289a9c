"""Changes each deck's method and dictionary as the store says."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

from ..engine.deck import Method
from ..engine.mixer import DECKS
from ..errors import UserError
from ..hosting.lookup import find_separator, live_form_of, live_separators
from ..live.audio_process import AudioProcess
from ..methods.dictionary import AUTO, DEFAULT_DICTIONARY, Dictionary
from .dictionary import OWN_DICTIONARY, DeckDictionary
from .store import ParameterStore


def is_idle_option(id: str, store: ParameterStore) -> bool:
    """True for an option that has no effect, because its deck runs another method."""
    deck, _, name = id.partition(".")
    if (choice := f"{deck}.method") not in store.table:
        return False
    method = str(store.table.find(choice).value(store.get(choice)))
    if name == "dictionary":
        return not live_form_of(method).uses_dictionary
    return name.partition(".")[0] in live_separators().keys() - {live_form_of(method).name}


class Methods:
    CONTROLS = ("method", "dictionary", "learn_drums")
    _audio: AudioProcess

    def __init__(
        self,
        store: ParameterStore,
        own: Dictionary | None,
        learned: Mapping[str, Dictionary],
        notify: Callable[[str], None],
    ) -> None:
        self._store, self._notify, self._given = store, notify, own
        decks = (deck for deck in DECKS if f"{deck}.method" in store.table)
        self._dictionaries = {
            deck: DeckDictionary(deck, learned.get(deck, own), store, notify) for deck in decks
        }
        self._changer = ThreadPoolExecutor(1, "methods")  # a change is too slow for a listener

    @property
    def learned(self) -> dict[str, Dictionary]:
        """The drums that each deck has learned, if it has."""
        owns = {deck: each.own for deck, each in self._dictionaries.items()}
        return {deck: own for deck, own in owns.items() if own and own is not self._given}

    def start(self, audio: AudioProcess) -> None:
        self._audio, audio.on_method_left_out = audio, self._show

    def close(self) -> None:
        for dictionary in self._dictionaries.values():
            dictionary.stop_learning()
            dictionary.stop_picking()
        self._changer.shutdown(wait=False, cancel_futures=True)

    def of(self, deck: str) -> Method:
        separator = live_form_of(self._chosen(f"{deck}.method"))
        if not separator.uses_dictionary:
            return Method(separator)
        return Method(separator, self._dictionaries[deck].named(self._chosen(f"{deck}.dictionary")))

    def label_of(self, deck: str) -> str:
        """Returns the method that a deck runs, with its dictionary, as a display shows it."""
        separator, dictionary = self._audio.method(DECKS.index(deck)).separator, self._dictionaries[deck]
        if not (chosen := find_separator(self._chosen(f"{deck}.method"))).live:
            return f"{chosen.name}, or {separator.name} until it is ready"
        name = self._chosen(f"{deck}.dictionary")
        words = [dictionary.picked if name == AUTO else name] * separator.uses_dictionary
        return ", ".join([separator.name, *words, *["learning drums"] * dictionary.is_learning])

    def set_control(self, deck: str, control: str, number: float) -> None:
        dictionary = self._dictionaries[deck]
        if control != "learn_drums":
            dictionary.stop_learning()  # What it learned would override this choice.
            if control == "dictionary":
                self.follow_dictionary(deck)
            if control == "method" or self._uses_dictionary(deck):
                self._change(deck)
        elif number and dictionary.is_learning:
            dictionary.stop_learning()
        elif number:
            dictionary.learn(self._audio, then=lambda: self._use_learned(deck))

    def follow_dictionary(self, deck: str) -> None:
        dictionary, name = self._dictionaries[deck], self._chosen(f"{deck}.dictionary")
        dictionary.stop_picking()
        if name == AUTO:
            dictionary.pick(self._audio, then=lambda: self._change(deck))
        elif name == OWN_DICTIONARY and not dictionary.own:
            self._store.show(f"{deck}.dictionary", DEFAULT_DICTIONARY)
            self._notify(
                f"deck {deck.upper()} has no drums of its own, so it takes {DEFAULT_DICTIONARY}; "
                "learn some, or start with --dictionary FILE"
            )

    def _chosen(self, id: str) -> str:
        return str(self._store.table.find(id).value(self._store.get(id)))

    def _uses_dictionary(self, deck: str) -> bool:
        return live_form_of(self._chosen(f"{deck}.method")).uses_dictionary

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
