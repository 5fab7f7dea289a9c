import pytest
from midi.bench import DRUMS, HARMONIC, MUTE, SEND, Bench, cc, note, write

from rt_hpss import UserError
from rt_hpss.midi.learn import MidiLearn
from rt_hpss.midi.mapping import load_mapping
from rt_hpss.session import settings


def learn(bench, id, *messages, port=""):
    bench.router.midi_learn = MidiLearn(bench.store.table.find(id))
    bench.send(*messages, port=port)
    bench.rest()
    assert bench.router.midi_learn is None


def turn(*values):
    return [cc(9, value) for value in values]


@pytest.mark.parametrize(
    ("id", "messages", "label", "mode"),
    [
        (SEND, turn(1, 2, 3, 4), "CC 9", "absolute"),
        (SEND, [cc(70, 5, channel=3)], "CC 70 ch 3", "absolute"),
        (SEND, [cc(9, 5), cc(41, 99)], "CC 9", "14-bit"),
        (SEND, [cc(41, 99), cc(9, 5)], "CC 9", "14-bit"),
        (SEND, turn(1, 1, 2, 127), "CC 9", "relative"),
        (SEND, turn(65, 65, 63), "CC 9", "relative-offset"),
        (SEND, turn(65, 65, 1), "CC 9", "relative-sign"),
        (SEND, turn(1, 1, 2, 1, 1), "CC 9", "relative"),
        (SEND, turn(65, 67, 70, 70, 66, 63, 60, 63), "CC 9", "relative-offset"),
        (SEND, turn(1, 1, 2, 2, 3, 3, 4), "CC 9", "absolute"),
        (SEND, turn(124, 125, 126, 127, 127, 127), "CC 9", "absolute"),
        (SEND, turn(127, 126, 127, 127), "CC 9", "absolute"),
        (SEND, turn(70, 70), "CC 9", "absolute"),
        (SEND, turn(67, 65, 65, 63, 62), "CC 9", "absolute"),
        (SEND, turn(3, 3, 14, 70, *range(90, 97)), "CC 9", "absolute"),
        (SEND, [note(104), [0xE1, 0, 70]], "Bend ch 2", "absolute"),
        (MUTE, [note(7, 0), cc(123, 0), note(36), note(36, 0)], "Note 36", "toggle"),
        (MUTE, [note(36)], "Note 36", "momentary"),
        (MUTE, turn(127, 0), "CC 9", "toggle"),
        (MUTE, turn(127), "CC 9", "momentary"),
    ],
)
def test_the_kind_of_control_is_found_and_saved(id, messages, label, mode):
    bench = Bench()
    learn(bench, id, *messages)
    assert not bench.moves
    assert bench.router.labels()[id] == Bench().router.labels()[id] == label
    assert load_mapping(None).bindings[id].mode == mode


def test_a_learned_knob_works_at_once_and_others_work_meanwhile():
    bench = Bench()
    learn(bench, SEND, cc(20, 100), cc(21, 64))
    bench.send(cc(20, 127))
    assert [id for id, _ in bench.moves] == [DRUMS, SEND]
    assert HARMONIC not in bench.router.labels()


def test_learning_keeps_comments_and_what_this_set_lacks():
    kept = '# mine\n"b.play" = { note = 1 } # left pad\n"a.harmonic.flanger.depth" = { cc = 2 }'
    bench = Bench(kept, decks=[False])
    assert len(bench.notices) == 1
    assert "line 5: skipped unknown parameter" in bench.notices[0]
    learn(bench, SEND, cc(9, 1))
    assert kept in load_mapping(None).document.text
    bench.router.forget(SEND)
    assert set(load_mapping(None).bindings) == {"b.play", "a.harmonic.flanger.depth"}
    assert not bench.router.labels()


@pytest.mark.parametrize(
    ("name", "file"), [("nanoKONTROL2 MIDI 1", "korg-nanokontrol2"), ('Odd "Pads"/..:out', "odd-pads-out")]
)
def test_a_controller_learns_into_a_file_of_its_own(name, file):
    bench = Bench()
    bench.router.connect({"port": name})
    learn(bench, SEND, cc(99, 1), port="port")
    assert list(settings.files_in(settings.folder("mapping"))) == [file]
    later = Bench()
    later.router.connect({"another port": name})
    later.send(cc(99, 127))
    later.rest()
    assert not later.moves
    later.send(cc(99, 0), cc(99, 127), port="another port")
    assert later.moves == [(SEND, 1)]


def test_a_control_shows_no_cc_that_another_has_taken():
    bench = Bench()
    bench.router.connect({"port": "Pads"})
    learn(bench, SEND, cc(20, 100), port="port")
    assert f"in place of {HARMONIC}" in bench.notices[-1]
    assert (bench.router.labels()[SEND], bench.router.labels().get(HARMONIC)) == ("CC 20", None)
    bench.send(cc(20, 1))
    labels = bench.router.labels()
    assert (labels[SEND], labels[HARMONIC]) == ("CC 20 on Pads", "CC 20 on rt-hpss")


def test_forget_removes_what_it_named_and_nothing_else_also_while_that_is_unplugged():
    bench, nano = Bench(), {"port": "nanoKONTROL2"}
    bench.router.connect(nano)
    label = bench.router.labels()[HARMONIC]
    bench.router.connect({})
    bench.router.forget(HARMONIC, label)
    with pytest.raises(UserError, match="nothing was forgotten"):
        bench.router.forget(HARMONIC, label)
    for each in (bench, Bench()):
        each.router.connect(nano)
        assert HARMONIC not in each.router.labels()
    later = Bench()
    later.router.forget(DRUMS, "CC 21")
    assert later.router.labels()[HARMONIC] == "CC 20"
    assert later.notices[-1].endswith(f"{DRUMS}: CC 1 in korg-nanokontrol2")


def test_a_broken_mapping_is_reported_and_never_overwritten():
    path = write("mapping", "default", "version = 1\n[controls\n")
    bench = Bench()
    assert "line 2" in bench.notices[0]
    learn(bench, SEND, cc(9, 1))
    assert "for this set only" in bench.notices[-1]
    assert bench.router.labels().items() >= {SEND: "CC 9", HARMONIC: "CC 20"}.items()
    assert path.read_text() == "version = 1\n[controls\n"
