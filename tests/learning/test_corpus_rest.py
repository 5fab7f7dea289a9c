"""The non-drum recipes, as far as they run without downloads."""

from pathlib import Path

import mido
import numpy as np
import pytest

from rt_hpss.learning.corpus import (
    ensembles,
    guitars,
    notes,
    psola,
    rest,
    soundtracks,
    strings,
    synths,
    voices,
)
from rt_hpss.learning.corpus.amps import Mono, seconds, single, stereo
from rt_hpss.learning.corpus.clips import CHARTS, CLIP_FRAMES, RATE, clip_rng


def strongest_hertz(x: Mono, below: float) -> float:
    return float(np.argmax(np.abs(np.fft.rfft(x, RATE))[: int(below)]))


def test_family_names_are_unique_because_they_seed_the_clips() -> None:
    names = [family.name for family in rest.FAMILIES]
    assert len(set(names)) == len(names)
    assert all(name.startswith(("played", "real", "synth")) for name in names)


def test_driving_bass_lines_start_on_the_downbeat_and_keep_to_the_grid() -> None:
    line = notes.bass_line(np.random.default_rng(0), 120, "quarters")
    assert {0, 0.5, 1, 1.5, 7.5} <= {round(note.start, 6) for note in line}


def test_many_riffs_stay_on_one_note_and_many_keep_off_the_beat() -> None:
    riffs = [notes.riff(np.random.default_rng(seed), 120, 28) for seed in range(40)]
    assert 10 < sum(len({note.pitch for note in riff}) == 1 for riff in riffs) < 35
    assert sum(np.mean([note.start % 0.5 > 0.1 for note in riff]) > 0.7 for riff in riffs) > 10


def test_damped_sines_match_the_direct_sum() -> None:
    t = np.arange(5000) / RATE
    direct = np.sin(2 * np.pi * 110 * t) * np.exp(-3 * t) + np.sin(2 * np.pi * 917 * t) * np.exp(-9 * t) / 2
    fast = strings.damped_sines(single([110, 917]), single([3, 9]), single([1, 0.5]), len(t))
    np.testing.assert_allclose(fast, direct, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_synthetic_recipes_are_finite_audible_and_repeatable(seed: int, tmp_path: Path) -> None:
    def modelled(rng: notes.Rng, kind: str, split: str, sources: Path) -> strings.Instrument:
        return strings.modelled_string(rng, kind)

    def render() -> list[Mono]:
        rng = np.random.default_rng(seed)
        played = (guitars.bass, guitars.upright, guitars.acoustic, guitars.clean, guitars.distorted)
        clips = [recipe(rng, 126, "train", tmp_path, modelled) for recipe in played]
        synthesised = (synths.bass, synths.other, synths.riff)
        return clips + [recipe(rng, 126, "train", tmp_path) for recipe in synthesised]

    for clip, again in zip(render(), render(), strict=True):
        assert clip.shape == (CLIP_FRAMES, 2)
        assert np.isfinite(clip).all()
        assert np.abs(clip).max() > 0.01
        np.testing.assert_array_equal(clip, again)


def test_clips_whose_numbers_match_play_in_one_key():
    same, again, other = (
        notes.chart_of(clip_rng("train", family, index))
        for family, index in (("a", 1), ("b", 1 + CHARTS), ("a", 2))
    )
    assert same == again != other


def test_singing_moves_a_vowel_to_the_pitch_of_the_note_and_holds_it():
    vowel = single(np.exp(-8 * (seconds(RATE // 2) * 150 % 1)))
    take = psola.analyse(single((vowel - vowel.mean()) * np.hanning(len(vowel))))
    assert notes.hertz(take.usual_pitch) == pytest.approx(150, rel=0.02)
    places = voices.laid_on(take, [notes.Note(0, 2, 57, 1)])
    sung = psola.resynthesise(np.random.default_rng(0), take, places, np.full(len(places), 57.0), 0)
    assert strongest_hertz(single(np.diff(sung[RATE:])), below=330) == pytest.approx(220, rel=0.02)
    assert not sung[int(2.1 * RATE) :].any()


def test_percussiveness_passes_a_tone_and_rejects_a_hit_on_it() -> None:
    t = seconds(2 * RATE)
    tone = single(np.sin(2 * np.pi * 330 * t))
    hit = single(np.random.default_rng(0).normal(0, 0.3, len(t)) * np.exp(-30 * (t % 1)))
    assert soundtracks.percussiveness(stereo(tone, tone)) < 1
    assert soundtracks.percussiveness(stereo(single(tone + hit), tone)) > 1


def test_midi_songs_lose_their_drum_channel_and_percussive_programs(tmp_path: Path) -> None:
    track = mido.MidiTrack()
    for channel, program in ((0, 4), (1, 116), (9, 0)):
        track.append(mido.Message("program_change", channel=channel, program=program))
        for kind in ("note_on", "note_off") * 40:
            track.append(mido.Message(kind, channel=channel, note=60, time=120))
    mido.MidiFile(tracks=[track]).save(tmp_path / "song.mid")
    assert [program for program, _ in ensembles.read_song(tmp_path / "song.mid")] == [4]
