"""A real VST3, built here on Debian's dpf-source, through pedalboard."""

import platform
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from sounds import noise

from rt_hpss import Engine, UserError
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Setup


def test_a_mono_vst3_is_doubled_and_its_latency_is_compensated_as_it_changes(tmp_path, told):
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
    assert engine.latency == 511 + 1280 + 500
    plain = Engine(method="median")

    def check(ahead):
        engine.set("percussive.late_gain.ahead", ahead)
        harmonic, percussive = plain.split(audio)
        np.testing.assert_allclose(
            engine.process(audio)[2580:], (harmonic + percussive / 4)[800:-1780], atol=1e-6
        )

    for ahead in (0.5, 1, 0):
        check(ahead)
    with ThreadPoolExecutor() as pool:
        pool.submit(check, 0.75).result()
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
