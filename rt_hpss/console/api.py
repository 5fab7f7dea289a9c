"""The orders that a page may send."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ..core.stems import ALL_PARTS, BUSES, TREE
from ..decks.library.search import ORDERS
from ..decks.library.track_library import Browser
from ..decks.playback.transport import JOG_SECONDS
from ..errors import UserError
from ..session.midi_learning import MidiLearning
from ..session.presets import apply_preset, delete_preset, preset_names, save_preset
from ..session.session import Session
from .descriptions import Message, describe, kind_of

KEPT_PAGES = 256
NOT_UNDERSTOOD = "the console did not understand that; reload the page"


@dataclass(eq=False)
class Page:
    """What the program keeps for one open page."""

    browser: Browser
    streams: int = 0
    """How many streams of updates it has. An old one may linger after it has reconnected."""


class ConsoleApi:
    def __init__(self, session: Session, midi: MidiLearning, notices: deque[tuple[int, str]]) -> None:
        self.session, self.midi, self.notices = session, midi, notices
        self.page: Callable[[str], Page] = lru_cache(KEPT_PAGES)(
            lambda id: Page(Browser(session.loader.library))
        )
        """Returns the page that has this id."""
        self._held: dict[str, Page] = {}
        """For each button that is down, the page that pressed it."""

    def layout(self) -> Message:
        return {
            "decks": self.session.decks,
            "inputs": {
                deck: source or (1, 2)
                for deck, source in zip(self.session.decks, self.session.plan.sources, strict=True)
                if isinstance(source, tuple)
            },
            "headphones": self.session.audio_process.device_settings.headphones,
            "buses": BUSES,
            "parts": {TREE[part].id: part for part in ALL_PARTS},
            "parts_bus": TREE[TREE[ALL_PARTS[0]].parent].id,
            "jog_seconds": JOG_SECONDS,
            "parameters": [describe(parameter) for parameter in self.session.store.table],
        }

    @contextmanager
    def watched_by(self, page: Page) -> Iterator[None]:
        """When a page has gone, its buttons are released, or a nudge would last for ever. Its search ends."""
        with self.session.store.lock:
            page.streams += 1
        try:
            yield
        finally:
            with self.session.store.lock:
                page.streams -= 1
                if not page.streams:
                    page.browser.close()
                    for id in list(self._held):
                        self.carry_out(["release", id], page)

    def carry_out(self, order: object, page: Page) -> Message:
        """Carries out one order from a page, and returns the answer. Raises UserError if it cannot."""
        store = self.session.store
        match order:
            case ["by", int(deadline) | float(deadline), [str(verb), *_] as timed] if verb != "by":
                if time.monotonic() > deadline:
                    raise UserError("that reached the program too late, so it did nothing; try again")
                return self.carry_out(timed, page)
            case ["move", str(id), int(position) | float(position)] if 0 <= position <= 1:
                store.set(id, store.table.find(id).at(position), self)
            case ["set", str(id), str(value)]:
                store.set(id, value, self)
                self._held.pop(id, None)
                if kind_of(parameter := store.table.find(id)) == "button" and parameter.parse(value):
                    self._held[id] = page
            case ["release", str(id)]:
                if self._held.get(id) is page:
                    self.carry_out(["set", id, "off"], page)
            case ["reset", str(id)]:
                store.set(id, store.table.find(id).default, self)
            case ["click", str(id), position] if id.endswith(".seek") and id in store.table:
                if self.session.deck_manager.is_on_air(id[0]):
                    raise UserError(
                        f"deck {id[0].upper()} is on air, so a click does not move it; drag instead"
                    )
                return self.carry_out(["move", id, position], page)
            case ["learn", None]:
                self.midi.learn(None)
            case ["learn", str(id)]:
                self.midi.learn(store.table.movable(id).id)
            case ["forget", str(id), str(label)]:
                self.midi.forget(store.table.movable(id).id, label)
            case ["dismiss"]:
                self.session.recording.fault = ""
            case ["presets" | "save" | "apply" | "delete", *_]:
                return self._use_presets(order)
            case ["load", deck, number, bool(sure)]:
                return self._load(page.browser, deck, number, sure)
            case _:
                self._browse(order, page.browser)
        return {}

    def _use_presets(self, order: object) -> Message:
        store, notify = self.session.store, self.session.notify
        match order:
            case ["save", str(name)]:
                save_preset(name, store)
                notify(f"saved the preset {name}")
            case ["apply", str(name)]:
                for line in apply_preset(name, store):
                    notify(line)
            case ["delete", str(name)]:
                notify(f"deleted the preset {name}; a copy stays as {delete_preset(name)}")
            case ["presets"]:
                return {"presets": preset_names()}
            case _:
                raise UserError(NOT_UNDERSTOOD)
        return {}

    def _browse(self, order: object, browser: Browser) -> None:
        match order:
            case ["search", None]:
                browser.close()
            case ["search", str(query)]:
                browser.open()
                browser.search(query)
            case ["sort", str(by)] if by in ORDERS:
                browser.open()
                browser.sort(by)
            case ["browse", int(steps)]:
                browser.open()
                browser.browse(steps)
            case ["select", int(number)]:
                browser.open()
                browser.selected = number
            case _:
                raise UserError(NOT_UNDERSTOOD)

    def _load(self, browser: Browser, deck: object, number: object, sure: bool) -> Message:
        """With no number it loads the selected track, which the page may not have been shown yet."""
        loader = self.session.loader
        if (number := browser.chosen_number if number is None else number) is None:
            raise UserError("no track matches; search for another")
        if not (
            isinstance(deck, str) and isinstance(number, int) and 0 <= number < len(loader.library.entries)
        ):
            raise UserError(NOT_UNDERSTOOD)
        path = Path(loader.library.entries[number].path)
        if (question := loader.question(deck, path)) and not sure:
            return {"question": question, "number": number}
        loader.load(deck, path)
        return {}
