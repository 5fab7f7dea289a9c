"""Plugins from outside on a real JACK server."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from harness import PERIOD, RATE, Program, probe, run, wait_for
from sounds import noise

from rt_hpss.core.parameters import Table
from rt_hpss.hosting.placement import parse_placements, to_json
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.session import Plan, Session

pytestmark = pytest.mark.usefixtures("plugins")


@pytest.fixture
def playing(jack, monkeypatch):
    """A set with these effects and first values. It yields the session and what was said."""

    @contextmanager
    def start(effects=(), values=(), **plan):
        monkeypatch.setenv("RT_HPSS_EFFECTS", json.dumps(to_json(parse_placements(effects))))
        table, notices = Table(session_parameters([False])), []
        numbers = {id: table.find(id).parse(x) for id, x in ({"a.method": "median"} | dict(values)).items()}
        with Session(Plan(values=numbers, **plan), notices.append) as session:
            yield session, lambda words: [notice for notice in notices if words in notice]

    return start


def assert_heard(jack, gain, latency):
    audio, late = noise(RATE // 4), PERIOD + latency
    heard = probe(jack, audio)
    np.testing.assert_allclose(heard[late:], gain * audio[: len(heard) - late], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "id", "value"),
    [("fragile", "fault", "crash"), ("fragile", "fault", "hang"), ("moody", "mood", "crash")],
)
def test_an_effect_that_stops_the_sound_is_left_out_and_named(jack, playing, name, id, value):
    effects = [f"percussive={name}", "master.amp=lv2:simple_amplifier"]
    with playing(effects, {"master.amp.gain": -20}) as (session, said):
        session.store.set(f"a.percussive.{name}.{id}", value)
        wait_for(lambda: said("the sound is back"))
        assert said("left out") == [f"the plugin {name} stopped the sound, so it is left out"]
        assert session.latency_of("a") == 511
        assert_heard(jack, 0.1, 511)


def test_a_separator_that_crashes_gives_way_to_the_default(jack, playing):
    with playing(values={"a.method": "brittle"}) as (session, said):
        session.store.set("a.brittle.crash", "on")
        wait_for(lambda: said("the sound is back"))
        assert said("the plugin brittle stopped the sound")
        assert session.store.table.find("a.method").value(session.store.get("a.method")) == "neural"
        assert_heard(jack, 1, 511)


def test_the_program_starts_without_a_plugin_that_crashes_at_once(jack):
    with Program("live", "--effect", "master=fragile", "--set", "master.fragile.fault=crash") as live:
        assert live.said("the plugin fragile stopped the sound")
        assert_heard(jack, 1, 511)


def test_a_python_effect_is_on_air_live_and_a_late_one_is_done_without(jack, playing):
    with playing(["master=moody"]) as (session, said):
        assert session.latency_of("a") == 511 + 1280
        audio, late = noise(RATE // 4), PERIOD + 511 + 1280
        # On a loaded machine even a calm worker can be late for a while.
        wait_for(lambda: np.array_equal(probe(jack, audio)[late:][:5000], audio[:5000] / 2), 60)
        session.store.set("master.moody.mood", "slow")
        wait_for(lambda: said("moody is late"))
        assert_heard(jack, 1, 511 + 1280)
        assert len(said("moody")) == 1 and not said("stopped")


def test_effects_whose_latencies_move_shift_nothing(jack, playing):
    effects = ["percussive.late=http://gareus.org/oss/lv2/nodelay", "master=laggard"]
    with playing(effects, {"a.percussive.late.delay": 300}) as (session, said):
        audio, latency = noise(RATE // 4), 511 + 300 + 900
        session.store.set("a.percussive.late.delay", 20)
        session.store.set("master.laggard.ahead", 700)
        wait_for(
            lambda: np.allclose(probe(jack, audio)[PERIOD + latency :][:5000], audio[:5000] / 2, atol=1e-6)
        )
        assert session.latency_of("a") == latency and not said("plugin")


def test_a_method_that_would_change_the_latency_is_refused(playing):
    with playing() as (session, said):
        before = session.store.get("a.method")
        session.store.set("a.method", "share")
        wait_for(lambda: said("needs more latency") and session.store.get("a.method") == before)


def test_a_recorded_set_replays_with_its_effects(jack, playing, tmp_path, monkeypatch):
    effects = ["percussive=lv2:mda_overdrive", "master.eq=http://gareus.org/oss/lv2/fil4#stereo"]
    with playing(effects, record=tmp_path / "sets", taps=("master", "a.input")) as (session, _):
        session.store.set("a.percussive.mda_overdrive.drive", 0.7)
        session.store.set("master.eq.gain", -3.3)
        probe(jack, noise(RATE // 4))
    monkeypatch.delenv("RT_HPSS_EFFECTS")
    (folder,) = (tmp_path / "sets").iterdir()
    result = run(
        "render", folder / "a-input.wav", "-o", tmp_path / "out.wav", "--automation", folder / "moves.jsonl"
    )
    assert result.returncode == 0, result.stderr
    live, again = (soundfile.read(path)[0] for path in (folder / "master.wav", tmp_path / "out.wav"))
    assert live.any()
    np.testing.assert_array_equal(again, live)
