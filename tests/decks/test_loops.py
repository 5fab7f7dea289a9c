"""Loops, beat jumps, the pitch after a sync, and a tempo from the DJ."""

import threading

import numpy as np
import pytest
from deck_bench import beat, cue_file, keep_cues, kicks_in
from harness import RATE, wait_for
from library import save
from midi.bench import cc
from sounds import noise

from rt_hpss.beats.grid import Grid
from rt_hpss.decks.analysis.cache import Analysis
from rt_hpss.midi.binding import binding_of
from rt_hpss.midi.controller import Controller
from rt_hpss.midi.events import event_of


@pytest.fixture
def gridded(decks, tmp_path):
    """Decks of noise, whose grids the DJ has given."""

    def load(*tempos, hot_cues=(), **values):
        paths = [save(tmp_path / f"{bpm}.wav", noise(12 * RATE, seed=bpm)) for bpm in tempos]
        for path, bpm in zip(paths, tempos, strict=True):
            keep_cues(path, *hot_cues, grid=Grid.at_tempo(bpm, 0))
        return decks(*paths, analysed=False, **{"a.play": 1} | values)

    return load


def test_a_loop_near_the_end_is_halved_until_it_fits(gridded):
    s = gridded(120, **{"a.loop_beats": 16})
    s.store.set("a.seek", 10 / 12)
    s.run(0.2)
    s.store.set("a.loop", "on")
    assert s.a.file.loop == (10, 12) and s.said("deck A loops 4 beats, since 16 would run past the end")
    s.press("a.loop_double")
    assert s.a.file.loop == (10, 12) and s.run(2.5).all()


def test_a_loop_takes_the_track_s_tempo_when_the_grid_arrives(decks, tmp_path):
    s, found = decks(noise(RATE), analysed=False), threading.Event()
    analysis = Analysis(Grid.at_tempo(100, 0.1), sure=True)
    type(s.a.loaded)._ask = lambda *_: found.wait(60) and analysis  # the bench puts it back
    s.load("a", save(tmp_path / "beat.wav", beat(100, 8)[0]))
    s.store.set("a.loop", "on")
    assert s.a.file.loop == (0, 2)
    found.set()
    wait_for(lambda: s.a.grid)
    s.store.set("a.play", "on")
    assert np.diff(kicks_in(s.run(4)[:, 0])) == pytest.approx(0.6, abs=0.002)
    assert s.a.file.loop == pytest.approx((0.1, 2.5))


def test_a_hot_cue_inside_a_loop_keeps_it_and_one_outside_ends_it(gridded):
    s = gridded(120, hot_cues=(0.0, 1.0, 5.0))
    s.store.set("a.loop", "on")
    for pad, loop in ((2, (0, 2)), (1, (0, 2)), (3, None)):
        s.press(f"a.hot_cue_{pad}")
        s.run(0.2)
        assert (s.a.file.loop, s.store.get("a.loop")) == (loop, bool(loop))


def test_loop_in_out_and_reloop(gridded):
    s = gridded(120)
    s.press("a.loop_out")
    assert s.said("press loop in first")
    for seconds, button in ((0.35, "a.loop_in"), (1.5, "a.loop_out")):
        s.run(seconds)
        s.press(button)
    assert (s.a.file.loop, s.store.get("a.loop_beats")) == ((0.5, 2), 3)
    pressed = s.a.file.position
    s.run(1)
    assert s.a.file.position == pytest.approx(pressed + 1 - 1.5, abs=0.001)
    s.press("a.reloop")
    s.run(1)
    assert (s.a.file.position, s.store.get("a.loop")) == pytest.approx((pressed + 2 - 1.5, 0), abs=0.001)
    s.press("a.reloop")
    s.run(0.2)
    assert s.a.file.loop == (0.5, 2) and 0.5 < s.a.file.position < 0.7


def test_a_beat_jump_keeps_the_beat_and_takes_a_loop_along(decks):
    s = decks(beat(110, 14)[0], **{"a.play": 1})
    began, heard = s.a.file.position, [s.run(0.7)]
    for button in ("forward", "forward", "back"):  # the first two come before either is heard
        s.press(f"a.beat_jump_{button}")
        heard.append(s.run(0.6 * (len(heard) > 1)))
    assert np.diff(kicks_in(np.concatenate(heard)[:, 0])[1:]) == pytest.approx(60 / 110, abs=0.002)
    assert s.a.file.position == pytest.approx(began + 1.9 + 4 * 60 / 110, abs=0.002)
    s.store.set("a.loop", "on")
    start = s.a.file.loop[0]
    s.press("a.beat_jump_forward")
    assert s.a.file.loop[0] == pytest.approx(start + 4 * 60 / 110, abs=0.001)
    s.store.set("a.beat_jump_beats", 64)
    s.press("a.beat_jump_forward")
    assert s.said("has fewer than 64 beats left") and s.store.get("a.play")


@pytest.mark.parametrize(("bpm", "sweep"), [(95, range(64, 128)), (160, range(64, -1, -1))])
def test_the_pitch_fader_takes_over_from_a_wide_sync_with_no_jump(gridded, bpm, sweep):
    s = gridded(126, bpm, **{"b.play": 1, "b.sync": 1})
    fader, tempos = Controller(s.store, {"b.pitch": binding_of({"cc": 30})}), []
    s.run(0.1)
    s.store.set("b.sync", "off")
    for step, value in enumerate([*sweep, *sweep[::-1]]):
        fader.on_event(event_of(cc(30, value), step))
        tempos.append(s.b.bpm)
    assert (tempos[0], tempos[-1]) == pytest.approx((126, bpm))
    assert abs(np.diff(tempos)).max() < 1.7


def test_a_tempo_that_is_typed_or_tapped_is_kept(decks):
    s = decks(noise(12 * RATE), analysed=False, **{"a.play": 1, "a.pitch": 10})
    s.store.set("a.grid.bpm", 97.5)
    assert s.a.grid.bpm == pytest.approx(97.5)
    for _ in range(6):
        s.run(0.4)
        s.press("a.grid.tap")
    assert s.a.bpm == pytest.approx(150, abs=0.02)
    assert s.a.editor.tempo.taps == 6 and len(s.said("from your taps, in place of 97.5 BPM")) == 1
    assert s.a.grid.nearest(s.a.file.position) == pytest.approx(s.a.file.position, abs=0.001)
    wait_for(lambda: cue_file(s.a.loaded.path).read().grid == s.a.grid)
    s.press("a.grid.reset")
    assert s.a.grid is None
