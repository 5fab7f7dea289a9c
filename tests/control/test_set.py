"""A set from a folder, on a real JACK server, played from a DDJ-400's ports."""

import numpy as np
import soundfile
from control.controller import Controller
from control.midi_bench import cc, note
from deck_bench import beat, kicks_in
from harness import RATE, Program, listen, probe, refusal, run, wait_for
from library import save

LOAD_A, LOAD_B, PLAY_B, SYNC_B = (7, 70), (7, 71), (2, 11), (2, 88)


def test_a_third_track_is_loaded_and_synced_and_the_recording_renders_again(jack, tmp_path):
    (music := tmp_path / "music").mkdir()
    (music / "0 broken.mp3").write_text("words")
    for name, bpm, seconds, side in (("1", 120, 16, "left"), ("2", 100, 4, "right"), ("3", 127, 40, "right")):
        save(music / f"{name}.wav", beat(bpm, seconds, side, first=0, rate=16000)[0], 16000)
    assert run("analyse", *music.glob("*.wav"), "-j", 1).returncode == 0
    flags = ["--method", "median", "--loop", "--record", tmp_path / "sets", "--record-inputs"]
    with Controller("DDJ-400") as ddj, Program("play", music, *flags) as play:

        def press(channel, number):
            ddj.send(note(number, 127, channel), note(number, 0, channel))

        assert play.said("0 broken.mp3: it is not audio")
        wait_for(lambda: len(ddj.sysex) > 3)
        assert ddj.sysex[0].endswith("02 06 00 03 01 f7") and set(ddj.sysex[1:4]) == {ddj.sysex[1]}
        wait_for(
            lambda: (
                ddj.send(cc(64, 3, 7))
                or press(*LOAD_B)
                or listen(jack, 0.3) is None
                or play.said("has 3.wav")
            )
        )
        press(*LOAD_A)
        wait_for(lambda: play.said("deck A is on air"))
        press(*SYNC_B)
        press(*PLAY_B)
        ddj.wait_for_light(0x91, 88, 127)
        left, right = (kicks_in(side) for side in listen(jack, 3)[RATE // 2 :].T)
        assert len(right) > 3 and abs(right[1:-1, None] - left).min(1).max() < 0.005
        assert not play.said("deck A has")
    (kept,) = (tmp_path / "sets").iterdir()
    inputs, again = [kept / f"{deck}-input.wav" for deck in "ab"], tmp_path / "again.wav"
    assert run("render", *inputs, "--automation", kept / "moves.jsonl", "-o", again).returncode == 0
    assert np.array_equal(soundfile.read(again)[0], soundfile.read(kept / "master.wav")[0])


def test_a_file_follows_a_live_deck(jack, tmp_path):
    track = save(tmp_path / "b.wav", beat(118, 40, "right", rate=16000)[0], 16000)
    assert run("analyse", track).returncode == 0
    with Program("live", "--deck", "1,2", "--deck", track, "--set", "b.sync=on", "--set", "b.play=on"):
        left, right = map(kicks_in, probe(jack, beat(124.5, 13, "left")[0])[-3 * RATE :].T)
    assert len(right) > 4 and abs(right[1:-1, None] - left).min(1).max() < 0.005


def test_a_folder_with_no_tracks_is_refused(tmp_path):
    assert "no tracks" in refusal("play", tmp_path)
