"""How many of three suites' LV2 plugins load and run, and how many give the samples that lv2apply gives.

Needs Debian's mda-lv2, swh-lv2, x42-plugins and lilv-utils. Each plugin gets a process of its own, at its
default settings, on the master. `--verbose` also names every plugin that falls short.
"""

import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

from rt_hpss.core.notices import telling
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup
from rt_hpss.errors import UserError
from rt_hpss.hosting import lilv
from rt_hpss.hosting.placement import Placement, find_effect

SUITES = {"mda-lv2": "drobilla.net/plugins/mda", "swh-lv2": "plugin.org.uk", "x42-plugins": "gareus.org"}
RATE, SECONDS = 48000, 0.25
NOISE = (0.1 * np.random.default_rng(0).standard_normal((int(RATE * SECONDS), 2))).astype(np.float32)


def by_lv2apply(uri, audio, controls):
    """None if lv2apply cannot run it, or does not give the same samples twice."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, audio, RATE, "FLOAT")
        outputs = []
        for _ in range(2):
            if subprocess.run(
                ["lv2apply", "-i", source, "-o", result, *controls, uri], capture_output=True
            ).returncode:
                return None
            outputs.append(soundfile.read(result, dtype="float32", always_2d=True)[0])
    return outputs[0] if outputs[0].shape == audio.shape and np.array_equal(*outputs) else None


def try_out(uri, pipe):
    ports = lilv.ports_of(lilv.installed()[uri])
    mono = sum(port.is_("AudioPort", "InputPort") for port in ports) == 1
    audio, troubles = np.ascontiguousarray(NOISE[:, : 1 if mono else 2]), []
    setup = Setup(
        (choose_method("median"),), ("normal",), {"master.limiter": 0}, (Placement("master", "x", uri),)
    )
    try:
        mixer = Mixer(RATE, audio.shape[1], setup)
    except UserError as error:
        return pipe.send((["failed"], None, str(error)))
    began = time.process_time()
    with telling(troubles.append):
        heard = mixer.process([audio], [audio])
    load = (time.process_time() - began) / SECONDS
    if troubles:
        return pipe.send((["failed"], None, troubles[0]))
    # lv2apply takes a default that is a share of the sample rate for Hz, so it is told those.
    shares = [port for port in ports if port.is_("sampleRate") and port.low <= port.default <= port.high]
    controls = [word for port in shares for word in ("-c", port.symbol, str(port.default * RATE))]
    if (expected := by_lv2apply(uri, audio, controls)) is None:
        return pipe.send((["run"], load, ""))
    gap = abs(heard - expected).max()
    return pipe.send(
        (["run", "compared", *["same"] * int(gap < 1e-6)], load, f"differs by {gap:.2g}" * int(gap >= 1e-6))
    )


def outcome(uri):
    """What to count it as, its load, and a remark."""
    try:
        find_effect(uri)
    except UserError as error:
        return (["no effect"], None, "") if "not an effect" in str(error) else (["refused"], None, str(error))
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=try_out, args=(uri, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(30) else (["failed"], None, "hung")
    except EOFError:
        return ["failed"], None, "crashed"
    finally:
        process.kill()
        process.join()


def main():
    print("| Suite | Installed | Not effects | Refused | Failed | Run |", end=" ")
    print("Same as lv2apply | Median load | Highest load |")
    print("| --- |" + " ---: |" * 8)
    for suite, mark in SUITES.items():
        uris, counts, loads = [uri for uri in lilv.installed() if mark in uri], Counter(), []
        for uri in uris:
            kinds, load, remark = outcome(uri)
            counts.update(kinds)
            loads += [] if load is None else [load]
            if remark and "--verbose" in sys.argv:
                print(f"{uri}: {remark}", file=sys.stderr)
        cells = [suite, len(uris), *(counts[kind] for kind in ("no effect", "refused", "failed", "run"))]
        cells += [
            f"{counts['same']} of {counts['compared']}",
            *(f"{f(loads or [0]):.1%}" for f in (np.median, max)),
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
