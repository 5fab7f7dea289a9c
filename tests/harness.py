"""A real JACK server with no sound card, a probe to wire to it, and the program as users run it."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

import numpy as np

from rt_hpss.core.locks import locked

COMMAND = [sys.executable, "-P", "-m", "rt_hpss"]
RELEASED = Path(__file__).with_name("released")
RATE, PERIOD = 48000, 256
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, that gives no warning either


def wait_for(condition, seconds=20):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {condition}"
        time.sleep(0.01)
    return value


def run(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=120, **options
    )


def refusal(*arguments, **options):
    """The one line that the program gives for bad input."""
    result = run(*arguments, **options)
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert "; " in result.stderr, "it should name a cure"
    return result.stderr


class JackServer:
    """Synchronous by default: it waits for every client, so no block is lost on a busy machine."""

    def __init__(self, synchronous=True):
        self._mode = ["-S", "-t", "150"] if synchronous else []  # it waits ten times this many ms
        # A few names are used again and again, since each killed server keeps a place in JACK's registry.
        for number in count():
            self.name = f"rt-hpss-test-{number}"
            self._claim = ExitStack()
            if self._claim.enter_context(locked(Path(tempfile.gettempdir(), f"{self.name}.lock"))):
                return
            self._claim.close()

    def start(self, log=subprocess.DEVNULL):
        driver = f"-d dummy -r {RATE} -p {PERIOD} -C 4 -P 4".split()
        quiet = {"stdout": log, "stderr": log}
        self.process = subprocess.Popen(["jackd", "-n", self.name, "-R", *self._mode, *driver], **quiet)
        check = ["jack_wait", "-s", self.name, "-c"]
        wait_for(lambda: subprocess.run(check, capture_output=True, text=True).stdout.strip() == "running")

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def ports(self):
        return subprocess.run(
            ["jack_lsp", "-s", self.name], capture_output=True, text=True
        ).stdout.splitlines()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._claim.close()


class Program:
    """`rt-hpss live` or `play`, running with no terminal. Entering waits until it plays."""

    def __init__(self, *arguments, **options):
        self.lines = []
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.process = subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **pipes, **options)
        self._reader = threading.Thread(
            target=lambda: [self.lines.append(line) for line in self.process.stdout]
        )
        self._reader.start()

    def said(self, words):
        return [line for line in self.lines if words in line]

    def audio_pid(self):
        return self.child_pid("live.worker")

    def child_pid(self, module):
        for task in Path(f"/proc/{self.process.pid}/task").iterdir():
            for pid in (task / "children").read_text().split():
                if module in Path(f"/proc/{pid}/cmdline").read_text():
                    return int(pid)
        return None

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.wait()

    def wait(self):
        try:
            return self.process.wait(40)
        finally:
            self.process.kill()
            self._reader.join()

    def __enter__(self):
        try:
            wait_for(lambda: self.said("playing") or self.process.poll() is not None, 60)
            assert self.said("playing"), self.lines
        except AssertionError:
            self.stop()  # or it would keep the tests from ending
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        assert not self.said("Traceback"), "".join(self.lines)


def _probe(server, audio, midi, outputs, pipe):
    import jack

    client = jack.Client("probe", servername=server, no_start_server=True)
    sends = [client.outports.register(f"send_{i}") for i in range(audio.shape[1])]
    hears = [client.inports.register(f"hear_{i}") for i in range(outputs)]
    keys = client.midi_outports.register("keys")
    heard, done, at = np.zeros((len(audio), outputs), np.float32), threading.Event(), None
    due = sorted(midi, key=lambda event: event[0])[::-1]

    @client.set_process_callback
    def process(frames):
        nonlocal at
        keys.clear_buffer()
        running = at is not None and 0 <= at <= len(audio) - frames
        for i, port in enumerate(hears):  # before writing: the buffers may be the same
            if running:
                heard[at : at + frames, i] = port.get_array()
        for i, port in enumerate(sends):
            port.get_array()[:] = audio[at : at + frames, i] if running else 0
        while running and due and due[-1][0] < at + frames:
            frame, message = due.pop()
            keys.write_midi_event(max(frame - at, 0), bytes(message))
        if at is not None:
            at += frames
            if at >= len(audio):
                done.set()

    client.activate()
    for i, port in enumerate(sends):
        for old in client.get_all_connections(f"PortAudio:in_{i}"):
            client.disconnect(old, f"PortAudio:in_{i}")
        client.connect(port, f"PortAudio:in_{i}")
    for i, port in enumerate(hears):
        client.connect(f"PortAudio:out_{i}", port)
    if midi:
        client.connect(keys, wait_for(lambda: client.get_ports("rt-hpss", is_midi=True, is_input=True))[0])
    at = -4 * client.blocksize
    done.wait(len(audio) / RATE + 30)
    client.deactivate()
    client.close()
    pipe.send(heard)


def probe(server, audio, midi=(), outputs=2):
    """Plays `(frames, channels)` into the program and returns what came out of it, a period late.

    `midi` holds (frame, bytes) to send on the way. With no channels it only listens. It runs in a process
    of its own, since the JACK library does not outlive a server.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(
        target=_probe, args=(server.name, audio, list(midi), outputs, theirs), daemon=True
    )
    process.start()
    theirs.close()
    try:
        return ours.recv()[: len(audio) // PERIOD * PERIOD]
    finally:
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)
        process.join()


def listen(server, seconds, midi=(), outputs=2):
    return probe(server, np.zeros((int(seconds * RATE), 0), np.float32), midi, outputs)
