"""What the terminal and the console ask of the set's MIDI, which they do not import."""

import sys
from typing import Protocol

HAS_OWN_PORT = sys.platform != "win32"  # Windows has no virtual ports.


class MidiLearning(Protocol):
    problem: str | None
    """Why there is no MIDI, and what to do about it."""

    @property
    def learning(self) -> str | None:
        """The id of the parameter that waits for a control to move."""

    @property
    def controllers(self) -> list[str]: ...

    def learn(self, id: str | None) -> None: ...

    def forget(self, id: str, label: str | None = None) -> None: ...

    def bindings(self) -> dict[str, str]: ...
