"""Labelling finished mixes, from a package that is already unpacked."""

import numpy as np
import soundfile
from sounds import stems

from rt_hpss.learning.corpus import mixes


def test_pieces_are_labelled_once_and_one_without_drums_has_only_its_rest(tmp_path, monkeypatch):
    monkeypatch.setattr(mixes, "MUSIC", {"train": {"game": "music/*"}})
    monkeypatch.setattr(mixes, "MOST_SECONDS", 3)
    (music := tmp_path / "sources/game/music").mkdir(parents=True)
    rest, drums = stems(44100)
    soundfile.write(music / "song.flac", (rest + drums) / 2, 44100)
    soundfile.write(music / "tone.flac", np.sin(np.arange(48000) / 20) * np.hanning(48000) / 2, 48000)
    (music / "song.tags").write_text("not audio")

    song, tone = mixes.label_mixes(tmp_path / "corpus", tmp_path / "sources")

    found, left = (soundfile.read(song / f"{name}.wav")[0] for name in ("drums", "rest"))
    mix, drums = (rest + drums)[: 3 * 44100], drums[: 3 * 44100]
    gain = 0.5 / abs(mix).max()
    np.testing.assert_allclose(found + left, gain * mix, atol=2e-4)
    assert np.std(found - gain * drums) < 0.5 * np.std(gain * drums)
    assert [path.name for path in tone.iterdir()] == ["rest.wav"]
    assert not list(mixes.label_mixes(tmp_path / "corpus", tmp_path / "sources"))
