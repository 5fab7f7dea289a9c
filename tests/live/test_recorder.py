"""Recording sets on a real JACK server, and rendering them again."""

import os
import resource
import signal

import numpy as np
import pytest
import soundfile
from harness import RATE, Program, listen, probe, run, wait_for
from sounds import noise, song, tone

from rt_hpss.files.growing_wav import GrowingWav
from rt_hpss.live.recorder import new_folder
from rt_hpss.session.session import Plan, Session


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def test_a_set_renders_again_sample_for_sample(jack, tmp_path):
    soundfile.write(tmp_path / "b.flac", song(6, 44100), 44100)
    plan = Plan(
        [tmp_path / "b.flac", ()],
        values={"a.play": 1},
        record=tmp_path,
        taps=("master", "a.input", "b.input"),
    )
    moves = {"a.harmonic.gain": "-inf", "crossfader": 0.3, "a.percussive.echo.send": 0.7, "tempo": 133.3}
    moves |= {"a.method": "hpnmf", "b.method": "kam", "b.harmonic.reverb.send": 1, "a.pitch": 3.3, "a.cue": 1}
    moves |= {"a.play": "on", "master.gain": 20, "swap": "on", "a.hpnmf.margin": 2, "a.harmonic.eq.low": -9}
    with Session(plan, notify=lambda text: None) as session:
        session.deck_manager.play()

        def play_on(frames):
            until = session.audio_process.shared.count("frames") + frames
            wait_for(lambda: session.audio_process.shared.count("frames") > until)

        for id, value in moves.items():
            session.store.set(id, value)
            play_on(2000)
        probe(jack, noise(RATE // 2))
        os.kill(session.audio_process.pid, signal.SIGKILL)
        wait_for(lambda: session.audio_process.restarts)
        session.store.set("a.percussive.filter.sweep", -0.5)
        play_on(12000)

    folder = session.recorder.folder
    inputs = folder / "a-input.wav", folder / "b-input.wav"
    result = run("render", *inputs, "--automation", folder / "moves.jsonl", "-o", tmp_path / "again.wav")
    assert result.returncode == 0, result.stderr
    master, text = read(folder / "master.wav"), (folder / "moves.jsonl").read_text()
    assert abs(master).max() == 1 and read(inputs[1]).any()
    assert text.count('"start"') == 2 and '"deck": "a", "method": "hpnmf"' in text
    np.testing.assert_array_equal(read(tmp_path / "again.wav"), master)


def test_a_killed_recording_plays(jack, tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(480), RATE, "FLOAT")
    with Program("play", tmp_path / "tone.wav", "--loop", "--record", tmp_path, "--record-stems") as play:
        (master,) = wait_for(lambda: list(tmp_path.glob("*/master.wav")))
        wait_for(lambda: master.stat().st_size > 8 * RATE)
        play.stop(signal.SIGKILL)
    audio = read(master)
    assert len(audio) > master.stat().st_size / 8 - RATE / 2
    assert abs(audio[-1000:]).max() == pytest.approx(0.5)
    harmonic, percussive = (
        read(master.with_name(f"a-{stem}.wav"))[:20000] for stem in ("harmonic", "percussive")
    )
    np.testing.assert_allclose(harmonic + percussive, audio[:20000], atol=1e-6)


def test_a_full_disk_ends_the_recording_and_not_the_music(jack, tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(480, 0.25), RATE, "FLOAT")
    with Program("play", tmp_path / "tone.wav", "--loop", "--record", tmp_path) as play:
        resource.prlimit(play.process.pid, resource.RLIMIT_FSIZE, (600_001, 600_001))
        wait_for(lambda: play.said("recording stopped"))
        assert abs(listen(jack, 0.2)).max() == pytest.approx(0.5)
        assert play.stop() == 0
    (master,) = tmp_path.glob("*/master.wav")
    assert len(read(master)) > 600_000 / 8 - RATE / 2


def test_recordings_never_share_a_folder(tmp_path):
    assert len({new_folder(tmp_path) for _ in range(5)}) == 5


def test_a_recording_passes_four_gibibytes(tmp_path):
    wav, audio = GrowingWav(tmp_path / "long.wav", RATE), noise(1000)
    wav.frames = 2**29 - 1500  # a hole in the file stands in for three hours
    for kind in ("WAV", "RF64"):
        wav.append(audio)
        info = soundfile.info(tmp_path / "long.wav")
        assert (info.format, info.frames) == (kind, wav.frames)
    wav.close()
    np.testing.assert_array_equal(
        soundfile.read(tmp_path / "long.wav", start=-1000, dtype="float32")[0], audio
    )
    (tmp_path / "long.wav").unlink()
