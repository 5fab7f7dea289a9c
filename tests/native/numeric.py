"""Runs libraries that were built for another system, and compares their samples with this one's."""

import os
import struct
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
from sounds import METHODS, decibels, noise, song

from rt_hpss import Engine
from rt_hpss.core.layout import layout_for
from rt_hpss.engine.deck import OWN_PARAMETERS, choose_method
from rt_hpss.hosting.lookup import effects
from rt_hpss.native import ffi, floats, symbol

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
NATIVE = ROOT / "rt_hpss/native"
FLAGS = [*(NATIVE / "compile_flags.txt").read_text().split(), "-Werror", f"-I{NATIVE}"]
EFFECTS = [effect for effect in effects() if (ROOT / "plugins" / effect.name / f"{effect.name}.c").exists()]
QEMU = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]


def zig(folder, target, *arguments):
    command = [sys.executable, "-m", "ziglang", "cc", "-target", target, *FLAGS, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4000:]


def _deck_error(run, name, rate, latency):
    layout, method, audio = layout_for(rate, 2, latency), choose_method(name), song(0.2, rate)
    audio = np.tile(audio, (3, 1))  # so that there is something to remember
    audio[100], audio[200], audio[300] = np.nan, np.inf, 1e-42
    moved = {"harmonic.gain": -np.inf, "percussive.gain": -3, "focus": 0.3}
    engine, separator = Engine(rate, 2, name, latency=latency), method.separator
    if separator.has_parts:
        moved |= {"harmonic.gain": -9, "part.vocals.gain": 6, "part.bass.mute": 1}
    for id, value in moved.items():
        engine.set(id, value)
    slots = [moved.get(parameter.id, parameter.default) for parameter in OWN_PARAMETERS]
    slots += [parameter.default for parameter in separator.parameters]
    data = separator.prepare(layout, method.dictionary) if separator.prepare else b""
    expected = engine.process(audio)
    assert expected.any()
    found = run("separator", name, layout, len(OWN_PARAMETERS), slots, data, audio)
    return decibels(found - expected, expected)


def _effect_error(run, effect):
    audio = noise(12000).T.copy()
    slots = np.float32([parameter.at(0.3) for parameter in effect.parameters])
    native, expected = symbol(effect.folder, "hpss_effect", effect.name), audio.copy()
    instance = native.create(48000, 2, floats(slots), ffi.NULL, 0)
    native.reset(instance, floats(slots), 300)
    for at in range(0, audio.shape[1], 200):
        native.process(instance, [floats(channel[at:]) for channel in expected], 200, floats(slots), 300)
    native.destroy(instance)
    assert not np.array_equal(expected, audio)
    return decibels(
        run("effect", effect.name, layout_for(48000, 2), 0, slots, b"", audio) - expected, expected
    )


def check_numbers(folder, target, emulator, library_of):
    """`library_of` gives the path, from `folder`, of a plugin's library, or for None the engine's."""
    zig(folder, target, HERE / "numeric_check.c", "-o", "check.exe")

    def run(kind, name, layout, first_slot, slots, data, audio):
        numbers = (kind == "effect", first_slot, len(slots) - first_slot, len(slots), len(data))
        job = struct.pack("=d12i", *astuple(layout), *numbers, audio.size // 2)
        (folder / "job").write_bytes(job + np.float32(slots).tobytes() + data + audio.tobytes())
        libraries = [os.path.join(".", library_of(each)) for each in (None, name)]
        command = [*emulator, "check.exe", *libraries, f"hpss_{kind}_{name}", "job", "output"]
        subprocess.run(command, cwd=folder, check=True)
        return np.fromfile(folder / "output", np.float32).reshape(audio.shape)

    # 32 kHz takes the FFT's path for sizes that are not a power of two.
    cases = [(name, *setting) for name in METHODS for setting in ((48000, "normal"), (32000, "quality"))]
    errors = {case: _deck_error(run, *case) for case in cases}
    errors |= {effect.name: _effect_error(run, effect) for effect in EFFECTS}
    # The two systems' maths libraries may round differently, so the bits need not be the same.
    assert all(error < -100 for error in errors.values()), errors
