"""Makes sense of port names, which each system spells in its own way."""

import re
from collections.abc import Sequence

INPUT = "rt-hpss"
CLIENT = "hpss controller"  # not "rt-hpss ...", so that a search for that name finds one port
# These ports echo what they are sent, so a light would come back as a press.
LOOPBACK = re.compile(r"midi through|iac driver|loopmidi|loopbe", re.IGNORECASE)
DIRECTIONS = ("in", "out", "input", "output", "capture", "playback", "midiin", "midiout")
# Each of these JACK clients stands for many devices.
BRIDGES = ("a2j", "alsa_midi", "Midi-Bridge", "system", "system_midi")


def is_ours(port: str) -> bool:
    return INPUT in port or CLIENT in port


def controller_name(port: str, numbered: bool = False) -> str:
    """Returns a port's name without the numbers that change on replugging. `numbered` is for Windows."""
    port = re.sub(r"^\d+- | \d+$", "", port) if numbered else re.sub(r" \d+:\d+$| \[\d+\]", "", port)
    client, _, rest = port.partition(":")
    return rest if rest.startswith(client) else port


def is_wanted(port: str, wanted: Sequence[str]) -> bool:
    name = port.lower()
    is_named = any(part.lower() in name for part in wanted) if wanted else "midi through" not in name
    return is_named and not is_ours(port)


def _words(port: str, numbered: bool) -> list[str]:
    # A Korg's two ports are "SLIDER/KNOB" and "CTRL" on macOS and Windows.
    name = controller_name(port, numbered).replace("SLIDER/KNOB", "CTRL").lower()
    return [word for word in re.findall(r"[^\W\d_]+|\d+", name) if word not in DIRECTIONS]


def _client(port: str) -> str:
    return re.sub(r"-\d\d$", "", port.partition(":")[0])  # JACK numbers a second client of one name


def output_for(
    port: str, inputs: Sequence[str], outputs: Sequence[str], numbered: bool = False
) -> str | None:
    """Returns the output that leads back to the controller whose input is `port`, if there is one."""
    if LOOPBACK.search(port):
        return None
    if port in outputs:
        return port
    if alike := [output for output in outputs if _words(output, numbered) == _words(port, numbered)]:
        return alike[0]
    ins, outs = ([other for other in ports if _client(other) == _client(port)] for ports in (inputs, outputs))
    return outs[0] if len(ins) == len(outs) == 1 and _client(port) not in BRIDGES else None
