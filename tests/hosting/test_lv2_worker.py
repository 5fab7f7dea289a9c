"""LV2 plugins that hand work to the host's worker."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from harness import PERIOD, RATE, Program, probe, refusal, run
from sounds import cut, decibels, noise

from rt_hpss import Engine

SLOW_GAIN = ["--effect", "master=urn:test:slow-gain", "--method", "median"]


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name("lv2"), tmp_path / "lv2/test.lv2")
    subprocess.run(["gcc", "-shared", "-fPIC", "slow_gain.c", "-o", "slow_gain.so"], cwd=folder, check=True)
    monkeypatch.setenv("LV2_PATH", str(folder.parent))


def test_a_render_waits_for_the_work(bundle, tmp_path):
    soundfile.write(tmp_path / "in.wav", audio := noise(4000), RATE, "FLOAT")
    assert run("render", tmp_path / "in.wav", "-o", tmp_path / "out.wav", *SLOW_GAIN).returncode == 0
    np.testing.assert_array_equal(soundfile.read(tmp_path / "out.wav")[0], -audio / 2)


def test_live_the_work_is_done_on_another_thread(bundle, jack):
    audio, late = noise(RATE // 4), PERIOD + 511 + 63
    with Program("live", *SLOW_GAIN):
        heard = probe(jack, audio)[late:]
    np.testing.assert_array_equal(heard[4000:], audio[4000 : len(heard)] / 2)


def test_a_feature_that_the_host_lacks_is_named(bundle):
    assert "needs urn:test:telepathy" in refusal("plugins", "show", "urn:test:demanding")


def test_a_dragonfly_reverb_rings_on_however_the_audio_is_cut():
    audio = np.concatenate([noise(2000), np.zeros((20000, 2), np.float32)])
    whole, in_blocks = (
        Engine(method="median", effects=["harmonic=lv2:dragonfly_plate_reverb"]) for _ in range(2)
    )
    heard = whole.process(audio)
    assert decibels(heard[4000:8000], audio[:2000]) > -80  # with no reverb it is silent
    np.testing.assert_array_equal(np.concatenate(list(map(in_blocks.process, cut(audio)))), heard)
