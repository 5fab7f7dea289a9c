"""All the C, compiled for other systems by zig. On 64-bit ARM Linux it also runs, under qemu."""

import os
import struct
import subprocess
from dataclasses import astuple
from pathlib import Path

import numpy as np
import ziglang
from sounds import METHODS, decibels, noise, song

from rt_hpss import Engine
from rt_hpss.core.layout import layout_for
from rt_hpss.engine.deck import OWN_PARAMETERS, choose_method
from rt_hpss.hosting.lookup import effects
from rt_hpss.native import ffi, floats, symbol

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
NATIVE = ROOT / "rt_hpss/native"
SOURCES = sorted([*ROOT.glob("rt_hpss/*/*.c"), *ROOT.glob("plugins/*/*.c")])
FLAGS = [*(NATIVE / "compile_flags.txt").read_text().split(), "-Werror", f"-I{NATIVE}"]
EFFECTS = [effect for effect in effects() if (ROOT / "plugins" / effect.name / f"{effect.name}.c").exists()]


def zig(folder, target, *arguments):
    caches = dict.fromkeys(["ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"], str(folder / "cache"))
    command = [Path(ziglang.__file__).with_name("zig"), "cc", "-target", target, *FLAGS, *arguments]
    result = subprocess.run(command, cwd=folder, env=os.environ | caches, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4000:]


def test_it_compiles_and_links_for_macos(tmp_path):
    zig(tmp_path, "aarch64-macos", "-shared", *SOURCES, "-o", "all.dylib")
    assert (tmp_path / "all.dylib").read_bytes()[:8] == bytes.fromhex("cffaedfe0c000001")  # Mach-O, ARM64


def test_it_compiles_for_windows(tmp_path):
    """Objects only: to link, zig would first spend a minute on building the C runtime."""
    for number, source in enumerate(SOURCES):
        zig(tmp_path, "x86_64-windows-gnu", "-c", source, "-o", f"{number}.obj")
    objects = b"".join(path.read_bytes() for path in tmp_path.glob("*.obj"))
    for name in (b"hpss_engine_process", b"hpss_separator_neural", b"lv2_descriptor"):
        assert b"-export:" + name in objects


def listing(kind, names):
    declarations = "".join(f"extern const hpss_{kind} hpss_{kind}_{name};\n" for name in names)
    addresses = ", ".join(f"&hpss_{kind}_{name}" for name in names)
    return f"{declarations}static const hpss_{kind} *const {kind.upper()}S[] = {{{addresses}}};\n"


def run_on_arm(program, layout, plugin, slots, data, audio):
    """`plugin` is the four numbers that follow the layout in a job."""
    job = struct.pack("=d6i7i4x", *astuple(layout), *plugin, len(slots), len(data), audio.size // 2)
    job += np.float32(slots).tobytes() + data + audio.tobytes()
    command = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", program]
    output = subprocess.run(command, input=job, stdout=subprocess.PIPE, check=True).stdout
    return np.frombuffer(output, np.float32).reshape(audio.shape)


def deck_error(program, name, rate, latency):
    layout, method, audio = layout_for(rate, 2, latency), choose_method(name), song(0.2, rate)
    audio = audio.copy()
    audio[100], audio[200], audio[300] = np.nan, np.inf, 1e-42
    moved = {"harmonic.gain": -np.inf, "percussive.gain": -3, "focus": 0.3}
    engine, separator = Engine(rate, 2, name, latency=latency), method.separator
    for id, value in moved.items():
        engine.set(id, value)
    slots = [moved.get(parameter.id, parameter.default) for parameter in OWN_PARAMETERS]
    slots += [parameter.default for parameter in separator.parameters]
    data = separator.prepare(layout, method.dictionary) if separator.prepare else b""
    plugin = (False, METHODS.index(name), len(OWN_PARAMETERS), len(separator.parameters))
    expected = engine.process(audio)
    assert expected.any()
    return decibels(run_on_arm(program, layout, plugin, slots, data, audio) - expected, expected)


def effect_error(program, effect):
    audio = noise(12000).T.copy()
    slots = np.float32([parameter.at(0.3) for parameter in effect.parameters])
    native, expected = symbol(effect.folder, "hpss_effect", effect.name), audio.copy()
    instance = native.create(48000, 2, floats(slots), ffi.NULL, 0)
    native.reset(instance, floats(slots), 300)
    for at in range(0, audio.shape[1], 200):
        native.process(instance, [floats(channel[at:]) for channel in expected], 200, floats(slots), 300)
    native.destroy(instance)
    assert not np.array_equal(expected, audio)
    plugin = (True, EFFECTS.index(effect), 0, len(slots))
    return decibels(run_on_arm(program, layout_for(48000, 2), plugin, slots, b"", audio) - expected, expected)


def test_on_arm_every_method_and_effect_gives_the_samples_that_it_gives_here(tmp_path):
    plugins = listing("separator", METHODS) + listing("effect", [effect.name for effect in EFFECTS])
    (tmp_path / "plugins.inc").write_text(plugins)
    program = tmp_path / "check"
    zig(tmp_path, "aarch64-linux-gnu.2.28", "-I.", HERE / "numeric_check.c", *SOURCES, "-lm", "-o", program)

    # 32 kHz takes the FFT's path for sizes that are not a power of two.
    cases = [(name, *setting) for name in METHODS for setting in ((48000, "normal"), (32000, "quality"))]
    errors = {case: deck_error(program, *case) for case in cases}
    errors |= {effect.name: effect_error(program, effect) for effect in EFFECTS}
    # The two systems' maths libraries may round differently, so the bits need not be the same.
    assert all(error < -100 for error in errors.values()), errors
