"""The VST3 in pedalboard, whose host is JUCE's. These also run on Windows."""

import struct
import sys

import numpy as np
import pedalboard
import pytest
from export.hosts import share
from harness import RELEASED
from sounds import song

from rt_hpss import Engine
from rt_hpss.export.install import install

VALUES = {"music": -12, "drums": 3, "focus": 0.25}
# VALUES, as the first release saved them. Never make it again.
FIRST_STATE = (
    b"__dpf_state_begin__ version 1 __dpf_state_end__ __dpf_parameters_begin__ "
    b"harmonic -12 percussive 3 focus 0.25 dpf_bypass 0 __dpf_parameters_end__ \xfe "
).replace(b" ", b"\0")
# The same bytes, which Windows spells as a GUID.
CLASS_IDS = (b"2046504473616C635353504800000000", b"445046206173636C5353504800000000")


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return install("vst3", tmp_path_factory.mktemp("daw") / "my plug-ins é 東京")


def load(bundle, **values):
    """On Windows, pedalboard takes only the library inside a bundle."""
    path = next(bundle.glob("Contents/*-win/*")) if sys.platform == "win32" else bundle
    plugin = pedalboard.load_plugin(str(path))
    for name, value in values.items():
        plugin._get_parameter(name.capitalize()).raw_value = share(name, value)
    return plugin


def check_samples(plugin, rate=48000, channels=2):
    """pedalboard takes out the latency that the plugin reports."""
    engine, audio = Engine(rate, channels), song(0.3, rate)[:, :channels]
    for id, value in zip(("harmonic.gain", "percussive.gain", "focus"), VALUES.values(), strict=True):
        engine.set(id, value)
    heard = plugin.process(audio.T.copy(), rate, buffer_size=333).T
    audio = np.pad(audio, [(0, engine.latency), (0, 0)])
    np.testing.assert_array_equal(heard, engine.process(audio)[engine.latency :])


@pytest.mark.parametrize(("rate", "channels"), [(44100, 2), (96000, 2), (48000, 1)])
def test_it_gives_the_engines_samples(bundle, rate, channels):
    check_samples(load(bundle, **VALUES), rate, channels)


def test_its_parameters_are_automatable_and_come_back_with_a_project(bundle):
    before, after = load(bundle, **VALUES), load(bundle)
    found = [each.name for each in before._parameters if each.is_automatable]
    assert found == ["Music", "Drums", "Focus", "Bypass"]
    check_samples(before)
    after.raw_state = before.raw_state
    check_samples(after)


def test_a_preset_of_the_first_release_still_loads(bundle):
    """It names the plugin by its class id."""
    state = FIRST_STATE
    head = b"VST3\1\0\0\0" + CLASS_IDS[sys.platform == "win32"] + struct.pack("<q", 48 + len(state))
    plugin = load(bundle)
    plugin.preset_data = head + state + struct.pack("<4si4s2q", b"List", 1, b"Comp", 48, len(state))
    check_samples(plugin)


@pytest.mark.unix
def test_a_project_saved_with_f9186a3_still_opens(bundle):
    plugin = load(bundle)
    plugin.raw_state = (RELEASED / "f9186a3/state.vst3").read_bytes()
    check_samples(plugin)


def test_levels_are_shown_as_on_a_mixer(bundle):
    plugin = load(bundle, drums=-60)
    assert [plugin._get_parameter(name).string_value for name in ("Music", "Drums")] == ["0.00", "-inf"]


def test_damaged_weights_fail_to_load(tmp_path):
    weights = install("vst3", tmp_path) / "Contents/Resources/engine.bin"
    weights.write_bytes(weights.read_bytes()[:5000])
    with pytest.raises(ImportError):
        load(weights.parents[2])
