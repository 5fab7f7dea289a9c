import numpy as np
import pytest

from rt_hpss.beats.pulse import Pulse
from rt_hpss.midi.clock import Clock


def pulses(*tempos):
    """Sixteen beats at each, moved to the next block of 256 as JACK moves them."""
    times = np.cumsum(np.repeat([60 / tempo / 24 for tempo in tempos], 16 * 24))
    return (np.ceil(times * 187.5) / 187.5).tolist()


def test_taps_give_a_tempo_and_a_pause_starts_afresh():
    taps = Pulse(per_beat=1, beats=8)
    assert [taps.on_pulse(seconds) for seconds in (0, 0.5, 1, 9, 9.6)] == [None, 120, 120, None, 100]


@pytest.mark.parametrize("tempo", [60, 93.7, 128, 174])
def test_a_jittery_clock_settles_and_then_stays_still(tempo):
    clock = Clock()
    heard = [clock.on_pulse("drums", seconds) for seconds in pulses(*[tempo] * 4)]
    assert [*filter(None, heard)][-1] == pytest.approx(tempo, abs=0.11)
    assert not any(heard[16 * 24 :])


def test_a_jump_is_followed_within_three_beats():
    clock = Clock()
    heard = [clock.on_pulse("drums", seconds) for seconds in pulses(120, 140)[: 19 * 24]]
    assert [*filter(None, heard)][-1] == pytest.approx(140, abs=0.5)


def test_a_slight_change_is_followed_once_it_lasts():
    clock = Clock()
    heard = [clock.on_pulse("drums", seconds) for seconds in pulses(124, 124.2, 124.2)]
    assert [*filter(None, heard)][-1] == 124.2


def test_a_second_clock_is_ignored():
    clock = Clock()
    heard = [clock.on_pulse(sender, seconds) for seconds in pulses(125) for sender in ("drums", "synth")]
    assert [*filter(None, heard)][-1] == pytest.approx(125, abs=0.11)
