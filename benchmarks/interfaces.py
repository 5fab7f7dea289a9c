"""Times each command and Python function on short and long inputs, against librosa's hpss in the same run.

A command is timed from start to exit, against a script that loads, splits and writes the same file with
librosa. A function is timed in a process that has called it once before. Put `taskset -c 0` before this for
one core.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import librosa
import numpy as np
import soundfile

import rt_hpss
from rt_hpss.core.text import table_lines
from rt_hpss.demo.music import compose

RATE, FORMATS = 44100, ("wav", "flac", "mp3")
LIBROSA = """import sys, librosa, soundfile
audio, rate = librosa.load(sys.argv[1], sr=None, mono=False)
for name, stem in zip("hp", librosa.effects.hpss(audio)):
    soundfile.write(name + ".wav", stem.T, rate, "FLOAT")"""
COMMANDS = (
    "separate -o out --latency normal",
    "separate -o out --whole-file",
    "separate -o out --stems drums,bass,other,vocals",
    "render -o out.wav --drums -inf",
    "render -o out.wav --drums -inf --whole-file",
    "drums -o out",
    "analyse",
    "analyse --stems",
)
FUNCTIONS = {
    "separate": lambda audio: rt_hpss.separate(audio, RATE),
    "separate(whole_file=True)": lambda audio: rt_hpss.separate(audio, RATE, whole_file=True),
    "stems": lambda audio: rt_hpss.stems(audio, RATE),
    "Engine.process": lambda audio: rt_hpss.Engine(RATE).process(audio),
}


def seconds_for(work, repeats):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def run(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        surroundings = os.environ | {"XDG_CACHE_HOME": folder}
        subprocess.run(
            [sys.executable, "-P", *arguments], cwd=folder, env=surroundings, check=True, capture_output=True
        )


def row(name, ours, theirs):
    return [name, *(f"{our:.3g} s, {their / our:.1f}x" for our, their in zip(ours, theirs, strict=True))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.1, 20, 300])
    parser.add_argument("--formats", nargs="*", default=FORMATS)
    parser.add_argument("--only", default="", help="time only what has this in its name")
    args = parser.parse_args()
    music, rows = sum(compose(RATE)), []
    clips = [(np.resize(music, (int(each * RATE), 2)), 1 if each > 100 else 3) for each in args.seconds]

    def calls(function):
        function(music[:RATE])
        return [seconds_for(partial(function, audio), repeats) for audio, repeats in clips]

    theirs = calls(lambda audio: librosa.effects.hpss(np.ascontiguousarray(audio.T)))
    rows += [row("librosa's function", theirs, theirs)]
    rows += [
        row(f"`{name}`", calls(function), theirs) for name, function in FUNCTIONS.items() if args.only in name
    ]
    with tempfile.TemporaryDirectory() as folder:
        for format in args.formats:
            files = [(Path(folder, f"{len(audio)}.{format}"), repeats) for audio, repeats in clips]
            for (path, _), (audio, _) in zip(files, clips, strict=True):
                soundfile.write(path, audio, RATE)
            theirs = [seconds_for(partial(run, "-c", LIBROSA, path), repeats) for path, repeats in files]
            rows += [row(f"librosa's script, {format}", theirs, theirs)]
            for command in (command for command in COMMANDS if args.only in command):
                ours = [
                    seconds_for(partial(run, "-m", "rt_hpss", *command.split(), path), repeats)
                    for path, repeats in files
                ]
                rows += [row(f"`{command}`, {format}", ours, theirs)]
    print(*table_lines(["", *(f"{each:g} s" for each in args.seconds)], rows), sep="\n")


if __name__ == "__main__":
    main()
