"""A callback that makes no sound, to tell the machine's dropouts from ours.

Two of them run, each on a JACK server of its own, with the same MIDI clients as a set. One returns at once.
The other spins for as long as the set's callback usually works, so a stall of the machine leaves it the same
time to spare.
"""

import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import PERIOD, RATE

from rt_hpss.live.cards import Callback
from rt_hpss.live.devices import find_device, list_devices, open_stream, plan_route
from rt_hpss.live.shared_memory import Shared
from rt_hpss.midi.service import Midi
from rt_hpss.native import ffi, lib
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.store import ParameterStore

STATE = "typedef struct { double busy, period; int dropouts, overlong; } state;"
SOURCE = f"""
#include <string.h>
#include <time.h>
{STATE}
static double now(void) {{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}}
int empty(void *in, void *out, unsigned long frames, void *times, unsigned long flags, state *s) {{
    double began = now(), last = began, worked = 0, next;
    for (; worked < s->busy; last = next) /* time in which it did not run is no work */
        if ((next = now()) - last < 5e-6) worked += next - last;
    memset(out, 0, frames * 8);
    s->dropouts += (flags & 15) != 0;
    s->overlong += last - began > s->period;
    return 0;
}}
"""


class Comparison:
    """Times each callback of a `Program`, and keeps an empty one as busy. `start` runs a command on a server,
    and `servers` are the busy callback's and the idle one's."""

    def __init__(self, stack, start, servers, folder):
        compiler = ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", folder / "empty.so"]
        subprocess.run(compiler, input=SOURCE, text=True, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        command = [sys.executable, __file__, folder / "empty.so"]
        self._empties = [start(stack, command, server, **pipes) for server in servers]
        for empty in self._empties:
            empty.stdout.readline()
        self._stack, self._seconds = stack, []
        self.dropouts = self._overlong = (0, 0)
        """The busy and the idle callback's, as of half a second ago at most."""

    def watch(self, program):
        files = Path(f"/proc/{program.process.pid}/fd").iterdir()
        shared = Shared(
            os.open(next(each for each in files if "/dev/shm/rt-hpss-" in os.path.realpath(each)), os.O_RDWR)
        )
        self._shared = shared
        ring, closing = np.frombuffer(ffi.buffer(shared.struct.block_seconds), np.float32), threading.Event()

        def follow():
            seen = shared.count("blocks")
            while not closing.wait(0.5):
                blocks = np.arange(seen, seen := shared.count("blocks"))
                self._seconds.append(seconds := ring[blocks % lib.HPSS_TIMED_BLOCKS])
                for empty, busy in zip(
                    self._empties, (np.median(seconds) if len(seconds) else 0, 0), strict=True
                ):
                    print(busy, file=empty.stdin, flush=True)
                counts = (map(int, empty.stdout.readline().split()) for empty in self._empties)
                self.dropouts, self._overlong = zip(*counts, strict=True)

        (thread := threading.Thread(target=follow)).start()
        self._stack.callback(thread.join)
        self._stack.callback(closing.set)

    def rows(self):
        shares = np.concatenate(self._seconds) * RATE / PERIOD
        usual = ", ".join(f"{share:.0%}" for share in np.percentile(shares, [50, 99, 99.9]))
        return (
            f"| Our dropouts in which a deck's feed had run out | {self._shared.count('starved')} |\n"
            f"| A callback's share of its period: median, 99th and 99.9th percentile | {usual} |\n"
            f"| Callbacks over a period long: ours, busy | {sum(shares > 1)}, {self._overlong[0]} |"
        )


def dropouts_row(counts):
    return f"| Dropouts: ours, busy, idle | {', '.join(f'{n:.0f}' for n in counts)} |"


def serve(library):
    """Each line that it reads is the seconds to spin, and is answered with its counts so far."""
    ffi.cdef(f"{STATE} int empty(void);")
    library, state = ffi.dlopen(library), ffi.new("state *", {"period": PERIOD / RATE})
    route = plan_route(None, find_device(list_devices(), "output", None), 0, 2, RATE, 0)
    stream = open_stream(route, Callback(library.empty, state), lambda text: None)
    with Midi(ParameterStore(session_parameters([True, True])), lambda text: None):
        print(flush=True)
        for line in sys.stdin:
            state.busy = float(line)
            print(state.dropouts, state.overlong, flush=True)
    stream.close()


if __name__ == "__main__":
    serve(sys.argv[1])
