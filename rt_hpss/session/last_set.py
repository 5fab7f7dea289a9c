"""Keeps the state of a running set on the disk, so that `--resume` can bring it back after a crash."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from platformdirs import user_data_path

from ..core.documents import FAULTS, Document, read_document, write_document
from ..core.locks import locked
from ..core.parameters import Table, Value
from ..decks.playback.looping import Loop
from ..decks.playback.playhead import Place, place_of
from ..engine.mixer import DECKS
from ..errors import UserError
from .parameters import session_parameters
from .session import Plan, Session

VERSION = 1
WRITE_SECONDS = 0.5
SPARE_SECONDS = 60  # A new set keeps a crashed one for this long, in case --resume was forgotten.


@dataclass(frozen=True)
class LastSet:
    arguments: list[str]
    """The arguments of the command that started it, which ran in `folder`."""
    folder: str
    values: dict[str, Value]
    tracks: dict[str, str | None]
    """The path of each file deck's track, or None for an empty deck."""
    places: dict[str, Place]
    played: list[str]
    ended: bool = False
    """True after a clean shutdown."""


def _path() -> Path:
    return user_data_path("rt-hpss", appauthor=False) / "last-set.json"


def _place_in(document: Document) -> Place:
    seconds, speed, loop = float(document["seconds"]), float(document["speed"]), document["loop"]
    if loop:
        loop = Loop(float(loop["start"]), float(loop["end"]), loop["beats"] and float(loop["beats"]))
    if not (abs(seconds) < 1e6 and 0.25 < speed < 4) or (loop and not -1e6 < loop.start < loop.end < 1e6):
        raise ValueError("not a place")
    return Place(seconds, speed, loop)


def read_last_set() -> LastSet:
    try:
        document = read_document(_path(), VERSION)
        return LastSet(
            list(map(str, document["arguments"])),
            str(document["folder"]),
            dict(document["values"]),
            {deck: path and str(path) for deck, path in document["tracks"].items()},
            {deck: _place_in(place) for deck, place in document["places"].items()},
            list(map(str, document["played"])),
            bool(document["ended"]),
        )
    except FileNotFoundError:
        raise UserError("there is no set to resume; start one without --resume") from None
    except FAULTS:
        raise UserError(f"{_path()} is damaged, or from a later release; start without --resume") from None


def resumed(plan: Plan, last: LastSet) -> Plan:
    """Returns the plan with the last set's state.

    What no longer fits, such as a removed plugin, is skipped.
    """
    sources, places = list(plan.sources), {}
    for number, deck in enumerate(DECKS[: len(sources)]):
        if deck in last.tracks and not isinstance(sources[number], tuple):
            sources[number] = map(Path, filter(None, [last.tracks[deck]]))
            places[deck] = last.places.get(deck, Place())
    table, values = Table(session_parameters(plan.plays_file)), dict(plan.values)
    for id, value in last.values.items():
        with suppress(UserError):
            values[id] = table.find(id).parse(value)
    return replace(plan, sources=sources, values=values, places=places, played=last.played)


class SetKeeper:
    """Saves the running set twice a second. Of several programs that run at once, only the first does so."""

    def __init__(self, arguments: Sequence[str], notify: Callable[[str], None]) -> None:
        self._arguments, self._notify, self._cleanup = list(arguments), notify, ExitStack()
        self._is_first, self._has_failed, self._folder = True, False, os.path.realpath(os.curdir)
        self.crashed: LastSet | None = None
        """The last set, if it did not end properly."""

    def __enter__(self) -> Self:
        with suppress(OSError):
            self._is_first = self._cleanup.enter_context(locked(_path().with_suffix(".lock")))
        with suppress(UserError):
            if self._is_first and not (last := read_last_set()).ended:
                self.crashed = last
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def resume(self, plan: Plan) -> Plan:
        if not self._is_first:
            raise UserError("the last set is still running in another rt-hpss; stop that one first")
        self.crashed = None
        return resumed(plan, read_last_set())

    @contextmanager
    def keeping(self, session: Session) -> Iterator[None]:
        closing, began, first = threading.Event(), time.monotonic(), self._state(session)

        def state() -> LastSet:
            now = self._state(session)
            if now.tracks != first.tracks or time.monotonic() - began > SPARE_SECONDS:
                self.crashed = None
            return self.crashed or now

        def keep() -> None:
            written = None
            while not closing.is_set():
                if (now := state()) != written:
                    self._write(written := now)
                closing.wait(WRITE_SECONDS)

        (thread := threading.Thread(target=keep, name="last set", daemon=True)).start()
        try:
            with suppress(KeyboardInterrupt):
                yield
        finally:
            closing.set()
            thread.join(2)
        self._write(replace(state(), ended=True))

    def _state(self, session: Session) -> LastSet:
        store, transports = session.store, session.deck_manager.transports
        with store.lock:
            values = {p.id: p.stored(store.get(p.id)) for p in store.table if not p.action}
            values |= {f"{deck}.play": "on" for deck, each in transports.items() if each.is_waiting}
            paths = {deck: each.loaded.path for deck, each in transports.items()}
            places = {deck: place_of(each) for deck, each in transports.items()}
            played = sorted(session.loader.library.played)
        tracks = {deck: os.path.abspath(path) if path else None for deck, path in paths.items()}
        return LastSet(self._arguments, self._folder, values, tracks, places, played)

    def _write(self, state: LastSet) -> None:
        try:
            if self._is_first:
                write_document(_path(), VERSION, asdict(state))
        except OSError as error:
            if not self._has_failed:
                self._notify(f"cannot keep this set for --resume: {error.strerror}; check {_path().parent}")
            self._has_failed = True
