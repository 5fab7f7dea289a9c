"""Passes a controller's messages to the controls of its mapping, and keeps its lights up to date."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from ..session.store import ParameterStore
from .binding import BUTTONS, FOURTEEN_BIT, Binding
from .control import Control
from .events import Event


class Controller:
    """Holds a `Control` for each binding whose parameter this set has. `may_report` is passed on to them."""

    def __init__(
        self,
        store: ParameterStore,
        bindings: Mapping[str, Binding],
        notify: Callable[[str], None] = lambda text: None,
        may_report: Callable[[str], bool] = lambda id: False,
    ) -> None:
        self._store, self._notify, self._may_report = store, notify, may_report
        self.controls: dict[str, Control] = {}
        self._down: set[tuple[str, int | None]] = set()
        self.rebind(bindings)

    def rebind(self, bindings: Mapping[str, Binding]) -> None:
        """Takes new bindings. A control whose binding is unchanged need not pick its parameter up again."""
        kept = {id: control for id, control in self.controls.items() if control.binding == bindings.get(id)}
        self.controls = {
            id: kept.get(id) or Control(self._store, id, binding, self._notify, self._may_report)
            for id, binding in bindings.items()
            if id in self._store.table
        }
        self._listeners: dict[tuple[str, int], list[Control]] = defaultdict(list)
        for control in self.controls.values():
            for number in control.binding.numbers:
                self._listeners[control.binding.kind, number].append(control)
        self._paired = [c for c in self.controls.values() if c.binding.mode == FOURTEEN_BIT]
        self._shown: dict[Control, list[list[int]]] = {c: [] for c in self.controls.values() if c.binding.led}

    def on_event(self, event: Event) -> bool:
        """Passes an event to the controls that are bound to it, and returns whether there were any."""
        (self._down.add if event.value else self._down.discard)((event.kind, event.number))
        listeners = self._listeners.get((event.kind, event.number), ())
        listeners = [control for control in listeners if control.binding.channel in (None, event.channel)]
        shifted = [control for control in listeners if (event.kind, control.binding.shift) in self._down]
        controls = shifted or [control for control in listeners if control.binding.shift is None]
        if not event.value:  # shift may have changed since the press
            controls += [control for control in listeners if control.is_held and control not in controls]
        for control in controls:
            control.on_event(event)
            if control in self._shown and control.binding.mode in BUTTONS:
                self._shown[control] = []  # many buttons light themselves while they are held
        return bool(controls)

    def tick(self, seconds: float) -> None:
        for control in self._paired:
            control.tick(seconds)

    def lights(self, dark: bool = False) -> list[list[int]]:
        """Returns the messages that bring the controller's lights up to date."""
        messages = []
        for control, shown in self._shown.items():
            if (light := control.light(dark)) != shown:
                self._shown[control] = light
                messages += light
        return messages
