"""What the user has chosen on PipeWire, which libpulse can change and cannot read."""

import re
import subprocess
from contextlib import suppress

from .server import PATIENCE_SECONDS

CHOSEN_SINK = "default.configured.audio.sink"
ENTRY = re.compile(r"id:(\d+) key:'([^']*)' value:'(.*)' type:")


def _run(*arguments: str) -> str | None:
    with suppress(OSError, subprocess.SubprocessError):
        command = ["pw-metadata", "-n", "default", *arguments]
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, check=True)
        return done.stdout.decode(errors="replace")
    return None


def read_metadata() -> dict[tuple[int, str], str] | None:
    """By object and key. None without PipeWire's own tools."""
    output = _run()
    return None if output is None else {(int(id), key): value for id, key, value in ENTRY.findall(output)}


def choose_sink(value: str) -> None:
    """Takes what `CHOSEN_SINK` once held. An empty one leaves the choice to the session manager."""
    _run(*(("0", CHOSEN_SINK, value, "Spa:String:JSON") if value else ("-d", "0", CHOSEN_SINK)))
