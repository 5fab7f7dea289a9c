"""What the engine promises, for every method."""

import pickle

import numpy as np
import pytest
from sounds import LATENCIES, METHODS, click, cut, decibels, noise, sdr, song, stems, tone

from rt_hpss import Engine, UserError, separate

RATES = (8000, 11025, 16000, 22050, 32000, 37800, 44100, 48000, 88200, 96000, 176400, 192000)
every_method = pytest.mark.parametrize("method", METHODS)


def delayed(audio, samples):
    return np.concatenate([np.zeros_like(audio[:samples]), audio[:-samples]])


@pytest.mark.parametrize("rate", RATES)
def test_latency_settings_keep_their_limits(rate):
    low, normal, quality = (1000 * Engine(rate, 1, "median", latency=x).latency / rate for x in LATENCIES)
    assert low <= 6 < normal <= 12 < quality <= 72
    assert Engine(rate).latency == Engine(rate, latency="normal").latency


@every_method
@pytest.mark.parametrize("latency", LATENCIES)
@pytest.mark.parametrize(("rate", "channels"), [(8000, 2), (32000, 1), (44100, 2), (192000, 1)])
def test_unity_is_a_pure_delay_and_the_stems_sum(method, latency, rate, channels):
    audio = noise(rate // 8, channels, level=0.3)
    engine = Engine(rate, channels, method, latency=latency)
    np.testing.assert_array_equal(engine.process(audio), delayed(audio, engine.latency))
    engine.reset()
    harmonic, percussive = engine.split(audio)
    assert percussive.any()
    assert abs(harmonic + percussive - delayed(audio, engine.latency)).max() < 1e-6


@every_method
@pytest.mark.parametrize("latency", LATENCIES)
def test_blocks_do_not_change_a_bit(method, latency):
    moves = {"percussive.gain": -9, "focus": 0.4, "harmonic.eq.low": -20, "harmonic.filter.sweep": 0.3}
    moves |= {"percussive.echo.send": 0.5, "percussive.echo.beats": 0.125, "harmonic.reverb.send": 0.5}

    def perform(pieces):
        engine, outputs = Engine(method=method, latency=latency), []
        for part, audio in enumerate(np.split(song(0.7), [3001, 6002])):
            outputs += map(engine.process, pieces(audio))
            for id, value in moves.items():
                engine.set(id, value / (1 + part) if "beats" not in id else value)
            if part == 0:
                engine.change_method("median")
        return np.concatenate(outputs)

    whole = perform(lambda audio: [audio])
    np.testing.assert_array_equal(perform(cut), whole)
    np.testing.assert_array_equal(perform(lambda audio: cut(audio, longest=9)), whole)


@every_method
@pytest.mark.parametrize("shape", [(0,), (1,), (100, 2), (5000,), (5000, 1)])
def test_separate_keeps_the_shape_and_the_time(method, shape):
    audio = np.random.default_rng(0).uniform(-1, 1, shape)
    harmonic, percussive = separate(audio, 44100, method)
    assert harmonic.shape == percussive.shape == shape
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6)


@every_method
@pytest.mark.parametrize("rate", [16000, 44100, 96000])
@pytest.mark.parametrize("latency", LATENCIES)
def test_it_separates(method, rate, latency):
    harmony, drums = (stem[: 2 * rate] for stem in stems(rate))
    mixture = harmony + drums
    best_without = np.vdot(mixture, drums) / np.vdot(mixture, mixture) * mixture
    _, percussive = separate(mixture, rate, method, latency=latency)
    assert decibels(separate(drums, rate, method, latency=latency)[1], drums) > 3 + decibels(
        separate(harmony, rate, method, latency=latency)[1], harmony
    )
    if method == "neural":
        assert sdr(drums, percussive) > sdr(drums, best_without) + 3


@every_method
def test_level_does_not_matter(method):
    drums, audio = stems()[1][:96000], song(2)
    options = {"memory": "off"} if method == "neural" else {}  # the memory has a test of its own
    loud, quiet = (separate(audio * gain, 48000, method, **options)[1] / gain for gain in (1, 0.01))
    assert sdr(drums, quiet) == pytest.approx(sdr(drums, loud), abs=0.05)
    assert sdr(loud, quiet) > 45


HOSTILE = {
    "silence": lambda x: 0 * x,
    "dc": np.ones_like,
    "full scale": np.sign,
    "denormals": lambda x: x * np.float32(1e-39),
    "nan": lambda x: np.where(x > 0, np.nan, x),
    "infinity": lambda x: np.where(abs(x) > 0.1, np.copysign(np.inf, x), x),
    "enormous": lambda x: np.sign(x) * np.float32(3e38),
}


@every_method
@pytest.mark.parametrize("kind", HOSTILE)
def test_hostile_input_stays_finite_and_is_got_over(method, kind):
    engine, fresh = Engine(method=method), Engine(method=method)
    if kind == "enormous":  # after 116 dB too much, the memory does no harm but is slow to help again
        fresh.set("neural.memory", "off")
    engine.set("harmonic.reverb.send", 1)
    engine.set("percussive.echo.send", 1)
    assert np.isfinite(engine.process(HOSTILE[kind](noise(256 * 50)))).all()
    audio, drums = song(4), delayed(stems()[1][:192000], engine.latency)
    after, undisturbed = (e.split(audio)[1] for e in (engine, fresh))
    assert sdr(drums[96000:], after[96000:]) > sdr(drums[96000:], undisturbed[96000:]) - 2


@every_method
def test_reset_forgets_the_audio_and_keeps_the_controls(method):
    engine = Engine(method=method)
    for id, value in {"harmonic.gain": -20, "percussive.reverb.send": 1, "percussive.echo.send": 1}.items():
        engine.set(id, value)
    first = engine.process(song(0.6))
    engine.reset()
    np.testing.assert_array_equal(engine.process(song(0.6)), first)


def test_a_fader_is_on_air_at_once_without_a_click_and_ends_in_silence():
    engine, audio = Engine(), tone(100)
    before = engine.process(audio[:24100])
    engine.set("harmonic.gain", -np.inf)
    engine.set("percussive.gain", "-inf")
    after = engine.process(audio[24100:])
    assert 0 < abs(after[0, 0]) < abs(audio[24100 - engine.latency, 0])
    assert not after[480:].any()
    assert click(np.concatenate([before, after])) < 1e-3


@pytest.mark.parametrize(
    ("id", "heard"), [("harmonic.mute", 1), ("percussive.solo", 1), ("harmonic.solo", 0)]
)
def test_mute_and_solo_leave_one_stem(id, heard):
    engine = Engine(method="median")
    engine.set(id, "on")
    np.testing.assert_array_equal(engine.process(song()), Engine(method="median").split(song())[heard])


@every_method
def test_focus_trades_a_clean_solo_for_a_clean_kill(method):
    harmony, drums = (stem[:96000] for stem in stems())
    in_solo = [decibels(separate(harmony, 48000, method, focus=f)[1], harmony) for f in (-1, 0, 1)]
    in_kill = [decibels(separate(drums, 48000, method, focus=f)[0], drums) for f in (1, 0, -1)]
    assert (np.diff(in_solo) > 0).all()
    assert (np.diff(in_kill) > 0).all()


@pytest.mark.parametrize("method", ["median", "hpnmf"])  # kam's second pass leaves little in doubt
def test_focus_moves_what_is_in_doubt_a_long_way(method):
    hiss = noise(24000)
    solo, kill = (separate(hiss, 48000, method, focus=focus)[1] for focus in (-1, 1))
    assert decibels(kill, solo) > 3


@pytest.mark.parametrize("gain", [0, -np.inf])
def test_a_change_of_method_makes_no_click_and_arrives(gain):
    audio = tone(220, 3) * np.sin(np.arange(144000) / 1500, dtype=np.float32)[:, None]
    engine, wanted = Engine(method="hpnmf"), Engine(method="median")
    for e in (engine, wanted):
        e.set("harmonic.gain", gain)
    output = [engine.process(audio[:25600])]
    for method in ("kam", "neural", "median"):  # the second comes in the middle of the first one's fade
        engine.change_method(method)
        output.append(engine.process(audio[sum(map(len, output)) :][: 20480 if method != "median" else None]))
    output = np.concatenate(output)
    assert click(output) < 2e-3
    assert (engine.method, engine.latency) == ("median", wanted.latency)
    np.testing.assert_array_equal(output[-24000:], wanted.process(audio)[-24000:])


def test_get_returns_what_was_set():
    engine = Engine(method="hpnmf", cost="IS")
    engine.set("percussive.gain", "-6 dB")
    assert (engine.get("percussive.gain"), engine.get("hpnmf.cost")) == (-6, "is")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Engine(7999), "8000 to 192000"),
        (lambda: Engine(float("nan")), "8000 to 192000"),
        (lambda: Engine(channels=3), "1 or 2"),
        (lambda: Engine(method="magic"), "unknown method 'magic'"),
        (lambda: Engine(latency="none"), "low, normal, quality"),
        (lambda: Engine(method="hpnmf", cost="free"), "is, kl, euclidean"),
        (lambda: Engine(method="median", dictionary="universal"), "uses no dictionary"),
        (lambda: Engine().set("percusive.gain", 0), "percussive.gain"),
        (lambda: Engine().set("focus", float("nan")), "from -1 to 1"),
        (lambda: Engine().set("median.time", 50), "cannot change"),
        (lambda: Engine().process(np.zeros((2, 100))), r"use \(frames, 2\)"),
        (lambda: Engine().process(np.zeros((100, 2), np.int16)), "convert it to floats"),
        (lambda: pickle.dumps(Engine()), "make one in each process"),
        (lambda: separate(np.zeros((2, 1000)), 44100), "audio.T"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(UserError, match=words):
        call()
