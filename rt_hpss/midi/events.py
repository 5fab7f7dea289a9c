"""The MIDI messages that can move a control."""

from collections.abc import Sequence
from dataclasses import dataclass

CC, NOTE, BEND = "cc", "note", "pitch_bend"
STATUS = {NOTE: 0x90, CC: 0xB0, BEND: 0xE0}
NOTE_OFF, CLOCK = 0x80, 0xF8
FINE = 32
"""A 14-bit control sends its low byte on the CC that is this much above its high byte's."""


@dataclass(frozen=True)
class Event:
    kind: str
    channel: int
    """From 1 to 16."""
    number: int
    """The number of the CC or the note, or 0 for pitch bend."""
    value: int
    """Up to 127, or 16,383 for pitch bend. A note's release is 0."""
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
