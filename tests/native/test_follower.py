"""Reading a ring that another clock writes."""

import numpy as np
import pytest
from sounds import click, noise, tone

from rt_hpss.native import ffi, floats, lib

RING, BLOCK = 8192, 256


def follow(audio, speed=1.0, burst=480, stall=range(0)):
    """The writer gives `speed` frames for each that is read, `burst` at a time. Returns what was read."""
    ring, written = np.zeros((RING, 2), np.float32), ffi.new("uint64_t *")
    form = {"ring": floats(ring), "written": written, "ring_frames": RING, "channels": 2, "margin": 1024}
    follower, blocks, dropouts = ffi.new("hpss_follower *", form), [], 0
    for number in range(int(len(audio) / BLOCK / speed)):
        due = written[0] if number in stall else int(number * BLOCK * speed) // burst * burst
        ring[np.arange(written[0], due) % RING] = audio[written[0] : due]
        written[0] = due
        blocks.append(np.empty((BLOCK, 2), np.float32))
        dropouts += not lib.hpss_follow(follower, floats(blocks[-1]), BLOCK)
    return np.concatenate(blocks), dropouts


def test_clocks_that_agree_give_the_very_samples():
    heard, dropouts = follow(audio := noise(200_000))
    heard = heard[np.flatnonzero(heard[:, 0])[0] :]
    first = np.flatnonzero(audio[:, 0] == heard[0, 0])[0]
    np.testing.assert_array_equal(heard, audio[first:][: len(heard)])
    assert dropouts == 0


@pytest.mark.parametrize("speed", [0.9997, 1.0003])
def test_clocks_that_drift_neither_click_nor_lag(speed):
    audio = tone(200, 120) * np.linspace(0.5, 1, 120 * 48000, dtype=np.float32)[:, None]
    heard, dropouts = follow(audio, speed)
    assert dropouts == 0 and click(heard[4000:]) < 1e-3
    late = (abs(audio[-240:]).max() - abs(heard[-240:]).max()) / 0.25 * len(audio)
    assert late < 2500


def test_a_writer_that_stalls_is_one_dropout():
    heard, dropouts = follow(tone(200, 3), stall=range(100, 120))
    assert dropouts == 1 and not heard[115 * BLOCK : 120 * BLOCK].any() and heard[-BLOCK:].any()
