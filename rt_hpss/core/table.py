"""A table of parameters. A parameter's place in it is its slot in C."""

from collections.abc import Iterable, Iterator, Mapping

from ..errors import UserError, unknown
from .parameters import Parameter


class Table:
    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self._by_id = {parameter.id: parameter for parameter in parameters}
        self.slots = {id: slot for slot, id in enumerate(self._by_id)}

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._by_id.values())

    def __contains__(self, id: object) -> bool:
        return id in self._by_id

    def find(self, id: str) -> Parameter:
        if id not in self._by_id:
            raise unknown("parameter", id, self._by_id)
        return self._by_id[id]

    def movable(self, id: str) -> Parameter:
        """Like `find`, for a parameter that may change while audio runs."""
        if not self.find(id).live:
            raise UserError(f"{id} cannot change while audio runs; give it at the start")
        return self._by_id[id]

    def defaults(self) -> dict[str, float]:
        return {parameter.id: float(parameter.default) for parameter in self}

    def in_slots(self, values: Mapping[str, float]) -> list[float]:
        """A number for every slot: the one given, or else the default."""
        return [values.get(parameter.id, parameter.default) for parameter in self]
