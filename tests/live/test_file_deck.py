"""File decks under the real callback, called here in place of a sound card."""

from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from rig import wait_for
from sounds import click, decibels, noise, tone

from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup
from rt_hpss.live.file_deck import FileDeck
from rt_hpss.live.shared_memory import Shared
from rt_hpss.live.track import Track
from rt_hpss.native import ffi, floats, lib

RATE, FADE = 48000, 240


class Booth:
    def __init__(self, path, stack):
        setup = Setup((choose_method("median"),), ("quality",), {"a.fed": 0, "a.audible": 0})
        self.shared, self.mixer = Shared(), Mixer(RATE, 2, setup)
        slots, track = self.mixer.slots, Track(path, pytest.fail)
        self.shared.struct.slots[0 : len(slots)] = slots
        wiring = ffi.new("hpss_wiring *", {"output_channels": 2, "inputs": [[-1, -1]] * 2, "headphones": -1})
        self.audio_process = lib.hpss_stream_create(
            self.mixer.pointer, slots, len(slots), self.shared.pointer, wiring, 0
        )
        stack.callback(self.shared.close)
        stack.callback(lib.hpss_stream_destroy, self.audio_process)
        stack.callback(track.close)
        wait_for(lambda: track.whole)
        self.deck = FileDeck(track, self.shared.struct.feeds[0], RATE, setup.latency(RATE))
        self.deck.begin(playing=False)
        self.run(0.2)

    def run(self, seconds, feeding=True):
        output = np.empty((round(seconds * RATE), 2), np.float32)
        for start in range(0, len(output), 480):
            while feeding and self.deck.top_up():
                pass
            block = output[start : start + 480]
            lib.hpss_stream_callback(ffi.NULL, floats(block), len(block), ffi.NULL, 0, self.audio_process)
        return output


@pytest.fixture
def booth(tmp_path):
    def load(audio, rate=RATE):
        soundfile.write(tmp_path / "track.wav", audio, rate, "FLOAT")
        return Booth(tmp_path / "track.wav", stack)

    with ExitStack() as stack:
        yield load


def strongest(audio):
    return abs(np.fft.rfft(audio[:, 0] * np.hanning(len(audio)))).argmax() * RATE / len(audio)


def test_play_is_heard_at_once_in_spite_of_the_look_ahead(booth):
    b = booth(audio := noise(RATE))
    b.deck.play(True)
    np.testing.assert_array_equal(b.run(0.1)[FADE:], audio[FADE:4800])
    assert b.deck.position == 4800


def test_pause_fades_out_and_play_goes_on_from_there(booth):
    b = booth(audio := noise(RATE))
    b.deck.play(True)
    b.run(0.1)
    b.deck.play(False)
    assert not b.run(0.3)[FADE:].any()
    b.deck.play(True)
    np.testing.assert_array_equal(b.run(0.1)[FADE:], audio[4800 + FADE :][FADE:4800])


def test_cue_returns_to_the_point_set_in_a_pause(booth):
    b = booth(audio := noise(2 * RATE))
    b.deck.seek(0.5)
    b.run(0.2)
    b.deck.cue()
    for _ in range(2):
        b.deck.play(True)
        np.testing.assert_array_equal(b.run(0.2)[FADE:], audio[RATE:][FADE:9600])
        b.deck.cue()
        assert not b.run(0.2)[FADE:].any()


def test_a_loop_repeats_exactly_and_lets_go(booth):
    b = booth(audio := noise(2 * RATE))
    b.deck.play(True)
    b.run(0.1)
    b.deck.set_loop(0.25)
    for lap in b.run(1).reshape(4, 12000, 2):
        np.testing.assert_array_equal(lap[FADE:], audio[4800:][FADE:12000])
    b.deck.set_loop(None)
    np.testing.assert_array_equal(b.run(0.6)[FADE:], audio[4800:][FADE:28800])


def test_repeat_is_seamless_and_without_it_the_track_ends(booth):
    b = booth(audio := noise(9000))
    b.deck.set_repeat(True)
    b.deck.play(True)
    np.testing.assert_array_equal(b.run(0.7)[FADE:], np.tile(audio, (4, 1))[FADE:33600])
    b.deck.set_repeat(False)
    b.run(0.5)
    assert b.deck.ended


def test_pitch_moves_soon_and_no_move_clicks(booth):
    b = booth(tone(500, 6))
    b.deck.play(True)
    heard = [b.run(0.3)]
    for percent in np.linspace(0, 8, 20):
        b.deck.set_pitch(percent)
        heard.append(b.run(0.01))
    heard += [b.run(0.1), b.run(0.5)]
    assert strongest(heard[-1]) == pytest.approx(540, abs=2)
    for move in (lambda: b.deck.seek(0.4321), lambda: b.deck.set_loop(0.1234), b.deck.cue):
        move()
        heard.append(b.run(0.4))
    assert click(np.concatenate(heard)) < 5e-3


@pytest.mark.parametrize(("rate", "hertz"), [(44100, 1000), (44100, 15000), (8000, 1000), (192000, 15000)])
def test_other_rates_are_converted_cleanly(booth, rate, hertz):
    b = booth(tone(hertz, 1, rate, channels=1), rate)
    b.deck.play(True)
    wanted = tone(hertz, 0.5)[2000:]
    assert decibels(b.run(0.5)[2000:] - wanted, wanted) < -85


def test_a_stalled_feeder_is_unheard_for_half_a_second_and_then_counted(booth):
    b = booth(audio := noise(2 * RATE))
    b.deck.play(True)
    np.testing.assert_array_equal(b.run(0.45, feeding=False)[FADE:], audio[FADE:21600])
    assert b.shared.count("dropouts") == 0
    b.run(0.3, feeding=False)
    assert b.shared.count("dropouts") > 0
    assert b.run(0.3)[-1000:].all()
