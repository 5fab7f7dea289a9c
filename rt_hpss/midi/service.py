"""Keeps a MIDI process running for a set, and starts another whenever it or its server dies."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Self

from ..core.children import Message, Supervisor
from ..errors import UserError
from ..session.store import ParameterStore
from .learn import MidiLearn
from .router import Router

WORKER = "rt_hpss.midi.worker"
OPEN_SECONDS, SOON_SECONDS, LATER_SECONDS = 10, 0.2, 5.0
REPORT_SECONDS = 0.4  # A controller gets this long to say where its knobs are.


class Midi:
    """MIDI runs inside a `with` block. Its methods are for any thread.

    `mapping` is a name or a path to use for every port. `wanted` are parts of the names of the controllers
    to connect to; with none, all are.
    """

    def __init__(
        self,
        store: ParameterStore,
        notify: Callable[[str], None],
        mapping: str | None = None,
        wanted: Sequence[str] = (),
        on_air: Callable[[], list[str]] = list,
    ) -> None:
        self.problem: str | None = None
        """Why there is no MIDI, and what to do."""
        self._store, self._notify, self._wanted = store, notify, list(wanted)
        self._router, self._lock = Router(store, notify, mapping, on_air), threading.Lock()
        self._child, self._answered, self._is_ending = Supervisor(WORKER, grace=1), threading.Event(), False

    def __enter__(self) -> Self:
        """Returns once the input exists and the controllers have reported, or `problem` says why not."""
        self._child.keep_running(self._attend)
        self._answered.wait(OPEN_SECONDS)
        with self._lock:
            is_asked = self._router.expects_reports
        time.sleep(REPORT_SECONDS * is_asked)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._is_ending = True
            self._show(dark=True)
        self._child.close()

    def restart(self) -> None:
        """Starts a new MIDI process. It is for a server that has come back, since the old ports are dead."""
        self._child.restart()

    def learn(self, id: str | None) -> None:
        """Binds the next control that moves, and saves the mapping. None cancels."""
        midi_learn = None if id is None else MidiLearn(self._store.table.movable(id))
        with self._lock:
            self._router.midi_learn = midi_learn

    @property
    def learning(self) -> str | None:
        midi_learn = self._router.midi_learn
        return midi_learn.parameter.id if midi_learn else None

    def forget(self, id: str, label: str | None = None) -> None:
        """Removes one control, by the label that `bindings` gave it. Raises UserError if it has gone."""
        self._store.table.find(id)
        with self._lock:
            self._router.forget(id, label)

    def bindings(self) -> dict[str, str]:
        """Returns a short label, such as "CC 20", for each parameter that has a control."""
        with self._lock:
            return self._router.labels()

    @property
    def controllers(self) -> list[str]:
        with self._lock:
            return list(self._router.controllers.values())

    def _show(self, dark: bool = False) -> None:
        for port, lights in self._router.lights(dark):
            self._child.send(port=port, lights=lights)

    def _report(self, problem: str | None) -> None:
        if problem != self.problem:
            self._notify(problem or "MIDI is back")
        self.problem = problem
        self._answered.set()

    def _take(self, message: Message) -> None:
        if "controllers" in message:
            self._router.connect(message["controllers"])
            self._report(None)
        else:
            self._router.route(message["events"], message["now"])
        self._show()

    def _attend(self) -> float:
        """Runs one MIDI process to its end, and returns the seconds to wait before the next."""
        problem, rest = "MIDI has stopped; if it does not come back, restart its server", LATER_SECONDS
        try:
            self._child.start(wanted=self._wanted)
            for message in self._child.messages():
                rest = SOON_SECONDS
                with self._lock:
                    if not self._is_ending:
                        self._take(message)
        except UserError as error:
            problem, rest = str(error), LATER_SECONDS
        with self._lock:
            if not self._is_ending:
                self._router.connect({})
                self._report(problem)
        return rest
