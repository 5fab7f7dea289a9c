"""A real VST3, built here on Debian's dpf-source, through pedalboard."""

import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest
from sounds import noise

from rt_hpss import Engine, UserError
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Setup


def test_a_mono_vst3_is_doubled_and_its_latency_is_compensated(tmp_path, told):
    bundle, source = tmp_path / "LateGain.vst3", Path(__file__).with_name("vst3")
    library = bundle / f"Contents/{platform.machine()}-linux/LateGain.so"
    library.parent.mkdir(parents=True)
    flags = [
        "-shared",
        "-fPIC",
        "-w",
        "-DDISTRHO_PLUGIN_TARGET_VST3",
        "-I/usr/share/dpf/distrho",
        "-I",
        source,
    ]
    subprocess.run(["g++", *flags, source / "late_gain.cpp", "-o", library], check=True)

    engine, audio = Engine(method="median", effects=[f"percussive={bundle}"]), noise(6000)
    engine.set("percussive.late_gain.gain", 0.25)
    harmonic, percussive = Engine(method="median").split(audio)
    assert engine.latency == 511 + 1280 + 300
    np.testing.assert_allclose(engine.process(audio)[1580:], (harmonic + percussive / 4)[:-1580], atol=1e-6)
    assert not told


def test_a_file_that_is_no_plugin_is_refused(tmp_path):
    (tmp_path / "text.vst3").write_text("hello")
    with pytest.raises(UserError, match="does not load"):
        Engine(effects=[f"harmonic={tmp_path / 'text.vst3'}"])


def test_a_recording_cannot_run_a_file_unasked():
    document = Setup((choose_method("median"),), ("normal",)).to_json()
    document["effects"] = [{"place": "master", "name": "x", "effect": "/somewhere/x.vst3"}]
    with pytest.raises(UserError, match="give it with --effect too"):
        Setup.from_json(document)
