"""Where a deck stands, in a form that can be kept and taken up again."""

from dataclasses import dataclass

from .looping import Loop
from .transport import Transport


@dataclass(frozen=True)
class Place:
    seconds: float = 0
    speed: float | None = None
    """It is kept because sync can go beyond the pitch fader's range. With None, the fader decides."""
    loop: Loop | None = None


def place_of(transport: Transport) -> Place:
    return Place(transport.file.position, transport.pitch.speed, transport.looping.running)


def take_up(transport: Transport, place: Place) -> None:
    if place.speed:
        transport.pitch.set_speed(place.speed)
    transport.go_to(place.seconds)
    if place.loop:
        transport.looping.enter(place.loop)
