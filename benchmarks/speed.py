"""Each live method's speed beside librosa's `effects.hpss`, in stereo on one core, and its slowest hops.

A speed is the quickest of several rounds in processor time, and the contenders take turns. The slowest hops
go by the clock, as a sound card does, so they need a quiet machine.
"""

import argparse
import os
import subprocess
import sys
import time
from collections import defaultdict

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import librosa
import numpy as np

import rt_hpss
from rt_hpss.core.layout import DEFAULT_LATENCY, LATENCIES, layout_for
from rt_hpss.demo.music import compose
from rt_hpss.engine.bench import block_seconds
from rt_hpss.engine.deck import choose_method
from rt_hpss.hosting.lookup import live_separators

RATE, ROUNDS, HOPS = 44100, 5, 20000
WITH_PARTS = "neural+parts"


def music():
    audio = np.add(*compose(RATE))
    return audio + np.random.default_rng(0).normal(0, 1e-3, audio.shape).astype(np.float32)


def seconds_of(call, *arguments, **options):
    began = time.process_time()
    call(*arguments, **options)
    return time.process_time() - began


def seconds_to_separate(audio, name, latency):
    if name == WITH_PARTS:
        return seconds_of(lambda: rt_hpss.Engine(RATE, latency=latency).stems(audio))
    return seconds_of(rt_hpss.separate, audio, RATE, name, latency=latency)


def slowest_hop(audio, name, latency):
    """The 99.9th percentile, as a share of a hop's time."""
    hop = layout_for(RATE, 2, latency).hop
    times = block_seconds(
        choose_method(name.split("+")[0]), latency, 1, audio, RATE, hop, HOPS, name == WITH_PARTS
    )
    return np.percentile(times, 99.9) * RATE / hop


def serve(audio):
    """Time each case that standard input names, for a run that compares against this installation."""
    for line in sys.stdin:
        print(seconds_to_separate(audio, *line.split()), flush=True)


def timed_rounds(audio, cases, python):
    """The times of librosa, of each case here, and of each under another `python`, if given."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    other = subprocess.Popen([python, __file__, "--serve"], **pipes) if python else None
    peer, here, there = [], defaultdict(list), defaultdict(list)
    for _ in range(ROUNDS):
        peer.append(seconds_of(librosa.effects.hpss, np.ascontiguousarray(audio.T)))
        for case in cases:
            here[case].append(seconds_to_separate(audio, *case))
            if other:
                print(*case, file=other.stdin, flush=True)
                there[case].append(float(other.stdout.readline()))
    if other:
        other.communicate()
    return peer, here, there


def print_table(audio, cases, python):
    if hasattr(os, "sched_setaffinity"):  # the other Python inherits the core
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    peer, here, there = timed_rounds(audio, cases, python)
    seconds = len(audio) / RATE
    titles = ["Method", "Times real time", "Times librosa", *(["Times the other checkout"] if python else [])]
    titles += [f"Slowest hop, {latency}" for latency in LATENCIES]

    def print_row(*cells):
        print("|", " | ".join([*cells, *[""] * (len(titles) - len(cells))]), "|")

    print_row(*titles)
    print_row(*["---"] * len(titles))
    print_row(f"librosa {librosa.__version__}", f"{seconds / min(peer):.1f}", "1")
    for name, latency in cases:
        spent = min(here[name, latency])
        speeds = [f"{seconds / spent:.0f}", f"{min(peer) / spent:.1f}"]
        speeds += [f"{min(there[name, latency]) / spent:.2f}"] if python else []
        if latency == DEFAULT_LATENCY:
            print_row(f"`{name}`", *speeds, *(f"{slowest_hop(audio, name, each):.1%}" for each in LATENCIES))
        else:
            print_row(f"`{name}` at `{latency}`", *speeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(live_separators()), help="by default, all")
    parser.add_argument("--against", metavar="PYTHON", help="the Python of another checkout, to compare with")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    cases = [(name, DEFAULT_LATENCY) for name in options.methods]
    cases += [("neural", "quality"), (WITH_PARTS, DEFAULT_LATENCY)] if "neural" in options.methods else []
    if options.serve:
        serve(music())
    else:
        print_table(music(), cases, options.against)


if __name__ == "__main__":
    main()
