"""Each live method's speed beside librosa's `effects.hpss`, in stereo on one core, and its slowest hops."""

import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import librosa
import numpy as np

import rt_hpss
from rt_hpss.core.layout import LATENCIES, layout_for
from rt_hpss.demo.music import compose
from rt_hpss.engine.bench import block_seconds
from rt_hpss.engine.deck import choose_method
from rt_hpss.hosting.lookup import live_separators

RATE, HOPS = 44100, 20000


def best_seconds(call, *arguments):
    """The quickest of three runs."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        call(*arguments)
        times.append(time.perf_counter() - began)
    return min(times)


def main():
    audio = np.add(*compose(RATE))
    audio += np.random.default_rng(0).normal(0, 1e-3, audio.shape).astype(np.float32)
    seconds, peer = len(audio) / RATE, best_seconds(librosa.effects.hpss, np.ascontiguousarray(audio.T))
    print(
        f"| Method | Times real time | Times librosa | {' | '.join(f'Slowest hop, {x}' for x in LATENCIES)} |"
    )
    print("| --- " * 6 + "|")
    print(f"| librosa {librosa.__version__} | {seconds / peer:.1f} | 1 | | | |")
    for name in live_separators():
        spent, loads = best_seconds(rt_hpss.separate, audio, RATE, name), []
        for latency in LATENCIES:
            hop = layout_for(RATE, 2, latency).hop
            times = block_seconds(choose_method(name), latency, 1, audio, RATE, hop, HOPS)
            loads.append(f"{np.percentile(times, 99.9) * RATE / hop:.1%}")
        print(f"| `{name}` | {seconds / spent:.0f} | {peer / spent:.0f} | {' | '.join(loads)} |")


if __name__ == "__main__":
    main()
