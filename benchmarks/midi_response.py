"""How soon a CC is heard, how well MIDI clock is followed, and how soon MIDI is back, on a JACK dummy server.

python benchmarks/midi_response.py
"""

import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import PERIOD, RATE, JackServer, Program, probe, wait_for

from rt_hpss.session.presets import load_preset

MOVES, SPACING, TEMPO = 100, RATE // 10, 128
MAPPING = """version = 1
[controls]
"a.harmonic.gain" = { cc = 20, takeover = false }
"a.percussive.gain" = { cc = 20, takeover = false }
"a.focus" = { cc = 30, takeover = false }
"""


def delays(server, flood):
    """Samples from each CC to the first sample that it changes, less the loop's own period."""
    sent = RATE + SPACING * np.arange(MOVES) + np.random.default_rng(0).integers(0, PERIOD, MOVES)
    length = int(sent[-1]) + 2 * SPACING
    midi = [(int(frame), [0xB0, 20, 127 * (i % 2)]) for i, frame in enumerate(sent)]
    midi += [(frame, [0xB0, 30, frame % 127]) for frame in range(0, length, RATE // 1000) if flood]
    heard = probe(server, np.full((length, 2), 0.25, np.float32), midi)[:, 0]
    changes = np.flatnonzero(abs(np.diff(heard)) > 1e-4) + 1
    return changes[np.searchsorted(changes, sent)] - sent - PERIOD


def seconds_until(condition):
    start = time.monotonic()
    wait_for(condition)
    return time.monotonic() - start


def measure(server, mapping):
    with Program("live", "--mapping", mapping, "--save-preset", "end") as live:
        for name, flood in (("alone", False), ("among 1,000 other CCs a second", True)):
            late = delays(server, flood)
            spread = f"median {np.median(late):.0f}, worst {late.max()} samples"
            yield (
                f"CC to sound, {name}",
                f"{spread}; {(late <= 2 * PERIOD).sum()} of {MOVES} within two blocks",
            )
        clock = [(round(RATE * 60 / TEMPO / 24 * pulse), [0xF8]) for pulse in range(24 * 12 + 1)]
        probe(server, np.zeros((clock[-1][0] + SPACING, 2), np.float32), clock)
        server.stop(signal.SIGKILL)
        wait_for(lambda: live.said("waiting for"))
        server.start()
        back = seconds_until(lambda: live.said("the sound is back") and live.said("MIDI is back"))
        yield "Restarted server to working MIDI", f"{back:.2f} s"
        live.process.send_signal(signal.SIGINT)
        yield "Ctrl-C to exit", f"{seconds_until(lambda: live.process.poll() is not None):.2f} s"
    yield f"Tempo after 12 beats of clock at {TEMPO} BPM", f"{load_preset('end')['tempo']} BPM"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(XDG_CONFIG_HOME=folder, JACK_NO_START_SERVER="1", JACK_NO_AUDIO_RESERVATION="1")
        mapping = Path(folder, "mapping.toml")
        mapping.write_text(MAPPING)
        with JackServer() as server:
            os.environ["JACK_DEFAULT_SERVER"] = server.name
            print(f"| MIDI at {RATE} Hz, blocks of {PERIOD} | Measured |\n| --- | --- |")
            for name, figure in measure(server, mapping):
                print(f"| {name} | {figure} |", flush=True)
