"""The demucs method, with demucs's own code and a tiny model of random weights."""

import json
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import torch
from demucs.api import Separator
from demucs.htdemucs import HTDemucs
from huggingface_hub import constants
from library import command, load, save
from safetensors.torch import save_file
from sounds import noise, sdr

import rt_hpss

SHAPE = {
    "sources": ["vocals", "drums", "other", "bass"],
    "channels": 8,
    "depth": 2,
    "t_layers": 0,
    "nfft": 512,
}
SHAPE |= {"segment": 1, "samplerate": 16000}
PLUGIN = import_module("rt_hpss.plugins.demucs")
AUDIO = noise(20_000) - noise(20_000).mean()


@pytest.fixture(autouse=True)
def hub(tmp_path, monkeypatch):
    """The hub is never asked, and its cache is empty."""
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    monkeypatch.delenv("RT_HPSS_DEMUCS", raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "hub"


@pytest.fixture(scope="module")
def state():
    torch.manual_seed(0)
    return HTDemucs(**SHAPE).state_dict()


@pytest.fixture
def folder(tmp_path, monkeypatch, state):
    (folder := tmp_path / "models").mkdir()
    torch.save({"klass": HTDemucs, "args": (), "kwargs": SHAPE, "state": state}, folder / "tiny.th")
    monkeypatch.setenv("RT_HPSS_DEMUCS", str(folder))
    return folder


def test_it_gives_the_stems_that_demucs_gives_and_they_sum_to_the_input(tmp_path, folder):
    save(tmp_path / "a.wav", AUDIO, 16000)
    assert (
        command("separate", "a.wav", "-o", ".", "--method", "demucs", "--stems", "drums,bass,other,vocals")
        == 0
    )
    ours = {name: load(f"a/{name}.wav") for name in SHAPE["sources"]}
    theirs = Separator("tiny", folder, "cpu", shifts=0).separate_tensor(torch.tensor(AUDIO.T))[1]
    assert all(sdr(theirs[name].numpy().T, ours[name]) > 60 for name in ("drums", "bass", "vocals"))
    np.testing.assert_allclose(sum(ours.values()), AUDIO, atol=1e-6)


@pytest.mark.parametrize(
    ("audio", "rate"), [(AUDIO[:, 0], 22051), (AUDIO[:1], 48000), (0 * AUDIO[:99], 8000)]
)
def test_it_takes_mono_silence_and_any_rate(folder, audio, rate):
    vocals = rt_hpss.stems(audio, rate, "vocals", "demucs")["vocals"]
    assert vocals.shape == audio.shape and vocals.any() == audio.any()


def test_the_hub_s_files_load_from_its_cache_and_from_a_folder(hub, folder, state, monkeypatch):
    expected, revision = rt_hpss.separate(AUDIO, 16000, "demucs"), PLUGIN._revision()
    (snapshot := hub / f"models--adefossez--HTDemucs-ft/snapshots/{'0' * 40}").mkdir(parents=True)
    (snapshot.parents[1] / "refs").mkdir()
    (snapshot.parents[1] / "refs/main").write_text(snapshot.name)
    (snapshot / "htdemucs_ft.yaml").write_text("models: [tiny]")
    about = {"klass": "demucs.htdemucs.HTDemucs", "args": "[]", "kwargs": json.dumps(SHAPE)}
    save_file(state, snapshot / "tiny.safetensors", about)
    for place in (str(snapshot), ""):
        monkeypatch.setenv("RT_HPSS_DEMUCS", place)
        assert np.array_equal(rt_hpss.separate(AUDIO, 16000, "demucs", model="htdemucs_ft"), expected)
        assert PLUGIN._revision() != revision


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder, patch: patch.setitem(sys.modules, "demucs", None), "pip install '.[demucs]'"),
        (lambda folder, patch: patch.setenv("RT_HPSS_DEMUCS", "nowhere"), "no demucs model in nowhere"),
        (lambda folder, patch: (folder / "more.th").touch(), "holds several models"),
        (lambda folder, patch: (folder / "tiny.th").write_text("cut"), "copy its files again"),
        (lambda folder, patch: patch.delenv("RT_HPSS_DEMUCS"), "check the network"),
    ],
    ids=["no extra", "no folder", "two models", "damaged", "no hub"],
)
def test_what_it_lacks_is_one_line(tmp_path, folder, monkeypatch, capsys, spoil, cause):
    spoil(folder, monkeypatch)
    assert command("separate", save(tmp_path / "a.wav", AUDIO), "-o", ".", "--method", "demucs") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "a").exists()


def test_no_other_command_loads_it():
    code = (
        "import sys, rt_hpss.cli as c; c.main(['plugins']); assert not {'torch', 'demucs'} & {*sys.modules}"
    )
    assert (
        b"demucs.model"
        in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    )
