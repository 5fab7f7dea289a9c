"""Takes each port's messages to its mapping, to the clock, or to what is being learned."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ..engine.mixer import DECKS
from ..errors import UserError
from ..session.store import ParameterStore
from .binding import binding_of
from .clock import Clock
from .controller import Controller
from .events import CLOCK, event_of
from .learn import MidiLearn
from .mapping import DEFAULT, all_mappings, copy_for, load_mapping, mapping_for, rebound, save_rebound

OWN = ""
"""The key of our own virtual port, which other programs see as rt-hpss."""
TWIN_SECONDS = 0.03
STARTING_SECONDS = 10  # For this long, a slow controller's first positions may move a deck that is on air.

Arrival = tuple[str, float, list[int]]
"""A port, a time and a message."""


class Twins:
    """Spots a message that arrives twice, since its sender is also patched to our own port."""

    def __init__(self) -> None:
        self._recent: deque[Arrival] = deque(maxlen=256)

    def is_second(self, port: str, seconds: float, message: list[int]) -> bool:
        while self._recent and seconds - self._recent[0][1] > TWIN_SECONDS:
            self._recent.popleft()
        for other in self._recent:
            if other[2] == message and (other[0] == OWN) != (port == OWN):
                self._recent.remove(other)
                return True
        self._recent.append((port, seconds, message))
        return False


class Router:
    """Routes what it is handed, with no port or thread of its own. A named `mapping` serves every port."""

    def __init__(
        self,
        store: ParameterStore,
        notify: Callable[[str], None],
        mapping: str | None = None,
        on_air: Callable[[], list[str]] = list,
    ) -> None:
        self._on_air, self._began = on_air, math.inf
        self._store, self._notify, self._one_for_all = store, notify, mapping is not None
        self._mappings = {DEFAULT: load_mapping(mapping)} if self._one_for_all else all_mappings(notify)
        self._clock, self._twins = Clock(), Twins()
        self.midi_learn: MidiLearn | None = None
        self.controllers: dict[str, str] = {}
        """The name of the controller on each connected port."""
        self._uses: dict[str, str] = {}
        self._controllers: dict[str, Controller] = {}
        self._sysex_due: dict[str, float] = {}
        self._now = 0.0
        self._attach(OWN, DEFAULT)

    def connect(self, controllers: Mapping[str, str]) -> None:
        """Takes all connected ports. One that returns starts afresh, since its knobs may have moved."""
        for port in self.controllers.keys() - controllers.keys():
            self._notify(f"MIDI: {self.controllers.pop(port)} is gone; it will be taken up when it returns")
            for control in self._controllers.pop(port).controls.values():
                control.let_go()
            del self._uses[port]
            self._sysex_due.pop(port, None)
        for port, name in controllers.items():
            if port not in self.controllers:
                self.controllers[port] = name
                self._attach(port, mapping := mapping_for(name, self._mappings))
                self._notify(f"MIDI: {name} is connected, with mapping {self._mappings[mapping].name}")

    def route(self, arrivals: Sequence[Arrival], now: float) -> None:
        def rank(arrival: Arrival) -> int:  # Of two copies, the one with the more exact mapping is used.
            return 1 if arrival[0] == OWN else 2 * (self._uses.get(arrival[0]) == DEFAULT)

        self._now, self._began = now, min(self._began, now)
        for port, seconds, message in sorted(arrivals, key=rank):
            if message == [CLOCK]:
                if tempo := self._clock.on_pulse(port, seconds):
                    self._store.set("auto_tempo", "off", self)
                    self._store.set("tempo", tempo, self)
            elif (event := event_of(message, seconds)) and port in self._controllers:
                twin = self.controllers and self._twins.is_second(port, seconds, message)
                if not twin and not (self.midi_learn and self.midi_learn.on_event(port, event)):
                    self._controllers[port].on_event(event)
        for controller in self._controllers.values():
            controller.tick(now)
        if self.midi_learn and (entry := self.midi_learn.entry(now)):
            self._learn(self.midi_learn.parameter.id, self.midi_learn.port, entry)
            self.midi_learn = None

    def lights(self, dark: bool = False) -> Iterator[tuple[str, list[list[int]]]]:
        for port in self.controllers:
            if messages := [*self._sysex(port), *self._controllers[port].lights(dark)]:
                yield port, messages

    @property
    def expects_reports(self) -> bool:
        return any(map(self._is_asked, self.controllers))

    def labels(self) -> dict[str, str]:
        ports = sorted(self._controllers, key=lambda port: self._uses[port] != DEFAULT)
        return {id: c.binding.label for port in ports for id, c in self._controllers[port].controls.items()}

    def forget(self, id: str) -> None:
        for name in set(self._uses.values()):
            if id in self._mappings[name].bindings:
                self._rebind(name, id, None, f"MIDI: {id} has no control now")

    def _sysex(self, port: str) -> list[list[int]]:
        sysex, due = self._mappings[self._uses[port]].sysex, self._sysex_due.get(port)
        if due is not None and self._now < due:
            return []
        # Ticks come late, so the next is counted from when this one was due.
        self._sysex_due[port] = max((due or 0) + sysex.seconds, self._now + sysex.seconds / 2)
        return sysex.at_start * (due is None) + sysex.repeated

    def _attach(self, port: str, name: str) -> None:
        if name not in self._uses.values():
            for warning in self._mappings[name].warnings():
                self._notify(warning)
        self._uses[port] = name
        bindings, may_report = self._mappings[name].bindings, partial(self._may_report, port)
        self._controllers[port] = Controller(self._store, bindings, self._notify, may_report)

    def _may_report(self, port: str, id: str) -> bool:
        """Whether a parameter may jump to a knob's first position. Once a set runs, nothing on air may."""
        if not self._is_asked(port):
            return False
        decks, owner = self._on_air(), id.partition(".")[0]
        is_on_air = owner in decks or (bool(decks) and owner not in (*DECKS, "headphones"))
        return not is_on_air or self._now - self._began < STARTING_SECONDS

    def _is_asked(self, port: str) -> bool:
        """Whether the port's mapping sends SysEx at the start, which asks where the knobs are."""
        return port != OWN and bool(self._mappings[self._uses[port]].sysex.at_start)

    def _learn(self, id: str, port: str, entry: dict[str, Any]) -> None:
        if port not in self._uses:
            self._notify(f"MIDI: nothing was learned for {id}, since the controller went; try again")
            return
        if port != OWN and self._uses[port] == DEFAULT and not self._one_for_all:
            with suppress(UserError):  # it can then still share the default
                mapping = copy_for(self.controllers[port], self._mappings[DEFAULT])
                self._mappings, self._uses[port] = {mapping.name: mapping} | self._mappings, mapping.name
        binding = binding_of(entry)
        self._rebind(self._uses[port], id, entry, f"MIDI: learned {binding.label} ({binding.mode}) for {id}")
        if control := self._controllers[port].controls.get(id):
            control.take_charge()

    def _rebind(self, name: str, id: str, entry: dict[str, Any] | None, news: str) -> None:
        try:
            self._mappings[name] = save_rebound(self._mappings[name], id, entry)
            self._notify(f"{news}; saved in {self._mappings[name].document.path}")
        except UserError as error:
            self._notify(str(error))
            with suppress(UserError):
                self._mappings[name] = rebound(self._mappings[name], id, entry)
                self._notify(f"{news}, for this set only")
        for port, used in self._uses.items():
            if used == name:
                self._controllers[port].rebind(self._mappings[name].bindings)
