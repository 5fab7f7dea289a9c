"""Clips from a folder of recordings, and from LMMS's projects."""

from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from rt_hpss.errors import UserError
from rt_hpss.learning.corpus import collection, projects, synths
from rt_hpss.learning.corpus.clips import CLIP_FRAMES, RATE, write_clip
from rt_hpss.learning.corpus.loops import Loop, cut


def clicks(path, bpm, bars=2, rate=48000):
    audio = np.zeros(round(bars * rate * 240 / bpm), np.float32)
    audio[np.round(np.arange(4 * bars) * rate * 60 / bpm).astype(int)] = 0.9
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate)
    return path


def test_a_loop_is_stretched_onto_the_grid_and_goes_round(tmp_path):
    loops = [Loop(clicks(tmp_path / f"{bpm}.wav", bpm), bpm) for bpm in (120, 90)]
    clip = cut(np.random.default_rng(0), loops, 126)
    beats = np.flatnonzero(clip[:, 0] > 0.3) / (RATE * 60 / 126)
    assert len(clip) == CLIP_FRAMES and set(np.round(beats)) == set(range(17))
    np.testing.assert_allclose(beats, np.round(beats), atol=1e-3)


def test_a_folder_gives_families_for_the_roles_that_it_has(tmp_path):
    clicks(tmp_path / "own/drums/mine/house-124bpm.wav", 124)
    clicks(tmp_path / "own/voice/mine/verse.wav", 100)
    families = collection.families(tmp_path / "own")
    assert [(family.role, family.on_grid) for family in families] == [("drums", True), ("voice", True)]
    for family in families:
        assert soundfile.read(write_clip(family, "train", 0, tmp_path / "corpus", tmp_path))[0].any()


def test_a_folder_with_no_recordings_is_refused(tmp_path):
    with pytest.raises(UserError, match="holds no recordings"):
        collection.families(tmp_path)


@pytest.mark.parametrize(
    ("name", "sample", "stem"),
    [
        ("Lead", "drums/kick01.ogg", "drums"),
        ("Kick", "drumsynth/instrument/mute_bass.ds", "rest"),
        ("Kick hi", None, "drums"),
        ("Sub Low", None, "rest"),
        ("Woosh", None, None),
    ],
)
def test_a_project_s_track_goes_by_its_sample_or_else_its_name(name, sample, stem):
    sampler = f'<audiofileprocessor src="{sample}"/>' if sample else ""
    instrument = f"<instrumenttrack><instrument>{sampler}</instrument></instrumenttrack>"
    assert projects.stem_of(ElementTree.fromstring(f'<track name="{name}">{instrument}</track>')) == stem


def test_sub_bass_lies_low_and_lasts(tmp_path):
    clip = synths.sub_bass(np.random.default_rng(0), 126, "train", tmp_path)[:, 0]
    power = abs(np.fft.rfft(clip)) ** 2
    assert power[: 8 * 250].sum() > 0.8 * power.sum()
    assert np.mean(abs(clip).reshape(80, -1).max(axis=1) > 0.2 * abs(clip).max()) > 0.5
