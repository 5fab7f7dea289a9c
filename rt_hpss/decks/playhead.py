"""Where a deck is in its track, for displays."""

from dataclasses import dataclass

from .transport import Transport

ENDING_SECONDS = 30


@dataclass(frozen=True)
class Playhead:
    name: str
    seconds: float
    length: float
    speed: float
    """Seconds of the track a second; 0 when it is paused."""
    ending: bool
    """Whether the track will soon run out."""


def playhead_of(transport: Transport) -> Playhead:
    file, length = transport.file, transport.loaded.seconds
    seconds, speed = min(file.position, length), file.speed * file.playing
    ending = not (file.repeat or file.loop) and length - seconds < ENDING_SECONDS * speed
    return Playhead(transport.loaded.name, seconds, length, speed, ending)
