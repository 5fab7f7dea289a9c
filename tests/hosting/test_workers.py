"""Python plugins offline, and what is heard when a plugin misbehaves."""

import numpy as np
import pytest
from sounds import click, cut, noise, song, tone

from rt_hpss import Engine, UserError, separate
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup
from rt_hpss.hosting.placement import parse_placements
from rt_hpss.offline.render import render, render_stems

pytestmark = pytest.mark.usefixtures("plugins")
BOTH = ["harmonic=moody", "percussive=moody"]


def setup_with(effects, values=(), decks=1):
    values = {"master.limiter": 0} | dict(values)
    return Setup((choose_method("median"),) * decks, ("normal",) * decks, values, parse_placements(effects))


def test_latency_is_reported_and_blocks_do_not_matter():
    audio, engines = song(0.3), [Engine(method="share", effects=BOTH) for _ in range(2)]
    late, whole = engines[0].latency, engines[0].process(audio)
    assert late == 511 + 2 * 1280
    np.testing.assert_allclose(whole[late:], 0.5 * audio[:-late], atol=1e-6)
    np.testing.assert_array_equal(np.concatenate([engines[1].process(block) for block in cut(audio)]), whole)
    engines[0].reset()
    np.testing.assert_array_equal(engines[0].process(audio), whole)


@pytest.mark.parametrize("place", ["harmonic", "percussive", "b.percussive", "master"])
def test_a_bypassed_effect_returns_the_inputs_bits_from_both_stems_and_decks(place):
    a, b = song(0.2), noise(9600)
    ids = [p.id for p in setup_with([f"{place}=moody"], decks=2).table if p.id.endswith("bypass")]
    setup = setup_with([f"{place}=moody"], dict.fromkeys(ids, 1), decks=2)
    np.testing.assert_array_equal(np.concatenate(list(render([[a], [b]], 48000, 2, setup))), a + b)


def test_a_render_of_whole_file_stems_takes_the_latency_out():
    rest, drums, setup = noise(5000), noise(5000, seed=1), setup_with(["percussive=moody", "master=moody"])
    heard = np.concatenate(list(render_stems([[(rest, drums)]], 48000, 2, setup)))
    np.testing.assert_allclose(heard, 0.5 * (rest + 0.5 * drums), atol=1e-6)


def test_offline_waits_for_a_slow_plugin(told):
    engine, audio = Engine(method="median", effects=BOTH[:1], **{"harmonic.moody.mood": "slow"}), noise(2560)
    np.testing.assert_array_equal(
        engine.process(audio), Engine(method="median", effects=BOTH[:1]).process(audio)
    )
    assert not told


@pytest.mark.parametrize(("mood", "words"), [("raise", "not today"), ("nan", "NaN"), ("shape", "(255, 2)")])
def test_a_failure_falls_back_in_time_with_no_click_and_is_told_once(told, mood, words):
    mixer, audio, heard = Mixer(48000, 2, setup_with(["master=moody"])), tone(100, 1.8), []
    for part, now in zip(np.split(audio, [10001, 50000]), ("calm", mood, "calm"), strict=True):
        mixer.set("master.moody.mood", mixer.table.find("master.moody.mood").parse(now))
        heard.append(mixer.process([part], [part]))
    heard = np.concatenate(heard)[1280:]
    np.testing.assert_array_equal(heard[11000:49000], audio[11000:49000])
    np.testing.assert_array_equal(heard[-2000:], 0.5 * audio[-3280:-1280])
    assert click(heard) < 0.002
    assert len(told) == 1 and "moody" in told[0] and words in told[0]


def test_nan_from_c_is_kept_out_of_the_mix(told):
    engine, audio = Engine(method="median", effects=["harmonic=fragile"]), noise(2000)
    engine.set("harmonic.fragile.fault", "nan")
    np.testing.assert_array_equal(np.concatenate([engine.process(x) for x in cut(audio)])[511:], audio[:-511])
    assert len(told) == 1 and "fragile gave NaN" in told[0]


def test_ctrl_c_inside_a_plugin_gets_out():
    with pytest.raises(KeyboardInterrupt):
        Engine(method="median", effects=BOTH[:1], **{"harmonic.moody.mood": "interrupt"}).process(noise(999))


@pytest.mark.parametrize("latency", ["low", "quality"])
def test_a_python_separator_is_in_time_and_takes_focus(latency):
    audio = song(0.2, channels=1)
    np.testing.assert_allclose(separate(audio, 48000, "share", latency=latency)[1], audio / 4, atol=1e-5)
    drums = separate(audio, 48000, "share", latency=latency, part=0.5, focus=1)[1]
    np.testing.assert_allclose(drums, audio * 10 / 11, atol=1e-5)


def test_a_failing_separator_gives_way_to_the_default_method(told):
    audio = song(0.3)
    np.testing.assert_array_equal(separate(audio, 48000, "share", spoil="on"), separate(audio, 48000))
    assert len(told) == 1 and "default method" in told[0]


def test_a_change_of_method_keeps_the_latency():
    with pytest.raises(UserError, match="start the deck with it"):
        Engine(method="median").change_method("share")
    engine, audio = Engine(method="share"), song(1.2)
    late, heard = engine.latency, []
    for part, method in zip(np.split(audio, [100, 28800]), ("share", "median", "share"), strict=True):
        engine.change_method(method)
        heard.append(engine.split(part))
    harmonic, percussive = np.concatenate(heard, axis=1)[:, late:]
    assert engine.latency == late
    np.testing.assert_allclose(harmonic + percussive, audio[:-late], atol=1e-6)
    np.testing.assert_allclose(percussive[-3000:], audio[-late - 3000 : -late] / 4, atol=1e-5)
