"""The VST3 in pedalboard, whose host is JUCE's. These also run on Windows."""

import ctypes
import struct
import sys
import uuid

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
CLASS_ID = "2046504473616C635353504800000000"
OLD_ON_WINDOWS = "445046206173636C5353504800000000"  # the same bytes as elsewhere, which it spells as a GUID
COMPONENT = "E831FF31F2D54301928EBBEE25697802"


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return install("vst3", tmp_path_factory.mktemp("daw") / "my plug-ins é 東京")


def library_in(bundle):
    return next(bundle.glob("Contents/*-win/*" if sys.platform == "win32" else "Contents/*/*.so"))


def load(bundle, **values):
    """On Windows, pedalboard takes only the library inside a bundle."""
    plugin = pedalboard.load_plugin(str(library_in(bundle) if sys.platform == "win32" else bundle))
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
    assert found == ["Music", "Drums", "Focus", "Bypass", "Vocals", "Bass"]
    check_samples(before)
    after.raw_state = before.raw_state
    check_samples(after)


def test_a_preset_of_the_first_release_still_loads(bundle):
    """It names the plugin by its class id, which is spelt alike on every system."""
    state = FIRST_STATE
    head = b"VST3\1\0\0\0" + CLASS_ID.encode() + struct.pack("<q", 48 + len(state))
    plugin = load(bundle)
    plugin.preset_data = head + state + struct.pack("<4si4s2q", b"List", 1, b"Comp", 48, len(state))
    check_samples(plugin)


def test_a_project_saved_with_f9186a3_still_opens(bundle):
    plugin = load(bundle)
    plugin.raw_state = (RELEASED / "f9186a3/state.vst3").read_bytes()
    check_samples(plugin)


def id_bytes(text):
    return uuid.UUID(text).bytes_le if sys.platform == "win32" else uuid.UUID(text).bytes


def test_a_scan_finds_an_sdk_that_cubase_knows_and_every_class_that_a_project_can_name(tmp_path):
    library = ctypes.CDLL(str(library_in(install("vst3", tmp_path))))
    library.InitDll() if sys.platform == "win32" else library.ModuleEntry(None)
    library.GetPluginFactory.restype = ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p))
    factory, info = library.GetPluginFactory(), ctypes.create_string_buffer(2048)

    def call(number, *arguments):
        return ctypes.CFUNCTYPE(ctypes.c_int)(factory[0][number])(factory, *arguments)

    count, create, descriptions = 4, 6, {5: None, 7: "ascii", 8: "utf-16-le"}  # places in IPluginFactory3
    ids = [CLASS_ID, OLD_ON_WINDOWS] if sys.platform == "win32" else [CLASS_ID]
    assert call(count) == len(ids)
    for index, id in enumerate(map(id_bytes, ids)):
        for number, encoding in descriptions.items():
            assert call(number, index, info) == 0 and info.raw[:16] == id
            assert not encoding or "\0VST 3.7.4\0".encode(encoding) in info.raw
        assert call(create, id, id_bytes(COMPONENT), ctypes.byref(made := ctypes.c_void_p())) == 0 and made


def test_levels_are_shown_as_on_a_mixer(bundle):
    plugin = load(bundle, drums=-60)
    assert [plugin._get_parameter(name).string_value for name in ("Music", "Drums")] == ["0.00", "-inf"]


def test_damaged_weights_fail_to_load(tmp_path):
    weights = install("vst3", tmp_path) / "Contents/Resources/engine.bin"
    weights.write_bytes(weights.read_bytes()[:5000])
    with pytest.raises(ImportError):
        load(weights.parents[2])
