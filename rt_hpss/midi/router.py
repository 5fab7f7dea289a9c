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
from .mapping import (
    DEFAULT,
    SHIPPED,
    all_mappings,
    copy_for,
    load_mapping,
    mapping_for,
    rebound,
    save_rebound,
)
from .names import INPUT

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
        self._unplugged: dict[str, str] = {}  # The mapping of each controller that has gone, by its name.
        self._is_own_in_use = False
        self._controllers: dict[str, Controller] = {}
        self._sysex_due: dict[str, float] = {}
        self._now = 0.0
        self._attach(OWN, DEFAULT)

    def connect(self, controllers: Mapping[str, str]) -> None:
        """Takes all connected ports. One that returns starts afresh, since its knobs may have moved."""
        for port in self.controllers.keys() - controllers.keys():
            self._unplugged[name := self.controllers.pop(port)] = self._uses.pop(port)
            self._notify(f"MIDI: {name} is gone; it will be taken up when it returns")
            for control in self._controllers.pop(port).controls.values():
                control.let_go()
            self._sysex_due.pop(port, None)
        for port, name in controllers.items():
            if port not in self.controllers:
                self.controllers[port] = name
                self._unplugged.pop(name, None)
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
                self._is_own_in_use |= port == OWN and not twin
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
        """Returns the label of each parameter's control. Of several, it is that of the first mapping."""
        return {id: label for _, id, label in reversed(list(self._bound()))}

    def forget(self, id: str, label: str | None = None) -> None:
        """Removes the one control that has this label, which by default is the one that `labels` gives."""
        found = (each for each in self._bound() if each[1] == id and label in (None, each[2]))
        if not (bound := next(found, None)):
            raise UserError(f"{(label or 'a control')[:80]} does not move {id} now; nothing was forgotten")
        self._rebind(bound[0], id, None, f"MIDI: forgot that {bound[2]} moves {id}")
        in_use = self._sources()
        others = [
            f"{mapping.bindings[id].label} in {mapping.name}"
            for name, mapping in self._mappings.items()
            if id in mapping.bindings and (name in in_use or mapping.document.path.parent != SHIPPED)
        ]
        if others:
            self._notify(f"MIDI: other mappings keep their controls for {id}: {', '.join(others)}")

    def _sources(self) -> dict[str, str]:
        """Returns the mappings that the DJ plays with, each with the name of a controller that uses it.

        An unplugged controller counts, since it will be back. Our own input is idle in most sets, so beside
        a controller it counts only once something has come through it.
        """
        users = [(self._uses[port], name) for port, name in self.controllers.items()]
        users.sort(key=lambda user: user[0] == DEFAULT)
        users += [(mapping, name) for name, mapping in self._unplugged.items()]
        users += [(DEFAULT, INPUT)] * (self._is_own_in_use or not users)
        sources: dict[str, str] = {}
        for mapping, name in users:
            sources.setdefault(mapping, name)
        return sources

    def _bound(self) -> Iterator[tuple[str, str, str]]:
        """Yields each control's mapping, parameter and label. With several mappings, a label says whose."""
        for name, user in (sources := self._sources()).items():
            for id, binding in self._mappings[name].bindings.items():
                if id in self._store.table:
                    yield name, id, binding.label + f" on {user}" * (len(sources) > 1)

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
        binding, name = binding_of(entry), self._uses[port]
        losers = ", ".join(other for other in self._mappings[name].moved_by(binding) if other != id)
        news = f"MIDI: learned {binding.label} ({binding.mode}) for {id}"
        self._rebind(name, id, entry, f"{news}, in place of {losers}" if losers else news)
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
