"""The one owner of a set's controls. MIDI, keys and the console all read and move them here."""

import threading
from collections.abc import Callable, Iterable

from ..core.parameters import Parameter, Table, Value

Listener = Callable[[str, float, object], None]
"""Takes an id, its new number, and whatever moved it. It runs on the mover's thread, so it must be quick."""


class ParameterStore:
    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.table = Table(parameters)
        self._values = self.table.defaults()
        self.absent: frozenset[str] = frozenset()
        """Ids that neither move nor light for now, such as those of a stem that the track lacks."""
        self.waiting: frozenset[str] = frozenset()
        """Ids that move, but are not heard until their stem is ready. No display may show them as heard."""
        self._listeners: tuple[Listener, ...] = ()
        self.lock = threading.RLock()  # so that every listener sees the moves in one order

    def get(self, id: str) -> float:
        return self._values[id]

    def values(self) -> dict[str, float]:
        return dict(self._values)

    def set(self, id: str, value: Value, source: object = None) -> None:
        """Raises UserError for an unknown or fixed parameter, or a value out of range."""
        parameter = self.table.movable(id)
        number = parameter.parse(value)
        with self.lock:
            if id in self.absent:
                return
            if not parameter.action:
                if number == self._values[id]:
                    return
                self._values[id] = number
            for listener in self._listeners:
                listener(id, number, source)

    def show(self, id: str, value: Value) -> None:
        """Updates a value that has changed by itself, or lights a button. No listener is told."""
        self._values[id] = self.table.find(id).parse(value)

    def start_at(self, values: dict[str, float]) -> None:
        """Takes checked first values, fixed parameters among them, and tells nobody."""
        self._values |= values

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Returns the call that ends the subscription."""

        def unsubscribe() -> None:
            with self.lock:
                self._listeners = tuple(other for other in self._listeners if other is not listener)

        with self.lock:
            self._listeners += (listener,)
        return unsubscribe
