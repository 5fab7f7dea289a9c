"""Where a deck is in its track: for displays, and for resuming a set."""

from dataclasses import dataclass

from ...core.stems import DRUMS
from ..analysis.keys import transposed
from ..stored_stems import Spans
from .looping import Loop
from .transport import Transport

ENDING_SECONDS = 30


@dataclass(frozen=True)
class Place:
    seconds: float = 0
    speed: float | None = None
    """The deck's speed, which sync can take beyond the pitch fader's range. With None, the fader decides."""
    loop: Loop | None = None


def place_of(transport: Transport) -> Place:
    return Place(transport.file.position, transport.pitch.speed, transport.looping.running)


def take_up(transport: Transport, place: Place) -> None:
    if place.speed:
        transport.pitch.set_speed(place.speed)
    transport.go_to(place.seconds)
    if place.loop:
        transport.looping.enter(place.loop)


@dataclass(frozen=True)
class Playhead:
    name: str
    """The name of the file."""
    artist: str
    title: str
    key: str
    seconds: float
    length: float
    speed: float
    """Seconds of the track a second; 0 when it is paused."""
    pace: float
    """The speed that it would have if it were playing, with no nudge."""
    ending: bool
    """Whether the track will soon run out."""
    waiting: bool
    """Whether a press waits for the decoder."""
    unsure: bool
    """Whether its grid needs checking by ear."""
    gain: float
    """The auto gain, in dB."""
    stored: Spans
    """Where its method's stored stems are ready."""


def playhead_of(transport: Transport) -> Playhead:
    file, loaded, length = transport.file, transport.loaded, transport.loaded.seconds
    seconds, speed = min(file.position, length), file.speed * file.playing
    ending = not (file.repeat or file.loop) and length - seconds < ENDING_SECONDS * speed
    names = loaded.name, loaded.artist, loaded.title, transposed(loaded.key, file.semitones)
    states = ending, transport.is_waiting, loaded.is_unsure
    spans = next((stored.spans for stored in file.choice.get(DRUMS, ())), ())
    stored = tuple((max(start, 0), min(end, length)) for start, end in spans)
    return Playhead(*names, seconds, length, speed, transport.pitch.speed, *states, file.gain, stored)
