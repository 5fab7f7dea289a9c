"""A set from a folder, on a real JACK server, played from a DDJ-400's ports."""

import re
import shutil

import numpy as np
import soundfile
from console.client import Client
from deck_bench import beat, kicks_in
from harness import RATE, Program, listen, probe, refusal, run, wait_for
from library import save
from midi.bench import cc, note
from midi.controller import Controller
from sounds import tone
from stem_files import stem_folder, tones

LOAD_A, LOAD_B, PLAY_B, SYNC_B = (7, 70), (7, 71), (2, 11), (2, 88)
VOCALS_PAD = 37


def test_a_third_track_is_loaded_and_synced_and_the_recording_renders_again(jack, tmp_path):
    (music := tmp_path / "music").mkdir()
    (music / "0 broken.mp3").write_text("words")
    for name, bpm, seconds, side in (("1", 120, 16, "left"), ("2", 100, 4, "right"), ("3", 127, 40, "right")):
        save(music / f"{name}.wav", beat(bpm, seconds, side, first=0, rate=16000)[0], 16000)
    assert run("analyse", *music.glob("*.wav"), "-j", 1).returncode == 0
    flags = ["--method", "median", "--loop", "--record", tmp_path / "sets", "--record-inputs"]
    flags += ["--set", "click=on", "--set", "click_gain=-30"]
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
    first, second = (kept / "tracklist.txt").read_text().splitlines()
    assert (kept / "moves.jsonl").read_text().count('"set": "b.tick"') > 3
    assert re.fullmatch(r"0:00:0\d 1", first) and re.fullmatch(r"0:0\d:\d\d 3", second)
    inputs, again = [kept / f"{deck}-input.wav" for deck in "ab"], tmp_path / "again.wav"
    assert run("render", *inputs, "--automation", kept / "moves.jsonl", "-o", again).returncode == 0
    assert np.array_equal(soundfile.read(again)[0], soundfile.read(kept / "master.wav")[0])


def test_a_set_with_stored_stems_renders_again_with_neither_cache_nor_tracks(jack, tmp_path):
    """Deck A's stems are separated ahead while it plays, and deck B's track brings its own stems."""
    save(tmp_path / "music/1.wav", beat(120, 5, rate=16000)[0], 16000)
    stem_folder(tmp_path / "music/2", tones(3, 44100), 44100)
    flags = ["--loop", "--set", "play=on", "--set", "key_lock=on", "--set", "pitch=4", "--drums", -9]
    flags += ["--focus", 0.3, "--record", tmp_path / "sets", "--record-inputs", "--console-port", 0]
    with Controller("DDJ-400") as ddj, Program("play", tmp_path / "music", *flags) as play:
        console = Client(play, "console at")
        ddj.wait_for_light(0x99, VOCALS_PAD, 127)
        ddj.send(*(note(VOCALS_PAD, value, channel) for channel in (8, 10) for value in (127, 0)))
        ddj.wait_for_light(0x99, VOCALS_PAD, 0)
        wait_for(lambda: console.update()["playheads"]["a"]["stored"] == [[0, 5]], 300)
        listen(jack, 1)
        console.order("set", "b.method", "median")
        listen(jack, 0.6)
        assert not ddj.lights[0x97, VOCALS_PAD]
    for folder in ("cache", "music"):
        shutil.rmtree(tmp_path / folder)
    (kept,) = (tmp_path / "sets").iterdir()
    stored = sorted(path.stem.replace("-input.stored", "") for path in kept.glob("*stored*"))
    assert stored == [f"{deck}-{stem}" for deck in "ab" for stem in ("bass", "drums", "vocals")]
    inputs, again = [kept / f"{deck}-input.wav" for deck in "ab"], tmp_path / "again.wav"
    assert run("render", *inputs, "--automation", kept / "moves.jsonl", "-o", again).returncode == 0
    assert np.array_equal(soundfile.read(again)[0], soundfile.read(kept / "master.wav")[0])


def test_a_file_follows_a_live_deck(jack, tmp_path):
    track = save(tmp_path / "b.wav", beat(118, 40, "right", rate=16000)[0], 16000)
    assert run("analyse", track).returncode == 0
    with Program("live", "--deck", "1,2", "--deck", track, "--set", "b.sync=on", "--set", "b.play=on"):
        left, right = map(kicks_in, probe(jack, beat(124.5, 13, "left")[0])[-3 * RATE :].T)
    assert len(right) > 4 and abs(right[1:-1, None] - left).min(1).max() < 0.005


def test_with_the_hardware_s_faders_down_the_room_hears_nothing(jack, tmp_path):
    tracks = [save(tmp_path / f"{hertz}.wav", tone(hertz, 2)) for hertz in (300, 500)]
    down = [cc(number, 0, channel) for channel in (1, 2) for number in (19, 51)]
    flags = ["--method", "median", "--loop", "--headphones", "--record", tmp_path / "sets"]
    with Controller("DDJ-400", report=down) as ddj, Program("play", *tracks, *flags):
        ddj.send(note(12, 127, 2))
        wait_for(lambda: listen(jack, 0.2, outputs=4)[:, 2].any())
    assert not soundfile.read(next(tmp_path.glob("sets/*/master.wav")))[0].any()


def test_paused_plays_nothing_and_a_stem_cache_of_0_is_left_alone(jack, tmp_path):
    (entry := tmp_path / "cache/rt-hpss/stems/old-100").mkdir(parents=True)
    (entry / "0.stems").write_bytes(bytes(100))
    with Program("play", save(tmp_path / "a.wav", tone(300, 2)), "--paused", "--stem-cache", 0):
        assert not listen(jack, 0.3).any()
    assert list(entry.parent.iterdir()) == [entry] and not list(tmp_path.glob("config/*/stem-cache.json"))


def test_a_folder_with_no_tracks_is_refused(tmp_path):
    assert "no tracks" in refusal("play", tmp_path)
