"""Deck A is on the left and deck B on the right, so the output shows how far apart they are."""

import numpy as np
import pytest
from deck_bench import beat, kicks_in
from harness import wait_for
from library import save
from sounds import tone


def apart(heard):
    """In ms, from each of the rarer deck's kicks to the nearest of the other's."""
    few, many = sorted((kicks_in(side) for side in heard.T), key=len)
    few = few[(few > 0.1) & (few < len(heard) / 48000 - 0.1)]
    assert len(few)
    return 1000 * abs(few[:, None] - many).min(1)


@pytest.mark.parametrize("key_lock", [0, 1])
def test_they_stay_in_time_through_loops_jumps_and_pitch_moves(decks, key_lock):
    s = decks(beat(124, 24, "left")[0], beat(117.3, 24, "right", first=0.31)[0], **{"b.key_lock": key_lock})
    s.store.set("a.play", "on")
    s.run(0.7)
    s.store.set("b.sync", "on")
    assert s.b.bpm == pytest.approx(124, abs=0.02)
    s.store.set("b.play", "on")
    heard = [s.run(1.5)]
    moves = [
        ("a.pitch", 6),
        ("b.loop", 1),
        ("b.loop_halve", 1),
        ("a.loop", 1),
        ("a.pitch", -8),
        ("b.loop", 0),
    ]
    for id, value in [
        *moves,
        ("a.seek", 0.21),
        ("b.seek", 0.1),
        ("a.nudge_forward", 1),
        ("a.nudge_forward", 0),
    ]:
        s.store.set(id, value)
        heard.append(s.run(1.13))
    assert apart(np.concatenate(heard)).max() < 3
    assert s.store.get("tempo") == pytest.approx(124 * 0.92, abs=0.02)
    assert s.shared.count("dropouts") == 0


def test_a_loop_of_part_of_a_beat_ends_on_the_beat_and_leaves_the_other_deck_alone(decks):
    s = decks(beat(120, 16, "left")[0], beat(126, 16, "right")[0], **{"a.play": 1, "b.play": 1, "b.sync": 1})
    s.run(1)
    s.store.set("a.loop_beats", "3/4")
    s.store.set("a.loop", "on")
    during = s.run(0.9)
    s.store.set("a.loop", "off")
    after = s.run(2)
    assert apart(after[9600:]).max() < 3
    assert np.diff(kicks_in(np.concatenate([during, after])[:, 1])[1:]) == pytest.approx(0.5, abs=0.002)


def test_it_follows_a_drummer(decks):
    s = decks(beat(110, 30, "left", drift=0.06)[0], beat(120, 20, "right")[0], **{"a.play": 1, "b.sync": 1})
    assert not s.a.grid.steady
    s.store.set("a.seek", 0.5)
    s.run(0.5)
    s.store.set("b.play", "on")
    assert apart(s.run(6)).max() < 5


def test_a_nudge_on_the_follower_stays_also_when_the_roles_change(decks):
    on = dict.fromkeys(["a.play", "b.play", "a.sync", "b.sync"], 1)
    s = decks(beat(120, 9, "left")[0], beat(125, 9, "right")[0], **on)
    s.store.set("b.nudge_forward", "on")
    s.run(0.5)
    s.store.set("b.nudge_forward", "off")
    s.run(1)
    heard = [s.run(2)]
    s.store.set("b.sync", "off")  # Deck A is still lit, and follows from here on with no jump.
    heard.append(s.run(2))
    assert apart(np.concatenate(heard)) == pytest.approx(15, abs=2)
    s.store.set("b.pitch", 0)
    assert s.a.bpm == pytest.approx(125, abs=0.02)


def test_the_deck_on_air_keeps_its_tempo_when_the_other_gets_a_new_track(decks, tmp_path):
    s = decks(beat(120, 9, "left")[0], beat(125, 12, "right")[0], **{"a.play": 1, "b.play": 1, "b.sync": 1})
    s.run(1)
    s.load("a", save(tmp_path / "new.wav", beat(131, 9, "left")[0]))
    wait_for(lambda: s.a.grid, 60)
    for playing in ("off", "on"):  # Nobody has heard deck A's new tempo, so a pause must not take it.
        s.store.set("b.play", playing)
        s.run(0.1)
    before = s.run(1)
    s.store.set("a.play", "on")
    after = s.run(3)
    assert np.diff(kicks_in(np.concatenate([before, after])[:, 1])[1:]) == pytest.approx(0.5, abs=0.001)
    assert apart(after).max() < 3
    assert s.store.get("a.sync")


def test_a_grid_that_is_found_late_does_not_move_the_deck_on_air(decks):
    s = decks(tone(200, 4), tone(300, 4), analysed=False, **{"a.play": 1, "a.sync": 1})
    s.store.set("a.grid.bpm", 130)
    s.store.set("b.play", "on")
    s.store.set("b.sync", "off")
    s.store.set("b.grid.bpm", 110)
    assert (s.a.bpm, s.store.get("a.sync")) == (pytest.approx(130), 0)
    assert s.said("deck A is out of sync")


def test_with_both_lit_the_deck_on_air_leads(decks):
    on = dict.fromkeys(["a.play", "b.play", "a.sync", "b.sync"], 1)
    s = decks(tone(200, 4), tone(300, 4), analysed=False, **on)
    for id, value in (("a.grid.bpm", 130), ("b.grid.bpm", 110), ("crossfader", 1)):
        s.store.set(id, value)
        s.run(0.05)
    s.store.set("a.grid.bpm", 100)
    assert (s.a.bpm, s.b.bpm) == pytest.approx((130, 130))
