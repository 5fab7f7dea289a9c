"""The exported plugin against the LV2 specification, Mixxx's conditions and the engine."""

import math
import shutil
import struct
import subprocess

import numpy as np
import pytest
from sounds import LATENCIES, click, cut, noise, song, tone

from rt_hpss import Engine
from rt_hpss.core.layout import HIGHEST_RATE, LOWEST_RATE, fft_size_for
from rt_hpss.export.bundles import FOLDER
from rt_hpss.export.install import install
from rt_hpss.export.settings import rate_spans


def engine_for(rate=48000, latency="normal", **controls):
    engine = Engine(rate, latency=latency)
    for name, value in controls.items():
        engine.set(name if name == "focus" else f"{name}.gain", value)
    return engine


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def test_the_rate_spans_are_the_layout_rule():
    spans = list(rate_spans())
    assert [rate for span in spans for rate in span] == list(range(LOWEST_RATE, HIGHEST_RATE + 1))
    for span in spans:
        assert {fft_size_for(rate) for rate in (*span[::37], span[-1])} == {fft_size_for(span[0])}


def test_it_is_the_engine_at_every_layout(load):
    for rate in (LOWEST_RATE, 44100, 47999.5, *(span[-1] for span in rate_spans())):
        plugin, engine = load().start(rate), engine_for(rate, harmonic=-12)
        plugin.set(harmonic=-12)
        audio = noise(2 * engine.latency)
        assert plugin.latency() == engine.latency
        np.testing.assert_array_equal(plugin.process(audio), engine.process(audio))


@pytest.mark.parametrize("latency", LATENCIES)
def test_it_reports_its_true_latency(load, tmp_path, latency):
    plugin, audio = load(bundle=install("lv2", tmp_path, latency)).start(), song(0.2)
    late, engine = int(plugin.latency()), engine_for(latency=latency)
    np.testing.assert_array_equal(plugin.process(audio)[late:], audio[:-late])
    engine.process(audio)
    plugin.set(percussive=-9)
    early = engine.process(audio[:late])  # a move waits for the sound that went in with it
    engine.set("percussive.gain", -9)
    np.testing.assert_array_equal(plugin.process(audio), np.vstack([early, engine.process(audio[late:])]))


@pytest.mark.parametrize("inputs_in", [None, ("out_left", "out_right"), ("out_right", "out_left")])
def test_any_blocks_and_shared_buffers_give_the_engines_samples(load, inputs_in):
    plugin, audio = load().start(), song(0.4)
    plugin.set(percussive=-20, focus=0.5)
    heard = np.concatenate([plugin.process(block, inputs_in) for block in cut(audio)])
    np.testing.assert_array_equal(heard, engine_for(percussive=-20, focus=0.5).process(audio))


def test_the_stems_are_the_engines_behind_their_faders(load):
    plugin, audio = load("stems").start(), song(0.4)
    plugin.latency()  # a run of no frames must not turn the first move into a glide
    plugin.set(percussive=-20, focus=-0.5)
    heard = np.concatenate(
        [plugin.process(block, ("percussive_left", "harmonic_left")) for block in cut(audio)]
    )
    harmonic, percussive = engine_for(focus=-0.5).split(audio)
    np.testing.assert_array_equal(heard[:, :2], harmonic)
    np.testing.assert_allclose(heard[:, 2:4], 0.1 * percussive, atol=1e-7)


@pytest.mark.parametrize("variant", ["stereo", "stems"])
def test_the_vocals_and_the_bass_have_faders_and_outputs(load, variant):
    plugin, audio = load(variant).start(), song(0.2)
    plugin.set(vocals=-20, bass=-60)
    heard, stems = plugin.process(audio), engine_for().stems(audio)
    music, vocals = stems["other"] + 0.1 * stems["vocals"], 0.1 * stems["vocals"]
    expected = (
        [music + stems["drums"]] if variant == "stereo" else [music, stems["drums"], vocals, 0 * vocals]
    )
    np.testing.assert_allclose(heard, np.hstack(expected), atol=1e-6)


@pytest.mark.parametrize("variant", ["stereo", "stems"])
def test_the_faders_glide_to_silence(load, variant):
    plugin, (before, after) = load(variant).start(), np.split(tone(100, 0.4), [12120])
    heard = [plugin.process(before)]
    plugin.set(harmonic=plugin.ranges["harmonic"][0], percussive=plugin.ranges["percussive"][0])
    heard = np.concatenate([*heard, plugin.process(after)])[:, :4]
    assert click(heard[:, ::2].sum(axis=1)) < 1e-3
    start = len(before) + int(plugin.latency())
    assert heard[start + 478].any() and not heard[start + 479 :].any()


def test_wild_controls_and_samples_do_no_harm(load):
    plugin, audio = load().start(), song(0.2).copy()
    audio[5], audio[9] = np.nan, np.inf
    plugin.set(harmonic=math.nan, percussive=math.inf, focus=-7)
    np.testing.assert_array_equal(plugin.process(audio), engine_for(percussive=12, focus=-1).process(audio))


@pytest.mark.parametrize("variant", ["stereo", "stems"])
def test_activating_again_forgets_the_audio(load, variant):
    plugin, audio = load(variant).start(), song(0.1)
    plugin.set(harmonic=-30)
    first = plugin.process(audio)
    plugin.call("deactivate")
    plugin.call("activate")
    np.testing.assert_array_equal(plugin.process(audio), first)


@pytest.mark.parametrize("rate", [0, 7999, 192001, math.nan])
def test_it_refuses_a_rate_that_the_engine_refuses(load, capfd, rate):
    assert load().start(rate) is None
    assert "use 8 to 192 kHz" in capfd.readouterr().err


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-1],
        lambda data: data[:8] + struct.pack("=I", 2) + data[12:],
        lambda data: data[:70] + bytes([data[70] ^ 1]) + data[71:],
        lambda data: None,
    ],
    ids=["empty", "short", "newer", "changed", "missing"],
)
def test_it_refuses_damaged_data(load, bundle, tmp_path, capfd, damage):
    copy = shutil.copytree(bundle, tmp_path / bundle.name)
    data = damage((copy / "engine.bin").read_bytes())
    (copy / "engine.bin").unlink()
    if data is not None:
        (copy / "engine.bin").write_bytes(data)
    assert load(bundle=copy).start() is None
    assert "run `rt-hpss export lv2`" in capfd.readouterr().err


@pytest.mark.parametrize("variant", ["stereo", "mixxx"])
def test_it_meets_the_conditions_of_mixxx(load, variant):
    """From lv2manifest.cpp and lv2effectprocessor.cpp in Mixxx's src/effects/backends/lv2."""
    plugin = load(variant)
    assert plugin.required_features == 0
    assert plugin.ports("Audio") == ["in_left", "in_right", "out_left", "out_right"]
    assert plugin.ports("Audio", "Input") == ["in_left", "in_right"]
    assert plugin.ports("Audio", "Output") == ["out_left", "out_right"]
    assert set(plugin.ports()) == {*plugin.ports("Audio"), *plugin.ports("Control")}  # it connects no others
    knobs = {
        name: plugin.ranges[name]
        for name in plugin.ports("Control")
        if not math.isnan(plugin.ranges[name][0])
    }
    assert knobs == {
        "harmonic": [-60, 12, 0],
        "percussive": [-60, 12, 0],
        "focus": [-1, 1, 0],
        "vocals": [-60, 12, 0],
        "bass": [-60, 12, 0],
    }


@pytest.mark.parametrize("true_rate", [44100, 48000])
def test_the_variant_for_mixxx_is_not_misled_by_the_rate_that_mixxx_claims(load, true_rate):
    plugin, audio = load("mixxx").start(96000), song(0.2, true_rate)
    plugin.set(percussive=-60)
    expected = engine_for(true_rate, percussive=-math.inf).process(audio)
    np.testing.assert_array_equal(plugin.process(audio), expected)


def test_the_turtle_is_valid(bundle, tmp_path):
    copy = shutil.copytree(bundle, tmp_path / "bundle")  # lv2_validate cannot take a space in a path
    assert "Found 0 errors" in output_of("lv2_validate", *copy.glob("*.ttl"))


def test_the_library_exports_one_name_and_needs_only_the_c_library(bundle):
    names = output_of("nm", "--dynamic", "--defined-only", "--format=just-symbols", bundle / "rt-hpss.so")
    assert names.split() == ["lv2_descriptor"]
    headers = output_of("objdump", "--private-headers", bundle / "rt-hpss.so").splitlines()
    assert {line.split()[1].split(".")[0] for line in headers if "NEEDED" in line} == {"libc", "libm"}


def test_our_declaration_of_a_descriptor_is_the_specifications():
    """With LV2's names for the two structures, every member must have the same place and type."""
    ours = (FOLDER / "lv2_core.h").read_text().replace("const struct lv2_entry", "const LV2_Descriptor")
    source = "#include <stddef.h>\n#include <lv2/core/lv2.h>\n" + ours.replace(
        "const lv2_feature", "const LV2_Feature"
    )
    source += '_Static_assert(sizeof(lv2_entry) == sizeof(LV2_Descriptor), "size");\n'
    members = [
        "URI",
        "instantiate",
        "connect_port",
        "activate",
        "run",
        "deactivate",
        "cleanup",
        "extension_data",
    ]
    for name in members:
        place = f"offsetof(lv2_entry, {name}) == offsetof(LV2_Descriptor, {name})"
        kind = f"_Generic((lv2_entry){{0}}.{name}, __typeof__((LV2_Descriptor){{0}}.{name}): 1, default: 0)"
        source += f'_Static_assert({place} && {kind}, "{name}");\n'
    result = subprocess.run(
        ["gcc", "-fsyntax-only", "-xc", "-"], input=source, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
