"""MIDI control: ports, mappings, learning, lights and clock."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .service import Midi

__all__ = ["Midi"]


def __getattr__(name: str) -> Any:
    """Loads late, so that the MIDI process starts without NumPy and the engine."""
    if name != "Midi":
        raise AttributeError(name)
    from .service import Midi

    return Midi
