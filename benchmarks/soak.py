"""A set under stress, beside the callbacks of empty_callback.py over the very same minutes.

Two file decks play with every effect on, the console is open in Chromium, MIDI comes in at 1,000 messages
a second, and a Python thread in the program spins. No server is synchronous.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
import soundfile
from empty_callback import Comparison, dropouts_row

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import harness

EFFECTS = "eq.low=-3 eq.mid=2 eq.high=-4 filter.sweep=0.2 echo.send=0.3 reverb.send=0.3"


def be_busy_program():
    from rt_hpss.cli import main

    def spin():
        while True:
            sum(range(1000))

    threading.Thread(target=spin, daemon=True).start()
    main(sys.argv[2:])


def be_flood():
    from rt_hpss.midi import library as midi

    rtmidi = midi.load()
    port = rtmidi.MidiOut(*rtmidi.find_systems(midi.JACK), "flood")
    port.open_port(next(i for i, name in enumerate(port.get_ports()) if "rt-hpss" in name))
    began = time.monotonic()
    for sent in range(10**9):
        port.send_message([0xB0, 20 + sent % 4, 64 + sent // 4 % 64])
        time.sleep(max(0, began + sent / 1000 - time.monotonic()))


def be_awake():
    """Runs only when its core has nothing else to do, and ends with its parent."""
    parent = os.getppid()
    os.sched_setaffinity(0, {int(sys.argv[2])})
    os.setsid()  # Linux may share the processor among sessions first, and this one must not starve the stems
    with suppress(OSError):
        Path("/proc/self/autogroup").write_text("19")
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    while os.getppid() == parent:
        sum(range(100_000))


def keep_cores_awake(stack, server):
    """A virtual machine's core that sleeps can take longer than a period to come back."""
    for core in os.sched_getaffinity(0):
        start(stack, [sys.executable, __file__, "awake", str(core)], server)


def start(stack, command, server, **options):
    process = subprocess.Popen(
        command, env=os.environ | {"JACK_DEFAULT_SERVER": server.name}, text=True, **options
    )
    stack.callback(process.wait)
    stack.callback(process.terminate)
    return process


def family_of(program):
    parent = psutil.Process(program.process.pid)
    return [parent, *parent.children()]


def memory_of(program):
    """In MB. The children that analyse and separate come and go."""
    total = 0
    for process in family_of(program):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def seconds_used(processes):
    return sum(process.cpu_times().user + process.cpu_times().system for process in processes)


def dropouts_of(program):
    return int(re.search(r"dropouts (\d+)", program.said("dropouts")[-1])[1])


def soak(minutes, folder):
    from rt_hpss.demo.music import compose

    soundfile.write(song := folder / "song.wav", np.add(*compose(44100)), 44100)
    flags = ["play", song, song, "--loop", "--set", "play=on", "--set", "pitch=2"]
    flags += [f"--set={stem}.{effect}" for stem in ("harmonic", "percussive") for effect in EFFECTS.split()]
    me, quiet = [sys.executable, __file__], {"stderr": subprocess.DEVNULL}

    with ExitStack() as stack:
        ours, *theirs = (stack.enter_context(harness.JackServer(synchronous=False)) for _ in range(3))
        homes = {f"XDG_{kind}_HOME": str(folder / "home") for kind in ("CONFIG", "DATA", "CACHE")}
        os.environ.update(homes, JACK_DEFAULT_SERVER=ours.name, JACK_NO_START_SERVER="1")
        harness.run("analyse", song, "--stems")
        keep_cores_awake(stack, ours)
        with harness.Program(*flags) as calm:
            time.sleep(2)
            before = seconds_used(family_of(calm))
            time.sleep(10)
            whole_load = (seconds_used(family_of(calm)) - before) / 10

        harness.COMMAND = [*me, "busy_program"]
        program = stack.enter_context(harness.Program(*flags, "--console-port", "0"))
        url = re.search(r"http://\S+", harness.wait_for(lambda: program.said("http://"))[0])[0]
        browser = [
            shutil.which("chromium"),
            "--headless",
            "--disable-gpu",
            "--no-first-run",
            "--window-size=1440,900",
        ]
        browser += [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        browser += [
            "--remote-debugging-port=0",
            f"--user-data-dir={folder}/browser",
        ]  # the port keeps it open
        start(stack, [*browser, *["--no-sandbox"] * (os.geteuid() == 0), url], ours, **quiet)
        empty = Comparison(stack, start, theirs, folder)
        empty.watch(program)
        floods = [start(stack, [*me, "flood"], server, **quiet) for server in (ours, *theirs)]
        time.sleep(20)  # until the browser has started and the rings have gone round

        def reading():
            used = seconds_used([psutil.Process(program.audio_pid())])
            return np.array([dropouts_of(program), *empty.dropouts, used, memory_of(program)])

        readings = [reading()]
        for _ in range(10):
            time.sleep(6 * minutes)
            readings.append(reading())
        assert all(flood.poll() is None for flood in floods)
        assert any(link.status == "ESTABLISHED" for link in family_of(program)[0].net_connections())

    change = readings[-1] - readings[0]
    print(f"| In {minutes:g} minutes | |\n| --- | --- |")
    print(dropouts_row(change[:3]))
    print(empty.rows())
    print(f"| Memory of all its processes, MB | {', '.join(f'{reading[4]:.1f}' for reading in readings)} |")
    print(f"| Audio process, share of a core | {change[3] / 60 / minutes:.1%} |")
    print(f"| All its processes, with no console, flood or busy thread | {whole_load:.1%} |")


if __name__ == "__main__":
    if role := globals().get(f"be_{''.join(sys.argv[1:2])}"):
        role()
    else:
        parser = argparse.ArgumentParser(description=__doc__)
        parser.add_argument("--minutes", type=float, default=10)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            soak(parser.parse_args().minutes, Path(scratch))
