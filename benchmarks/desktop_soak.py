"""Clicks in what a PipeWire card plays under CPU load, beside a callback that does next to nothing.

Two file decks play with the default method, and a steady tone is on air. The other callback copies the
same tone to a second card over the very same minutes. Four processes spin for each core.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import harness
from desktop import Desktop

PERIOD, LEVEL = 101, 0.25  # a prime number of samples, so that no lost block goes unseen
TONE = np.float32(LEVEL * np.sin(2 * np.pi * np.arange(PERIOD) / PERIOD))
EMPTY_CALLBACK = f"""
int empty(void *in, float *out, unsigned long frames, void *times, unsigned long flags, float *tone) {{
    static int at;
    for (unsigned long i = 0; i < frames; i++, at = (at + 1) % {PERIOD})
        out[2 * i] = out[2 * i + 1] = tone[at];
    return 0;
}}
"""


def be_empty_callback(library):
    from rt_hpss.live.cards import Callback
    from rt_hpss.live.devices import find_device, list_devices, open_stream, plan_route
    from rt_hpss.native import ffi, floats

    ffi.cdef("int empty(const void *, void *, unsigned long, const void *, unsigned long, void *);")
    library, tone = ffi.dlopen(library), floats(TONE)
    route = plan_route(None, find_device(list_devices(), "output", "Second"), 0, 2, harness.RATE, 0)
    stream = open_stream(route, Callback(library.empty, tone), print)
    while stream.active:
        time.sleep(1)


def clicks_in(audio):
    """Places where a sample is not what the two before it foretell. Those within 10 ms count as one."""
    assert audio.std() > 0.6 * LEVEL, "the tone is missing"
    error = audio[2:] - 2 * np.cos(2 * np.pi / PERIOD) * audio[1:-1] + audio[:-2]
    return int(
        (np.diff(np.flatnonzero(abs(error) > 0.001), prepend=-harness.RATE) > harness.RATE // 100).sum()
    )


def soak(minutes, folder):
    from rt_hpss.demo.music import compose

    soundfile.write(folder / "tone.wav", np.tile(TONE, 5000), harness.RATE, "FLOAT")
    soundfile.write(folder / "song.wav", np.add(*compose(44100)), 44100)
    compiler = ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", folder / "empty.so"]
    subprocess.run(compiler, input=EMPTY_CALLBACK, text=True, check=True)
    flags = ["play", folder / "tone.wav", folder / "song.wav", "--loop", "--output", "Laptop"]
    flags += ["--set", "play=on", "--set", "crossfader=-1"]
    with Desktop("PipeWire") as desktop:
        os.environ.update(desktop.environment, JACK_DEFAULT_SERVER="absent", JACK_NO_START_SERVER="1")
        desktop.plug("second", "Second Card")
        desktop.spawn(sys.executable, __file__, "--empty-callback", folder / "empty.so")
        with (
            harness.Program(*flags) as play,
            desktop.recording("laptop") as ours,
            desktop.recording("second") as other,
        ):
            for _ in range(4 * os.cpu_count()):
                desktop.spawn(sys.executable, "-c", "while True: pass")
            time.sleep(5 + 60 * minutes)
            counts = [clicks_in(heard()[5 * harness.RATE :, 0]) for heard in (ours, other)]
            print(*play.said("priority"), play.said("dropouts")[-1], sep="")
    print(f"In {minutes:g} minutes: {counts[0]} clicks, and {counts[1]} from the empty callback")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=3)
    parser.add_argument("--empty-callback", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.empty_callback:
        be_empty_callback(arguments.empty_callback)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            soak(arguments.minutes, Path(scratch))
