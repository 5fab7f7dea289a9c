"""What a sound card is, and what to open on it, whichever driver it comes from."""

from dataclasses import dataclass
from typing import Any

JACK, WASAPI, ASIO = "JACK Audio Connection Kit", "Windows WASAPI", "ASIO"


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    """As the desktop shows it."""
    system: str
    """Such as ALSA, PipeWire or Core Audio. Both sides of a stream must be on one."""
    key: str
    """Finds this very card again after it has been unplugged."""
    inputs: int
    outputs: int
    rate: float
    default: tuple[str, ...] = ()
    """Holds "input" or "output" where it is its system's choice."""
    positions: str = ""
    """On a desktop's server, what its channels are called there."""
    monitors: str = ""
    """The key of the output that this input listens to."""
    is_virtual: bool = False
    """It claims channels that the card behind it may not have, and folds them into those that it has."""
    is_exclusive: bool = False
    """It is to be opened past Windows' mixer, which keeps other programs off it."""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.system}{', exclusive' * self.is_exclusive})"

    def channels(self, kind: str) -> int:
        return self.inputs if kind == "input" else self.outputs


@dataclass(frozen=True)
class Route:
    """What to open. A desktop's server and WASAPI are always opened with all of a card's channels."""

    source: Device | None
    sink: Device
    input_channels: int
    output_channels: int
    rate: float
    block: int
    client: str = "rt-hpss"
    """Its name on a desktop's server."""


@dataclass(frozen=True)
class Callback:
    """A PaStreamCallback in C, and its user data."""

    function: Any
    data: Any
