"""Saves a running set twice a second, and brings a saved one back.

Nothing that is saved is lost unasked. A set that did not end properly stays until it is resumed or given up,
and whatever of a resumed set could not be had, such as a track on a missing disk, stays in the saved set.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from ..core.parameters import Table
from ..decks.playback.playhead import Place, place_of
from ..engine.mixer import DECKS
from ..errors import UserError
from ..methods.dictionary import Dictionary, load_dictionary
from . import last_set
from .last_set import Command, SavedSet
from .parameters import session_parameters
from .session import Plan, Session

WRITE_SECONDS = 0.5
NOT_A_MOVE = (".play", "tempo")  # These also change in a set that was started by mistake.


class SetKeeper:
    """Of several programs that run at once, only the first keeps its set.

    Args:
        commands: What starts this set again.
        resumes: The saved set that this one goes on from.
        gives_up: True to drop the sets that did not end properly.
    """

    def __init__(
        self,
        commands: Sequence[Command],
        notify: Callable[[str], None],
        resumes: SavedSet | None = None,
        gives_up: bool = False,
    ) -> None:
        self._commands, self._notify, self._resumes, self._gives_up = commands, notify, resumes, gives_up
        self._cleanup, self._is_first, self._has_failed = ExitStack(), True, False
        self._unfit: list[str] = []  # The ids of the saved values that this set could not take.
        self._written: list[SavedSet] = []
        self.interrupted: list[SavedSet] = []
        """The other sets that did not end properly, the latest first."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._is_first = stack.enter_context(last_set.claimed())
            if self._resumes and not self._is_first:
                raise UserError(last_set.STILL_RUNNING)
            with suppress(UserError):
                others = last_set.read_sets()[bool(self._resumes) :] if self._is_first else []
                self.interrupted = [each for each in others if not (each.ended or self._gives_up)]
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def resumed(self, plan: Plan) -> Plan:
        """Returns the plan with the state of the set that is resumed. The plan's own values come first."""
        if not (saved := self._resumes):
            return plan
        sources, places = list(plan.sources), {}
        for deck in (deck for deck in plan.file_decks if deck in saved.tracks):
            sources[DECKS.index(deck)] = map(Path, filter(None, [saved.tracks[deck]]))
            place = saved.places.get(deck, Place())
            pitch = plan.values.get(f"{deck}.pitch")
            speed = place.speed if pitch is None else 1 + pitch / 100
            loop = place.loop if plan.values.get(f"{deck}.loop", 1) else None
            places[deck] = Place(place.seconds, speed, loop)
        table, values = Table(session_parameters(plan.plays_file)), {}
        for id in (id for id in saved.values if id not in plan.values):
            try:
                values[id] = table.find(id).parse(saved.values[id])
            except UserError:
                self._unfit.append(id)
                if id in table:  # The others have no effect without the plugin or the deck that has gone.
                    self._notify(f"{id} cannot be {saved.values[id]} again; install what had it, and resume")
        plan = replace(plan, sources=sources, values=values | plan.values, places=places, played=saved.played)
        return replace(plan, learned=dict(self._learned_drums(saved)))

    @contextmanager
    def keeping(self, session: Session, ports: Sequence[int]) -> Iterator[None]:
        closing, first = threading.Event(), self._state(session, ports)
        for deck, track in self._missing(first).items():
            self._notify(
                f"{track} did not come back on deck {deck.upper()}, and stays in the saved set; "
                "resume again once it can be read, or load another track there"
            )

        def keep() -> None:
            while not closing.wait(WRITE_SECONDS):
                self._save(session, first)

        self._save(session, first)
        (thread := threading.Thread(target=keep, name="last set", daemon=True)).start()
        try:
            with suppress(KeyboardInterrupt):
                yield
        finally:
            closing.set()
            thread.join(2)
        self._save(session, first, is_ending=True)

    def _learned_drums(self, saved: SavedSet) -> Iterator[tuple[str, Dictionary]]:
        for deck, name in saved.learned.items():
            try:
                yield deck, load_dictionary(last_set.drums_path(name))
            except UserError:
                self._notify(f"the drums that deck {deck.upper()} had learned are lost; learn them again")

    def _state(self, session: Session, ports: Sequence[int]) -> SavedSet:
        store, transports = session.store, session.deck_manager.transports
        with store.lock:
            values = {p.id: p.stored(store.get(p.id)) for p in store.table if not p.action}
            values |= {f"{deck}.play": "on" for deck, each in transports.items() if each.is_waiting}
            paths = {deck: each.loaded.path for deck, each in transports.items()}
            places = {deck: place_of(each) for deck, each in transports.items()}
            played = sorted(session.loader.library.played)
        tracks = {deck: os.path.abspath(path) if path else None for deck, path in paths.items()}
        return SavedSet(self._commands, values, tracks, places, played, ports=ports)

    def _missing(self, now: SavedSet) -> dict[str, str]:
        """Returns the resumed set's tracks that did not come back, and that no other has replaced."""
        tracks = self._resumes.tracks if self._resumes else {}
        return {deck: track for deck, track in tracks.items() if track and not now.tracks.get(deck)}

    def _with_what_is_missing(self, now: SavedSet, first: SavedSet) -> SavedSet:
        if not (saved := self._resumes):
            return now
        missing = self._missing(now)
        ids = [id for id in self._unfit if now.values.get(id) == first.values.get(id)]
        ids += [f"{deck}.{control}" for deck in missing for control in ("play", "loop", "pitch")]
        values = now.values | {id: saved.values[id] for id in ids if id in saved.values}
        places = now.places | {deck: saved.places[deck] for deck in missing if deck in saved.places}
        return replace(now, values=values, tracks=now.tracks | missing, places=places)

    def _sets(self, now: SavedSet, first: SavedSet, is_ending: bool) -> list[SavedSet]:
        """Returns what to save.

        An interrupted set stays the one to resume, unless the DJ is playing this one and it may crash too.
        """
        if now.tracks != first.tracks:  # To load a track is to give the others up.
            self.interrupted = []
        has_ended = is_ending and not self._missing(now).keys() & now.tracks.keys()
        moved = [id for id, value in now.values.items() if value != first.values[id]]
        is_played = self._resumes or any(not id.endswith(NOT_A_MOVE) for id in moved)
        if self.interrupted and (has_ended or not is_played):
            return self.interrupted
        return [replace(self._with_what_is_missing(now, first), ended=has_ended), *self.interrupted]

    def _save(self, session: Session, first: SavedSet, is_ending: bool = False) -> None:
        if not self._is_first:
            return
        try:
            learned = {deck: last_set.keep_drums(drums) for deck, drums in session.methods.learned.items()}
            now = replace(self._state(session, first.ports), learned=learned)
            if (sets := self._sets(now, first, is_ending)) != self._written:
                last_set.write_sets(sets)
                self._written = sets
        except OSError as error:
            if not self._has_failed:
                folder = last_set.path().parent
                self._notify(f"cannot keep this set for --resume: {error.strerror}; check {folder}")
            self._has_failed = True
