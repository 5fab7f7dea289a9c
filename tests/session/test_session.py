"""A running set on a real JACK server, moved through its store."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from harness import RATE, wait_for
from sounds import song, stems

from rt_hpss.session import dictionary
from rt_hpss.session.session import Plan, Session


@pytest.fixture
def perform(jack, tmp_path, monkeypatch):
    monkeypatch.setattr(dictionary, "LEARN_SECONDS", 1)
    monkeypatch.setattr(dictionary, "PICK_SECONDS", 1)

    @contextmanager
    def start(audio, notices):
        soundfile.write(tmp_path / "track.wav", audio, RATE, "FLOAT")
        values = {"a.play": 1, "a.repeat": 1}
        with Session(
            Plan([tmp_path / "track.wav"], values=values, record=tmp_path), notices.append
        ) as session:
            session.deck_manager.play()
            yield session

    return start


def dictionaries_used(session):
    path = session.recorder.folder / "moves.jsonl"
    moves = [json.loads(line) for line in path.read_text().splitlines(keepends=True) if line.endswith("\n")]
    return [json.loads(move["dictionary"]) for move in moves if "dictionary" in move]


def test_one_button_learns_the_drums_and_swaps_them_in_with_no_gap(perform):
    drums, notices = stems()[1][:RATE], []
    with perform(drums, notices) as session:
        session.store.set("a.learn_drums", 1)
        wait_for(lambda: any("just learned" in notice for notice in notices), 60)
        assert wait_for(lambda: dictionaries_used(session))[-1]["credit"] == "learned during a set"
        until = session.audio_process.shared.count("frames") + RATE // 2
        wait_for(lambda: session.audio_process.shared.count("frames") > until)
        assert session.methods.label_of("a") == "hpnmf, own"
    master = soundfile.read(session.recorder.folder / "master.wav", dtype="float32")[0]
    master = master[np.flatnonzero(master[:, 0])[0] :]
    np.testing.assert_array_equal(master[240:], np.resize(drums, master.shape)[240:])


def test_learning_drums_is_lit_gives_up_on_a_paused_deck_and_yields_to_a_later_choice(perform, monkeypatch):
    notices = []
    with perform(stems()[1][:RATE], notices) as session:
        store = session.store
        for id, value in (("a.method", "kam"), ("a.learn_drums", 1), ("a.dictionary", "own")):
            with store.lock:
                store.set("a.learn_drums", 1)
                assert store.get("a.learn_drums") and "learning drums" in session.methods.label_of("a")
                store.set(id, value)
                assert not store.get("a.learn_drums")
        assert "has no drums of its own" in notices[-1]
        assert store.get("a.dictionary") == store.table.find("a.dictionary").default
        monkeypatch.setattr(dictionary, "PATIENCE_SECONDS", 0.2)
        store.set("a.play", 0)
        store.set("a.learn_drums", 1)
        wait_for(lambda: any("learned no drums: it is paused" in notice for notice in notices))
        wait_for(lambda: session.methods.label_of("a") == "kam")


def test_auto_picks_a_dictionary_from_the_music(perform):
    notices = []
    with perform(song(2), notices) as session:
        session.store.set("a.method", "hpnmf")
        wait_for(lambda: (session.recorder.folder / "master.wav").exists() and dictionaries_used(session))
        session.store.set("a.dictionary", "auto")
        wait_for(lambda: any("picked the" in notice for notice in notices), 60)
        assert wait_for(lambda: dictionaries_used(session)[2:])


def test_taps_set_the_tempo_and_cue_pauses(perform, monkeypatch):
    with perform(song(2), []) as session, monkeypatch.context() as patch:
        patch.setattr(
            "rt_hpss.session.session.time", type("Clock", (), {"monotonic": iter([1, 1.4, 1.8]).__next__})
        )
        for _ in range(3):
            session.store.set("tap", 1)
        session.store.set("a.cue", 1)
        assert (session.store.get("tempo"), session.store.get("a.play")) == (150, 0)
        assert session.deck_manager.transports["a"].file.position == 0


def test_a_live_deck_has_the_parts_controls_only_while_its_method_finds_them(jack):
    notices = []
    with Session(Plan(), notices.append) as session:
        store = session.store
        store.set("a.acapella", 1)
        wait_for(lambda: store.get("a.acapella") and store.get("a.part.vocals.solo"))
        store.set("a.method", "median")
        wait_for(lambda: "a.acapella" in store.absent)
        assert not store.get("a.part.vocals.solo") and any("has no vocals stem" in each for each in notices)
        store.set("a.method", "neural")
        wait_for(lambda: not store.absent and not store.waiting)
