"""The MIDI messages that can move a control."""

from collections.abc import Sequence
from dataclasses import dataclass

CC, NOTE, BEND = "cc", "note", "pitch_bend"
STATUS = {NOTE: 0x90, CC: 0xB0, BEND: 0xE0}
NOTE_OFF, CLOCK = 0x80, 0xF8
FINE = 32
"""A 14-bit controller's low byte comes on this much higher a number."""


@dataclass(frozen=True)
class Event:
    kind: str
    channel: int
    """From 1."""
    number: int
    """0 for pitch bend."""
    value: int
    """0 for a note's release; 14 bits for pitch bend."""
    seconds: float


def event_of(message: Sequence[int], seconds: float) -> Event | None:
    if len(message) != 3 or max(message[1:]) > 127:
        return None
    status, channel, (first, second) = message[0] & 0xF0, (message[0] & 0x0F) + 1, message[1:]
    if status == STATUS[BEND]:
        return Event(BEND, channel, 0, second << 7 | first, seconds)
    if status == STATUS[CC]:
        return Event(CC, channel, first, second, seconds)
    if status in (STATUS[NOTE], NOTE_OFF):
        return Event(NOTE, channel, first, 0 if status == NOTE_OFF else second, seconds)
    return None
