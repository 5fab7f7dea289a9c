"""Sets that are killed and resumed, on a real JACK server."""

import json
import signal

import pytest
from console.client import Client
from deck_bench import keep_cues
from harness import Program, listen, refusal, wait_for
from library import save
from sounds import noise

from rt_hpss import cli
from rt_hpss.beats.grid import Grid
from rt_hpss.cli import resume
from rt_hpss.session import last_set
from rt_hpss.session.last_set import Command, SavedSet


def saved():
    return last_set.read_sets()[0]


def move(console, **values):
    for id, value in values.items():
        assert console.order("set", id.replace("_", ".", 1), str(value)) == {}


def test_a_crashed_set_outlasts_false_starts_and_a_missing_disk_and_comes_back_whole(jack, tmp_path):
    stick, elsewhere = tmp_path / "stick", tmp_path / "stick 1"
    for number, bpm in ((1, 100), (2, 110), (3, 125)):
        path = save(stick / f"music/{number}.wav", noise(120 * 8000, seed=number), 8000)
        keep_cues(path, grid=Grid.at_tempo(bpm, 0))
    assert "no set to resume" in refusal("play", "--resume")
    flags = ["--method", "median", "--drums", -3, "--record", "sets"]
    flags += ["--console-port", 0, "--tablet", "127.0.0.1"]
    with Program("play", "stick/music", *flags, cwd=tmp_path) as play:
        console, tablet = Client(play, "console at"), Client(play, "on the tablet")
        wait_for(lambda: console.order("load", "a", 2, True) == {})
        wait_for(lambda: play.said("deck A has 3.wav"))
        move(console, a_seek=0.5, a_play=1, b_seek=0.25, a_pitch=4, a_volume=-20, record=0)
        wait_for(lambda: console.update()["playheads"]["a"]["speed"])
        move(console, a_sync=1, a_learn_drums=1)
        assert "still running" in refusal("play", "--resume")
        wait_for(lambda: saved().learned and saved().values["a.method"] == "hpnmf", 60)
        play.stop(signal.SIGKILL)
    before = saved()

    with Program("live", "--method", "median", "--console-port", 0) as forgetful:
        assert forgetful.said("the last set did not end properly") and saved() == before
        move(Client(forgetful, "console at"), a_trim=-1)
        wait_for(lambda: last_set.read_sets()[1:] == [before])
    stick.rename(elsewhere)
    assert "3.wav is not there" in refusal("live", "--resume")
    assert last_set.read_sets() == [before]

    (elsewhere / "music/2.wav").rename(tmp_path / "2.wav")
    with Program("play", elsewhere / "music", "--resume") as half:
        assert half.said("2.wav did not come back on deck B")
    (tmp_path / "2.wav").rename(elsewhere / "music/2.wav")
    elsewhere.rename(stick)
    assert not saved().ended

    with Program("live", "--resume", "--tracks", stick, "--music", -9) as play:
        shown = tablet.update()  # The pages have the address and the token from before the crash.
        assert listen(jack, 0.3).any() and not play.said("come back")
        a, b = (shown["playheads"][deck] for deck in "ab")
        assert (a["name"], a["speed"], b["name"], b["speed"], b["seconds"]) == ("3.wav", 1.04, "2.wav", 0, 30)
        assert 60 <= before.places["a"].seconds < a["seconds"]
        changed = {id: value for id, value in saved().values.items() if value != before.values[id]}
        assert changed == {"a.harmonic.gain": -9, "b.harmonic.gain": -9}
        assert saved().learned == before.learned and len(list(tmp_path.glob("sets/*"))) == 1
        assert saved().played == before.played and len(before.played) == 2
        assert console.shown("a.dictionary") == "own"
    assert saved().ended

    last_set.write_sets([before])
    with Program("live", "--method", "median", "--new-set") as live:
        assert not live.said("did not end properly") and not saved().tracks
    assert not list(tmp_path.glob("data/*/learned*"))
    last_set.path().write_text(json.dumps({"version": 1}))
    assert "is damaged" in refusal("play", stick, "--resume")


FIRST = (
    "live --desktop --deck 1,2 --deck b.flac --headphones --drums -6 --set swap=1 --learn swap --record sets"
)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (
            "play --resume",
            {"desktop": True, "percussive": None, "set": [], "learn": [], "record": "/old/sets"},
        ),
        ("play --resume --drums -6 --record here", {"percussive": "-6", "record": "/new/here"}),
        (f"{FIRST} --resume --set tempo=99", {"percussive": None, "set": ["tempo=99"], "learn": []}),
        ("live --resume --input USB", {"desktop": False, "input": "USB", "deck": ["1,2", "/old/b.flac"]}),
        ("live --resume --without headphones --without record", {"headphones": False, "record": None}),
    ],
)
@pytest.mark.unix
def test_flags_that_are_given_now_take_the_place_of_the_saved_ones(typed, expected, monkeypatch):
    last_set.write_sets([SavedSet([Command(FIRST.split(), "/old")], {}, {}, {}, [])])
    monkeypatch.setattr(resume.set_options, "command_of", lambda args: Command(args.arguments, "/new"))
    monkeypatch.setattr(resume, "run", (runs := []).append)
    assert cli._run(typed.split()) == 0
    last_set.write_sets([runs[0].saved])
    assert cli._run(["play", "--resume"]) == 0
    now, after_another_crash = (json.loads(json.dumps(vars(args), default=str)) for args in runs)
    assert {name: now[name] for name in expected} == expected
    assert all(after_another_crash[name] == expected[name] for name in expected.keys() - resume.ONCE)
