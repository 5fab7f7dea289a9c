"""Mappings and presets as files."""

import math
import random

import pytest
from midi.bench import DRUMS, HARMONIC, MUTE, SEND, write

from rt_hpss import UserError
from rt_hpss.midi.mapping import SHIPPED, load_mapping, rebound, save_rebound
from rt_hpss.session import settings
from rt_hpss.session.parameters import session_parameters, spoken
from rt_hpss.session.presets import (
    UNRECALLED,
    apply_preset,
    delete_preset,
    load_preset,
    preset_names,
    save_preset,
)
from rt_hpss.session.store import ParameterStore

MAPPING = f"""# café
version = 1
controller = "pads"

[controls]
"{HARMONIC}" = {{ cc = 7, channel = 2, takeover = false }}
"{MUTE}" = {{ note = 3, mode = "momentary" }}
"""
PRESET = f'# café\nversion = 1\n\n[values]\n"{DRUMS}" = -inf\n"{MUTE}" = true\n"a.method" = "kam"\n'
FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "capitals": str.upper,
    "title case": str.title,
    "typography": lambda text: text.replace('"', "\u201d").replace(" ", "\u00a0"),
    "dotted keys": lambda text: text.replace(f'"{MUTE}"', MUTE).replace(f'"{DRUMS}"', DRUMS),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_files_load_and_save_as_people_write_them(form):
    write("mapping", "plain", MAPPING)
    write("mapping", "Other", form(MAPPING))
    other = load_mapping("other")
    assert (other.bindings, other.controllers) == (load_mapping("plain").bindings, ("pads",))
    assert set(rebound(other, SEND, {"note": 3}).bindings) == {HARMONIC, SEND}
    write("preset", "Drop", form(PRESET))
    assert load_preset("drop") == {DRUMS: -math.inf, MUTE: "on", "a.method": "kam"}
    save_preset("drop", ParameterStore(session_parameters([False])))
    assert (preset_names(), load_preset("DROP")[MUTE]) == (["Drop"], "off")


@pytest.mark.parametrize("quotes", ['""', "''", "\u201c\u201d", '"\u201d', ['"""'] * 2])
def test_strings_and_comments_stay_as_they_were_written(quotes):
    name = "/home/Zo\u00eb/\u201cBest\u201d mix\u00a0\u22123 dB/x = TRUE, #1"
    comment = "# the \u201cbig\u201d one, \u22126 dB = INF"
    text = f"version\u00a0= 1 {comment}\ncontroller = {name.join(quotes)}\n[controls]\n"
    path = write("mapping", "odd", text + f"\u201c{MUTE}\u201d = {{ note = 3, led = FALSE }}\n")
    mapping = save_rebound(load_mapping("odd"), SEND, {"cc": 1})
    assert mapping.document.settings["controller"][1] == name and mapping.fit(name)
    assert set(mapping.bindings) == {MUTE, SEND} and comment in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("cc = 7", "cc = 128", "line 6: cc cannot be 128"),
        ("cc = 7", "cc = true", "line 6: cc cannot be"),
        ("cc = 7", 'cc = 40, mode = "14-bit"', "line 6: a 14-bit cc cannot be 40"),
        ("cc = 7", "cc = 7, note = 1", "line 6: a control needs one message"),
        ("channel = 2", "channel = 0", "line 6: channel cannot be 0"),
        ("channel", "chanel", "line 6: unknown field 'chanel'"),
        ("channel = 2", "travel = [1, 1]", "line 6: travel cannot be"),
        ("momentary", "relative", "line 7: unknown note mode 'relative'"),
        ('"momentary"', "momentary", "line 7: invalid value"),
        (MUTE, HARMONIC, "line 7: this is given twice"),
        (MUTE, HARMONIC.upper(), "line 7: .* is given twice"),
        (MUTE, "a.median.time", "line 7: a.median.time cannot change"),
        ("version = 1", "version = 2", "line 2: version 2 is not 1; upgrade"),
        ("version = 1", "", "line 1: there is no version"),
        ("[controls]", "", r"line 6: .* under a \[controls\] line"),
        ('"pads"', "3", "line 3: this is not a controller's name"),
        ("# café", "#" * 2000, "line 1: too long"),
        ("# café", "#\n" * 3000, "is too long"),
        ('"pads"', "[\n" * 1500, "too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_name_the_line(old, new, words):
    write("mapping", "bad", MAPPING.replace(old, new))
    with pytest.raises(UserError, match=words):
        load_mapping("bad")


@pytest.mark.parametrize("name", settings.files_in(SHIPPED))
def test_shipped_mappings_name_real_parameters(name):
    mapping = load_mapping(name)
    assert {HARMONIC, "a.volume"} & mapping.bindings.keys()
    assert not mapping.warnings()
    assert name == "default" or "Not tried on hardware" in mapping.document.text


def test_a_preset_returns_every_control_but_leaves_the_decks_running():
    before, after = (
        ParameterStore(session_parameters([True, True])),
        ParameterStore(session_parameters([True, True])),
    )
    chance = random.Random(0)
    before.start_at({p.id: p.at(chance.random()) for p in before.table if p.live and not p.action})
    before.start_at({id: 0 for id in before.values() if id.endswith((".mute", ".solo", ".out", ".sweep"))})
    before.set("a.play", "off")
    after.set("a.play", "on")
    save_preset("Friday night", before)
    (line,) = apply_preset("friday night", after)
    stayed = [id for id in load_preset("friday night") if after.get(id) != before.get(id)]
    assert line.endswith(f"; these stayed: {', '.join(map(spoken, stayed))}")
    assert "crossfader" in line and "Deck A volume" in line
    assert after.get("a.play") == 1
    assert all(after.get(id) == before.get(id) for id in load_preset("friday night").keys() - UNRECALLED)
    assert after.get(SEND) != 0


def test_a_preset_keeps_what_this_set_lacks():
    lacking = '"b.focus" = 0.5 # mine\n"a.harmonic.flanger.depth" = 1\n'
    path, store = (
        write("preset", "two", PRESET.replace("kam", "future") + lacking),
        ParameterStore(session_parameters([False])),
    )
    left = apply_preset("two", store)
    assert [line.split(": ")[0][-6:] for line in left[:-1]] == ["line 9", "line 7"]
    assert store.get(DRUMS) == -math.inf
    save_preset("two", store)
    assert lacking in path.read_text()


def test_an_id_with_no_deck_means_both():
    write("preset", "both", 'version = 1\n[values]\n"b.focus" = -1\nfocus = 1\ntempo = 90\n')
    assert load_preset("both") == {"a.focus": 1, "b.focus": -1, "tempo": 90}


def test_a_bad_preset_moves_nothing():
    write("preset", "bad", PRESET + '"a.focus" = 7\n')
    store = ParameterStore(session_parameters([False]))
    with pytest.raises(UserError, match=r"line 8: a\.focus cannot be 7"):
        apply_preset("bad", store)
    assert store.values() == store.table.defaults()


@pytest.mark.parametrize("name", ["", "../up", "/tmp/x.toml", ".hidden", "a\0b", "x" * 300])
def test_a_name_cannot_leave_the_folder(name):
    with pytest.raises(UserError, match="cannot name a preset"):
        save_preset(name, ParameterStore(session_parameters([False])))
    with pytest.raises(UserError):
        load_preset(name)


PIECES = [*"\"'[]{}=,.#\n\\\0\u2028é", "nan", "1e999", "9" * 400, "[[x]]", "true", "2020-01-01", "{}", "[]"]


@pytest.mark.parametrize(
    ("kind", "text", "load"),
    [("mapping", MAPPING, load_mapping), ("preset", PRESET, load_preset)],
    ids=["mapping", "preset"],
)
def test_damaged_files_load_or_give_one_line(kind, text, load):
    chance, refused = random.Random(4), 0
    for _ in range(600):
        words = text.split(" ")
        words[chance.randrange(len(words))] = chance.choice(PIECES + words)
        data = bytearray(chance.choice([" ".join(words), text]).encode(chance.choice(["utf-8", "utf-16"])))
        for _ in range(chance.randrange(3)):
            start = chance.randrange(len(data))
            data[start : start + chance.randrange(3)] = chance.choice(PIECES).encode()
        write(kind, "fuzz", bytes(data))
        try:
            load("fuzz")
        except UserError as error:
            refused += 1
            assert "; " in str(error)
            assert "\n" not in str(error)
    assert 0 < refused < 600


def test_recalling_a_preset_never_silences_the_master():
    store = ParameterStore(session_parameters([True, True]))
    silencing = {"crossfader": 1, "a.volume": "-inf", "master.gain": "-inf", "a.harmonic.gain": "-inf"}
    for id, value in (
        silencing | {"a.percussive.mute": 1, "a.eq.low": -6, "b.harmonic.gain": "-inf"}
    ).items():
        store.set(id, value)
    save_preset("dark", store)
    store = ParameterStore(store.table)
    assert "it would have silenced deck A; these stayed: " in apply_preset("dark", store)[0]
    changed = {id for id, number in store.values().items() if number != store.table.find(id).default}
    assert changed == {"a.eq.low", "b.harmonic.gain"}
    path = save_preset("dark", store)
    assert load_preset(path.with_name("dark.toml.bak"))["crossfader"] == 1


@pytest.mark.parametrize(
    ("lines", "now", "is_spared"),
    [
        ("harmonic.echo.out = true\npercussive.echo.out = true", {}, True),
        ("harmonic.echo.out = true\npercussive.mute = true", {"crossfader": 1}, True),
        ("harmonic.echo.out = true", {"a.harmonic.solo": 1}, True),
        ("percussive.echo.out = true", {"swap": 1}, True),
        ("eq.low = -inf\neq.mid = -inf\neq.high = -inf", {}, True),
        ("filter.sweep = 1", {}, True),
        ("harmonic.echo.out = true\neq.low = -inf\nfilter.sweep = 0.5", {}, False),
    ],
)
def test_a_preset_silences_no_deck_by_its_effects_either(lines, now, is_spared):
    write("preset", "cut", f"version = 1\n[values.a]\n{lines}\n")
    (store := ParameterStore(session_parameters([True, True]))).start_at(now)
    before, (line,) = store.values(), apply_preset("cut", store)
    assert (store.values() == before) == ("silenced deck A" in line) == ("stayed" in line) == is_spared


def test_a_deleted_preset_leaves_the_list_and_stays_as_a_backup():
    write("preset", "Drop", PRESET)
    assert delete_preset("drop").read_text("utf-8") == PRESET
    assert preset_names() == []


@pytest.mark.parametrize(
    "line", ['sysex_at_start = "90 01 02"', 'sysex_repeated = "F0 80 F7"', "sysex_seconds = 0"]
)
def test_bad_sysex_is_refused_with_its_line(line):
    write("mapping", "bad", f"version = 1\n{line}\n[controls]\n")
    with pytest.raises(UserError, match=r"line 2: .*; "):
        load_mapping("bad")
