"""Loading plugins, placing them, and checking them."""

import numpy as np
import pytest
from sounds import noise

from rt_hpss import Engine, UserError
from rt_hpss.cli import main
from rt_hpss.engine.deck import deck_table
from rt_hpss.engine.plugin_check import check
from rt_hpss.hosting.placement import parse_placements
from rt_hpss.sdk import Parameter

HEAD = "from rt_hpss.sdk import *\nPLUGIN = Effect(summary='', start=print, "
BROKEN = {
    "syntax": ("PLUGIN = (", "SyntaxError"),
    "missing": ("import nonesuch; PLUGIN = 1", "nonesuch"),
    "leaves": ("raise SystemExit  # PLUGIN", "SystemExit"),
    "empty": ("PLUGIN = 1", "declares nothing"),
    "future": (HEAD + "name='future', interface=2)", "interface 2"),
    "twin": (HEAD + "name='median')", "is taken"),
    "dotted": (HEAD + "name='a.b')", "is no name"),
    "ranged": (HEAD + "name='ranged', parameters=(Parameter('x', 0, 1, 2, '', ''),))", "range of x"),
}


def test_plugins_that_fail_to_load_are_named_and_stop_no_other(tmp_path, monkeypatch, capsys):
    for name, (text, _) in BROKEN.items():
        (tmp_path / f"{name}.py").write_text(text)
    (tmp_path / "works.py").write_text(HEAD.replace("''", "'\\x1b[2J'") + "name='works')")
    (tmp_path / "script.py").write_text("raise AssertionError('never run')")
    monkeypatch.setenv("RT_HPSS_PLUGIN_PATH", str(tmp_path))
    assert main(["plugins"]) == 0
    listing, failures = capsys.readouterr().out.split("did not load")
    assert "works" in listing and "\x1b" not in listing and "never run" not in failures
    for name, (_, words) in BROKEN.items():
        assert any(f"{name}.py" in line and words in line for line in failures.splitlines()), name
    with pytest.raises(UserError, match="did not load: SyntaxError"):
        Engine(method="syntax")


def test_an_effect_costs_nothing_until_it_is_asked_for(plugins):
    engine, audio = Engine(method="median"), noise(2000)
    assert engine.latency == 511 and not any("moody" in p.id for p in deck_table())
    np.testing.assert_array_equal(engine.process(audio)[511:], audio[:-511])


def test_every_added_effect_gets_a_name_of_its_own(plugins):
    texts = ["harmonic=moody", "a.harmonic=Moody", "percussive=echo", "master=echo", "master.room=reverb"]
    assert [p.id for p in parse_placements(texts)] == [
        *("harmonic.moody", "a.harmonic.moody_2", "percussive.echo_2", "master.echo", "master.room")
    ]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["echo"], "has no place"),
        (["drums=echo"], "unknown place"),
        (["master=nonesuch"], "unknown effect"),
        (["master.gain=echo"], "is taken"),
        (["master=echo"] * 17, "too many"),
        (["master=absent.vst3"], "no plugin at"),
        (["master=urn:absent"], "no LV2 plugin"),
    ],
)
def test_a_bad_placement_is_refused(texts, words):
    with pytest.raises(UserError, match=words):
        parse_placements(texts)


def test_a_logarithmic_knob_and_an_end_that_was_rounded_to_float32():
    knob = Parameter("cutoff", 0.1, 1000.1, 10, "Hz", "", logarithmic=True)
    assert knob.at(0.5) == pytest.approx(10, rel=1e-3) and knob.position(knob.at(0.3)) == pytest.approx(0.3)
    assert Parameter("x", 0, 0.1, 0, "", "").parse(float(np.float32(0.1))) == 0.1


@pytest.mark.parametrize(
    ("name", "failed"),
    [
        ("liar", {"true latency": "1280 samples late, where 1287"}),
        ("share", {"finite output": "NaN"}),
        ("fragile", {"block size": "changes with", "reset": "earlier audio", "finite output": "crashed"}),
    ],
)
def test_check_finds_each_breach(plugins, name, failed):
    findings = {test: finding for test, passed, finding in check(name) if not passed}
    assert findings.keys() == failed.keys()
    assert all(failed[test] in findings[test] for test in failed)


def test_check_fails_the_command(plugins, capsys):
    assert main(["plugins", "check", "brittle"]) == 1
    assert "brittle fails on block size; " in capsys.readouterr().err
