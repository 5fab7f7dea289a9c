"""Speed and peak memory of the whole-file methods, and `median` against librosa.

The audio is the demo's piece, repeated, in stereo at 44.1 kHz. Speeds are by processor time on one thread.
"""

import argparse
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

import rt_hpss
from rt_hpss.demo.music import compose
from rt_hpss.hosting.lookup import separators
from rt_hpss.offline.separate import stems_of
from rt_hpss.offline.splitting import Splitting

RATE = 44100


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def stream(method: str, options: dict[str, str], second_by_second: list[np.ndarray], seconds: int):
    """Times real time, and peak memory in MB. It runs in a process of its own."""
    blocks = (second_by_second[at % len(second_by_second)] for at in range(seconds))
    how = Splitting(method, whole_file=True, options=options)
    _, spent = timed(lambda: sum(1 for _ in stems_of(how, blocks, RATE, 2)))
    return seconds / spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def theirs(x):
    import librosa

    return librosa.effects.hpss(np.ascontiguousarray(x.T))[1].T


def median_against_librosa(audio: np.ndarray) -> None:
    def ours(x):
        return rt_hpss.separate(x, RATE, "median", True, settings="librosa")[1]

    ours(audio[:RATE]), theirs(audio[:RATE])
    (a, our_time), (b, their_time) = timed(lambda: ours(audio)), timed(lambda: theirs(audio))
    print("\n| `median:whole:settings=librosa` | librosa | Ratio | Largest difference |\n|" + " ---: |" * 4)
    print(
        f"| {our_time:.3f} s | {their_time:.2f} s | {their_time / our_time:.1f}x | {abs(a - b).max():.1e} |"
    )


def main() -> None:
    methods = [name for name, separator in separators().items() if separator.whole and name != "demucs"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=methods)
    parser.add_argument(
        "--seconds", type=int, default=57, help="57 holds the longest piece that any file has"
    )
    parser.add_argument("--paper", action="store_true", help="with settings=paper")
    args = parser.parse_args()
    music = sum(compose(RATE))
    blocks = np.split(music[: len(music) // RATE * RATE], len(music) // RATE)
    print(f"| Method, {args.seconds} s | Times real time | Peak memory |\n| --- | ---: | ---: |")
    for method in args.methods:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            options = {"settings": "paper"} if args.paper and method != "neural" else {}
            speed, memory = pool.submit(stream, method, options, blocks, args.seconds).result()
        print(f"| `{method}` | {speed:.1f} | {memory:.0f} MB |", flush=True)
    if "median" in args.methods:
        median_against_librosa(np.resize(music, (20 * RATE, 2)))


if __name__ == "__main__":
    main()
