"""The program against a real JACK server."""

import os
import re
import signal

import numpy as np
import pytest
import soundfile
from harness import PERIOD, RATE, Program, listen, probe, refusal, run, wait_for
from library import command, load
from sounds import METHODS, decibels, noise, song, tone, voice

from rt_hpss import Engine


def recording(folder, name):
    (path,) = folder.glob(f"*/{name}.wav")
    return soundfile.read(path, dtype="float32")[0]


def test_unity_returns_the_input_late_by_the_latency(jack):
    audio = song(0.5)
    with Program("live") as live:
        heard = probe(jack, audio)
        wait_for(lambda: live.said("dropouts"))
        assert live.stop() == 0
    late = PERIOD + Engine(RATE).latency
    np.testing.assert_array_equal(heard[late:], audio[: len(heard) - late])
    assert all(word in live.said("dropouts")[0] for word in ("master", "latency 10.6 ms", "load"))


@pytest.mark.parametrize("method", METHODS)
def test_live_gives_the_samples_of_the_engine(jack, tmp_path, method):
    audio = song(0.7)
    flags = ["--method", method, "--harmonic", "-12", "--record", tmp_path, "--record-inputs"]
    with Program("live", *flags):
        heard = probe(jack, audio)
    # The recording tells how much silence the engine had heard before the song.
    lead = np.flatnonzero(recording(tmp_path, "a-input")[:, 0])[0] - np.flatnonzero(audio[:, 0])[0]
    engine = Engine(RATE, 2, method)
    engine.set("harmonic.gain", -12)
    engine.process(np.zeros((lead, 2), np.float32))
    np.testing.assert_array_equal(heard[PERIOD:], engine.process(audio)[: len(heard) - PERIOD])


def test_karaoke_is_the_engine_s_and_renders_again_sample_for_sample(jack, tmp_path):
    with Program("live", "--vocals", "-inf", "--record", tmp_path, "--record-inputs"):
        probe(jack, np.float32(song(1) + 0.1 * voice(1, RATE)))
    engine, given, master = Engine(RATE), recording(tmp_path, "a-input"), recording(tmp_path, "master")
    engine.set("part.vocals.gain", "-inf")
    np.testing.assert_array_equal(master, engine.process(given))
    assert decibels(master[engine.latency :] - given[: -engine.latency], given) > -40
    (moves,), again = tmp_path.glob("*/moves.jsonl"), tmp_path / "again.wav"
    assert command("render", moves.with_name("a-input.wav"), "--automation", moves, "-o", again) == 0
    np.testing.assert_array_equal(load(again), master)
    assert "choose neural" in refusal("live", "--vocals", "-inf", "--method", "median")


def test_a_microphone_goes_to_both_sides(jack):
    with Program("live", "--deck", "2"):
        heard = probe(jack, noise(RATE // 4) * [0, 1])
    assert heard.any()
    np.testing.assert_array_equal(heard[:, 0], heard[:, 1])


def test_headphones_hear_the_deck_that_the_crossfader_has_out(jack):
    a, b = tone(300, 0.4), tone(1000, 0.4)
    with Program("live", "--deck", "1,2", "--deck", "3,4", "--headphones", "--set", "crossfader=-1"):
        heard = probe(jack, np.hstack([a, b]), outputs=4)[PERIOD + 511 :]
    np.testing.assert_allclose(heard, np.hstack([a, b])[: len(heard)], atol=1e-6)


def test_play_gives_the_whole_file_and_ends(jack, tmp_path):
    audio = noise(RATE)
    soundfile.write(tmp_path / "song.wav", audio, RATE, "FLOAT")
    assert run("play", tmp_path / "song.wav", "--record", tmp_path).returncode == 0
    master = recording(tmp_path, "master")
    start = np.flatnonzero(master[:, 0])[0]
    fade = RATE // 200
    np.testing.assert_array_equal(master[start + fade : start + len(audio)], audio[fade:])


@pytest.mark.parametrize("victim", ["server", "audio process"])
def test_sound_comes_back_with_its_controls(jack, victim):
    audio = noise(RATE // 4)
    with Program("live", "--set", "master.gain=-6") as live:
        if victim == "server":
            jack.stop(signal.SIGKILL)
            wait_for(lambda: live.said("waiting for"))
            jack.start()
        else:
            os.kill(live.audio_pid(), signal.SIGKILL)
        wait_for(lambda: live.said("the sound is back"))
        assert decibels(probe(jack, audio)[2000:], audio) == pytest.approx(-6, abs=0.2)


def test_a_file_plays_on_after_the_audio_process_is_killed(jack, tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(441, 1, 44100), 44100)
    with Program("play", tmp_path / "tone.wav", "--loop") as play:
        os.kill(play.audio_pid(), signal.SIGKILL)
        wait_for(lambda: play.said("the sound is back"))
        assert abs(listen(jack, 0.3)).max() == pytest.approx(0.5, abs=0.01)


def test_ctrl_c_exits_while_the_server_is_dead(jack):
    with Program("live") as live:
        jack.stop(signal.SIGKILL)
        assert live.stop() == 0
    jack.start()


def test_the_audio_process_does_not_outlive_the_program(jack):
    with Program("live") as live:
        live.stop(signal.SIGKILL)
    wait_for(lambda: not any(port.startswith("PortAudio") for port in jack.ports()))


def test_devices_lists_the_server(jack):
    assert "system (JACK Audio Connection Kit), 4 in, 4 out, 48000 Hz" in run("devices").stdout


def test_a_listing_or_a_refusal_leaves_the_server_with_a_word(jack, tmp_path):
    """A synchronous server stalls on a client that just goes, and says so."""
    jack.stop()
    with (tmp_path / "log").open("w") as log:
        jack.start(log)
        run("devices")
        refusal("live", "--deck", "7,8")
        jack.stop()
    jack.start()
    assert not re.search("SuspendRefNum|Cannot (read|write) socket|notify", (tmp_path / "log").read_text())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--input", "nonesuch"], "no input device matches 'nonesuch'"),
        (["--deck", "7,8"], "no input channel 8"),
        (["--rate", "44100", "--input", "system", "--output", "system"], "runs at 48000 Hz"),
        (["--record", "/dev/null/set"], "cannot record into"),
        (["--deck", "missing.wav"], "missing.wav"),
    ],
)
def test_device_settings_that_cannot_work_are_refused(jack, flags, words):
    assert words in refusal("live", *flags)
