"""`rt-hpss drums`."""

import argparse

import mido
import numpy as np
import pytest
import soundfile
from rt_hpss.plugins.mlnmfd.kit import DRUMS, samples
from sounds import decibels, sdr, tone

from rt_hpss import UserError
from rt_hpss.cli import drums
from rt_hpss.methods.whole import spectral

RATE, SECONDS = 16000, 8
BEAT = {"kick": np.arange(0.25, 7.5, 1), "snare": np.arange(0.75, 7.5, 1)}


def run(*arguments):
    parser = argparse.ArgumentParser()
    drums.add_arguments(parser)
    drums.run(parser.parse_args(map(str, arguments)))


def track(drum):
    audio, hit = np.zeros(SECONDS * RATE), samples(RATE)[drum]
    for seconds in BEAT[drum]:
        audio[round(seconds * RATE) :][: len(hit)] += 0.5 * hit
    return audio


@pytest.fixture
def song(tmp_path):
    audio = track("kick") + track("snare") + tone(440, SECONDS, RATE, 0.05, 1)[:, 0]
    soundfile.write(tmp_path / "song.wav", audio, RATE, "FLOAT")
    return tmp_path / "song.wav"


def test_stems_midi_and_resynthesis_across_pieces(song, tmp_path, monkeypatch):
    monkeypatch.setattr(spectral, "SECONDS", 6)
    run(song, "-o", tmp_path / "out")
    heard = {name: soundfile.read(tmp_path / f"out/{name}.wav")[0] for name in (*DRUMS, "rest")}
    np.testing.assert_allclose(sum(heard.values()), soundfile.read(song)[0], atol=1e-5)
    now, notes = 0, {}
    for message in mido.MidiFile(tmp_path / "out/hits.mid"):
        now += message.time
        if message.type == "note_on":
            assert message.channel == 9
            notes.setdefault(message.note, []).append(now)
    for drum, times in BEAT.items():
        assert sdr(track(drum), heard[drum]) > 8
        np.testing.assert_allclose(notes[DRUMS[drum].note], times, atol=0.01)
    played = soundfile.read(tmp_path / "out/resynthesis.wav")[0]
    assert len(played) == SECONDS * RATE and abs(decibels(played, track("kick") + track("snare"))) < 3


def test_own_kit(song, tmp_path):
    (tmp_path / "kit").mkdir()
    soundfile.write(tmp_path / "kit/Kick.flac", np.pad(tone(3000, 0.1, 48000), ((9000, 0), (0, 0))), 48000)
    run(song, "-o", tmp_path / "out", "--kit", tmp_path / "kit", "--set", "iterations=6")
    at_a_kick = soundfile.read(tmp_path / "out/resynthesis.wav")[0][int(1.25 * RATE) :][:1600]
    assert np.argmax(abs(np.fft.rfft(at_a_kick))) * 10 == 3000


def test_refusals_leave_nothing(song, tmp_path):
    for arguments, cause in [
        (["--kit", tmp_path], "no sample with a drum's name"),
        (["--set", "x=1"], "unknown"),
    ]:
        with pytest.raises(UserError, match=cause):
            run(song, "-o", tmp_path / "out", *arguments)
    (tmp_path / "hits.mid").write_text("mine")
    with pytest.raises(UserError, match="--overwrite"):
        run(song, "-o", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"song.wav", "hits.mid"}
