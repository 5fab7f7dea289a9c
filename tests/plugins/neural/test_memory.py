"""The memory of the track: that it helps, that it never haunts, and that C does what training taught."""

from functools import cache

import numpy as np
import pytest
import soxr
import torch
from rt_hpss.plugins.neural import WEIGHTS
from sounds import LATENCIES, click, decibels, sdr, stems, tone, treble
from statements import heard
from torch.nn import functional

from rt_hpss import Engine, separate
from rt_hpss.core.layout import layout_for
from rt_hpss.learning.neural.combiner import LIMIT, TREBLE
from rt_hpss.learning.neural.export import load_weights, packed_for_heads
from rt_hpss.learning.neural.observing import observe
from rt_hpss.learning.neural.studio import with_wow

RATE, BEAT = 44100, 20833
FORMS = {latency: {"latency": latency} for latency in LATENCIES} | {"whole": {"whole_file": True}}


@cache
def club(beats=24, kick_hertz=52, seed=0):
    """One kick on every beat, and with it a bass note that is never the same: (drums, rest)."""
    rng, t = np.random.default_rng(seed), np.arange(BEAT) / RATE
    kick = np.sin(2 * np.pi * kick_hertz * (t + 0.06 * (1 - np.exp(-t / 0.025)))) * np.exp(-t / 0.09)
    kick += rng.normal(0, 0.2, BEAT) * np.exp(-t / 0.005)
    edges = np.minimum(1, 200 * np.minimum(t, t[::-1]))
    notes = [
        edges * sum(np.sin(n * (2 * np.pi * hertz * t + phase)) / n for n in range(1, 9)) * np.exp(-t / 0.4)
        for hertz, phase in rng.uniform((41, 0), (82, 7), (beats, 2))
    ]
    return (0.3 * np.tile(kick, beats)).astype(np.float32), (0.2 * np.concatenate(notes)).astype(np.float32)


def gain(drums, rest, rate=RATE, part=slice(None), **form):
    """What the memory adds, in dB."""
    on, off = (separate(drums + rest, rate, memory=memory, **form)[1] for memory in ("on", "off"))
    return sdr(drums[part], on[part]) - sdr(drums[part], off[part])


@pytest.mark.parametrize("form", FORMS)
def test_repeated_drums_are_learned(form):
    harmony, drums = (stem[: 8 * RATE, 0] for stem in stems(RATE))
    assert gain(drums, harmony, **FORMS[form]) > 1


@pytest.mark.parametrize("form", FORMS)
def test_a_kick_is_told_from_bass_notes_that_start_with_it(form):
    assert gain(*club(), **FORMS[form]) > 3


@pytest.mark.parametrize("rate", [8000, 32000, 96000])
def test_it_learns_at_any_sample_rate(rate):
    assert gain(*(soxr.resample(stem, RATE, rate) for stem in club()), rate) > 1


def test_level_does_not_matter_to_it():
    """A last bit can tip which earlier hits it picks, even at a gain of 1.001, so the medians count."""
    harmony, drums = (stem[: 2 * RATE] for stem in stems(RATE))
    gains = np.geomspace(1, 0.001, 10, dtype=np.float32)
    loud, *quiet = (separate((harmony + drums) * gain, RATE)[1] / gain for gain in gains)
    assert np.median([sdr(drums, each) for each in quiet]) == pytest.approx(sdr(drums, loud), abs=0.05)
    assert np.median([sdr(loud, each) for each in quiet]) > 35


def test_it_follows_a_turntable_s_wow():
    assert gain(*with_wow(np.array(club()), 0.0015, 0.55)) > 1


def test_a_whole_file_learns_its_first_hits_from_later_ones():
    whole, live = (
        np.mean([gain(*club(seed=seed), part=slice(3 * BEAT), **FORMS[form]) for seed in range(3)])
        for form in ("whole", "quality")
    )
    assert whole > live + 1


@pytest.mark.parametrize("old_kick_hertz", [45, 52, 60, 68])
def test_it_has_got_over_a_change_of_track_in_half_a_second(old_kick_hertz):
    """In the bass, a new kick near the old one's pitch passes for the old one under a new note."""
    harmony, drums = (stem[: 3 * RATE, 0] for stem in stems(RATE))
    joined = np.concatenate([club(kick_hertz=old_kick_hertz), (drums, harmony)], axis=1)
    assert gain(*joined, part=slice(-5 * RATE // 2, None)) > 1


@pytest.mark.parametrize("old_kick_hertz", [45, 60])
def test_the_last_track_s_kick_does_little_harm_to_the_first_bar_of_the_next(old_kick_hertz):
    harmony, drums = (stem[: 4 * BEAT, 0] for stem in stems(RATE))
    joined = np.concatenate([club(kick_hertz=old_kick_hertz), (drums, harmony)], axis=1)
    assert gain(*joined, part=slice(-4 * BEAT, None), latency="quality") > -1


def test_it_still_knows_the_kick_after_a_long_pause():
    before, after = np.split(np.array(club()), [18 * BEAT], axis=1)
    joined = np.concatenate([before, np.zeros((2, 10 * RATE), np.float32), after], axis=1)
    last = slice(-5 * BEAT, None)
    assert gain(*joined, part=last) > gain(*club(), part=last) - 1


@pytest.mark.parametrize("latency", LATENCIES)
def test_a_far_louder_past_does_not_drown_the_present(latency):
    harmony, drums = (stem[: 3 * RATE, 0] for stem in stems(RATE))
    joined = np.concatenate([club(8), (drums / 1000, harmony / 1000)], axis=1)
    assert gain(*joined, part=slice(-5 * RATE // 2, None), latency=latency) > -0.3


@pytest.mark.parametrize("form", FORMS)
def test_no_remembered_hit_sounds_in_a_breakdown(form):
    drums, bass = (stem.copy() for stem in club())
    gap = slice(16 * BEAT, 20 * BEAT)
    drums[gap], bass[gap] = 0, tone(220, 2, RATE, 0.1, 1)[: 4 * BEAT, 0]
    found = separate(drums + bass, RATE, **FORMS[form])[1][gap]
    assert decibels(found[BEAT // 2 : -BEAT // 2], drums[:BEAT]) < -30


def test_the_switch_moves_without_a_click():
    engine, audio = Engine(RATE, 1), tone(110, 2, RATE, 0.5, 1)[:, 0]
    blocks = []
    for number, block in enumerate(np.split(audio, 20)):
        engine.set("neural.memory", number % 2)
        blocks.append(engine.split(block)[1])
    assert click(np.concatenate(blocks)[4000:], RATE) < 1e-3


@cache
def slow_club(beats, kick_hertz=52):
    """At 8 kHz. The bass plays the same note with every kick, so only a kick alone can tell them apart."""
    drums, bass = (stem[:BEAT] for stem in club(1, kick_hertz))
    return soxr.resample(np.tile([drums, bass], beats).T, RATE, 8000).T


def after_an_intro(song):
    drums, rest = song
    return np.array([drums, rest * (np.arange(len(rest)) > 10 * 8000)])


def last_seconds(song, **form):
    drums, rest = song
    return sdr(drums[-40000:], separate(drums + rest, 8000, **form)[1][-40000:])


@pytest.mark.parametrize("form", ["normal", "quality", "whole"])
def test_drums_that_played_alone_are_remembered_a_minute_later(form):
    song = slow_club(150)
    assert last_seconds(after_an_intro(song), **FORMS[form]) > last_seconds(song, **FORMS[form]) + 1.5


def test_they_are_remembered_through_a_long_breakdown():
    song = after_an_intro(slow_club(150))
    broken = song.copy()
    broken[:, 25 * 8000 : 55 * 8000] = [[0], [1]] * tone(220, 30, 8000, 0.1, 1).T
    assert last_seconds(broken) > last_seconds(slow_club(150)) + 1.5


@pytest.mark.parametrize("last_track", [(70, 75), (64, 75), (73, 68)], ids=str)
def test_they_make_way_for_the_next_track_s_even_if_those_are_less_clean(last_track):
    first, (drums, rest) = after_an_intro(slow_club(*last_track)), slow_club(150)
    second = np.array([drums, rest * np.where(np.arange(len(rest)) < 16 * 8000, 0.45, 1)], np.float32)
    assert last_seconds(np.hstack([first, second])) > last_seconds(second) - 0.5


@pytest.mark.parametrize("form", FORMS)
def test_it_reaches_the_treble(form):
    harmony, drums = (stem[: 8 * RATE, 0] for stem in stems(RATE))
    on, off = (separate(harmony + drums, RATE, memory=switch, **FORMS[form])[1] for switch in ("on", "off"))
    assert sdr(treble(drums), treble(on)) > sdr(treble(drums), treble(off)) + 1


@pytest.mark.parametrize("latency", LATENCIES)
def test_a_hit_is_predicted_to_a_fraction_of_a_sample(latency):
    hit = np.random.default_rng(0).normal(0, 0.2, 15001) * np.exp(-np.arange(15001) / 2000)
    weights = packed_for_heads(*load_weights(WEIGHTS))[latency]
    notes = observe(weights, np.tile(np.float32(hit), (1, 10)), latency, TREBLE, 5)
    drums, _, miss, _ = notes.candidates[len(notes.ends) // 2 :].swapaxes(0, 1)
    assert decibels(miss, drums) < -18


def test_a_reset_leaves_nothing_of_a_long_past():
    used, fresh = Engine(8000, 1), Engine(8000, 1)
    used.split(after_an_intro(slow_club(70, 75)).sum(axis=0))
    used.reset()
    audio = slow_club(70).sum(axis=0)
    np.testing.assert_array_equal(used.split(audio), fresh.split(audio))


def test_the_combiners_agree_with_pytorch():
    network, memory = load_weights(WEIGHTS)
    audio, spectra = np.add(*stems(RATE))[: 256 * 500], np.zeros((500, 2, 1025), complex)
    for band, combiners in memory.items():
        notes = observe(packed_for_heads(network, memory)["normal"], audio.T, "normal", band, 1)
        by_column = combiners(torch.from_numpy(notes.features) * (LIMIT / 127), "normal").detach()
        weights = functional.interpolate(by_column.mT, band.bins, mode="linear").numpy()
        if band == TREBLE:
            bar_fits = notes.features[:, :1, 28:29] / 127 + 0.5
            weights *= np.clip(6 * (bar_fits - 0.05), 0, 0.85)
        parts = np.einsum("fcb,fcpb->fpb", weights, notes.candidates)
        spectra[..., : band.bins] += parts[:, 0::2] + 1j * parts[:, 1::2]
    np.testing.assert_array_equal(notes.drums.T, separate(audio, RATE)[1])
    expected = heard(spectra, layout_for(RATE, 2))[511:]
    correction = (notes.drums.T - separate(audio, RATE, memory="off")[1])[: len(expected)]
    assert sdr(expected, correction) > 20
    assert sdr(treble(expected), treble(correction)) > 20
