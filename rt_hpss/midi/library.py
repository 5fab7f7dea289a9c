"""RtMidi, through python-rtmidi or, on the Pythons that it has no wheels for, through supriya-midi.

Their inputs and outputs take the same calls. This is the little that differs.
"""

import ctypes
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from ..errors import UserError

MACOS, ALSA, JACK, WINDOWS = 1, 2, 3, 4  # RtMidi's numbers for its systems


@dataclass(frozen=True)
class Library:
    MidiIn: Any
    MidiOut: Any
    systems: Sequence[Any]
    errors: tuple[type[Exception], ...]

    def find_systems(self, *numbers: int) -> list[Any]:
        """Returns those of these MIDI systems that the library was built for, as its own constants."""
        return [each for number in numbers for each in self.systems if each == number]

    def names(self, client: Any) -> list[str]:
        """Returns a client's port names in order. A port that vanishes meanwhile has an empty name."""
        return [self._name(client, number) for number in range(client.get_port_count())]

    def _name(self, client: Any, number: int) -> str:
        try:
            return str(client.get_port_name(number) or "")
        except UnicodeDecodeError as error:  # Windows gives names in its old code page
            return bytes(error.object).decode("latin-1")
        except self.errors:
            return ""


def _python_rtmidi() -> Library:
    import rtmidi

    return Library(rtmidi.MidiIn, rtmidi.MidiOut, rtmidi.get_compiled_api(), (rtmidi.RtMidiError,))


def _supriya_midi() -> Library:
    # A JACK server refuses the wheel's copy of its library, so the system's goes first.
    if sys.platform == "linux":
        with suppress(OSError):
            ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
    import supriya_midi as midi

    return Library(midi.MidiIn, midi.MidiOut, midi.get_compiled_apis(), (midi.RtMidiError, RuntimeError))


def load() -> Library:
    has_wheels = sys.version_info < (3, 13)
    try:
        return _python_rtmidi() if has_wheels or find_spec("rtmidi") else _supriya_midi()
    except (ImportError, OSError) as error:
        package = "python-rtmidi" if has_wheels else "supriya-midi"
        raise UserError(f"no MIDI: {error}; install {package}, and on Linux libasound2") from None
