"""Effects whose latency moves with a control. The one in VST3 is in test_vst3.py."""

import numpy as np
import pytest
from sounds import cut, noise

from rt_hpss import Engine
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Setup
from rt_hpss.engine.moves import Set
from rt_hpss.hosting.placement import parse_placements
from rt_hpss.offline.render import render

pytestmark = pytest.mark.usefixtures("plugins")
NODELAY = "http://gareus.org/oss/lv2/nodelay"


@pytest.mark.parametrize(
    ("name", "latency", "more"), [("laggard", 900, {}), ("drifter", 2180, {"looks": "on"})]
)
def test_our_own_stay_in_time_however_the_audio_is_cut(name, latency, more, told):
    audio, heard = noise(24000), []
    for blocks in (lambda part: [part], cut):
        engine, parts = Engine(method="median", effects=[f"percussive.fx={name}"]), []
        for ahead, part in zip((100, 900, 0, 433), np.split(audio, 4), strict=True):
            for id, value in (more | {"ahead": ahead}).items():
                engine.set(f"percussive.fx.{id}", value)
            parts += map(engine.process, blocks(part))
        heard.append(np.concatenate(parts))
        assert engine.latency == 511 + latency
    np.testing.assert_array_equal(*heard)
    harmonic, percussive = (stem[:-latency] for stem in Engine(method="median").split(audio))
    wet, dry = (
        abs(heard[0][latency:] - harmonic - gain * percussive).max(axis=1) < 1e-6 for gain in (0.5, 1)
    )
    assert (wet | dry).all()
    assert (~wet).sum() <= 900, "only the sound that it skips is heard without it"
    assert not told


def test_one_that_outgrows_its_allowance_is_bypassed_for_as_long_and_named(told):
    engine = Engine(method="median", effects=[f"percussive.fx={NODELAY}"], **{"percussive.fx.delay": 300})
    audio = noise(4000)
    for delay in (40, 5000, 300):
        engine.set("percussive.fx.delay", delay)
        np.testing.assert_allclose(engine.process(audio)[1811:], audio[1000:-811], atol=1e-6)
        assert len(told) == (delay != 40)
    assert "fx is bypassed whenever it needs more latency" in told[0]


@pytest.mark.parametrize("place", ["percussive", "master"])
def test_a_render_allows_for_every_move(place, told):
    id = f"{'a.' * (place != 'master')}{place}.fx.delay"
    effects, audio = parse_placements([f"{place}.fx={NODELAY}"]), noise(30000)
    setup = Setup((choose_method("median"),), ("normal",), {"master.limiter": 0}, effects)
    heard = np.concatenate(
        list(render([[audio]], 48000, 2, setup, [Set(3000, id, 5000), Set(15000, id, 70)]))
    )
    assert (abs(heard - audio).max(axis=1) > 1e-6).sum() < 200, "it blends for a moment at each move"
    assert not told
