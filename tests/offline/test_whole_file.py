"""The one way from a track to its stems: the cutter, and the interface that plugins have to it."""

import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from library import command, load, save
from sounds import cut, noise, song

import rt_hpss
from rt_hpss.offline import cutter
from rt_hpss.offline.cutter import FADE, Cutter, in_sections

EXAMPLE = Path(__file__).parents[2] / "examples/my_plugins/steady.py"


def joined(audio, how, open):
    done = []
    stems = list(in_sections(cut(audio), audio.shape[1], how, open, done.append))
    assert done == sorted(done) and done[-1] == len(audio)
    return np.concatenate([each["drums"] for each in stems])


@pytest.mark.parametrize("seed", range(20))
def test_a_stream_is_cut_where_a_deck_would_cut_it_and_joins_up_again(seed, monkeypatch):
    monkeypatch.setattr(cutter, "BLOCK", 1 << 13)
    rng, opened = np.random.default_rng(seed), set()
    how = Cutter.of(rng.uniform(6, 12), rng.uniform(0, 3), 8000, 1)
    edge = how.longest + rng.choice([0, how.step - how.margin]) + rng.integers(-1, 2)
    audio = noise(rng.choice([edge, rng.integers(1, 300_000)]), 1)

    def open(section, start, threads, progress):
        opened.add(range(start, start + len(section)))
        return lambda first, stop: {"drums": section[first:stop]}

    np.testing.assert_array_equal(joined(audio, how, open), audio)
    assert opened == {how.section_of(block, len(audio)) for block in how.blocks(len(audio))}
    assert all(min(how.longest / 3, len(audio)) <= len(section) <= how.longest for section in opened)


def test_sections_that_differ_fade_into_each_other():
    def open(section, start, threads, progress):
        return lambda first, stop: {"drums": np.full((stop - first, 1), start > 0, np.float32)}

    steps = np.diff(joined(noise(90_000, 1), Cutter.of(10, 1, 8000, 1), open)[:, 0])
    assert steps.sum() == pytest.approx(1) and steps.max() < 1.01 / FADE


def test_short_sections_are_opened_side_by_side(monkeypatch):
    monkeypatch.setattr(cutter, "usable_cores", lambda *_: 2)
    both = threading.Barrier(2)

    def open(section, start, threads, progress):
        both.wait(20)
        return lambda first, stop: {"drums": section[first:stop]}

    assert len(joined(noise(90_000, 1), Cutter.of(10, 1, 8000, 1), open)) == 90_000


def test_memory_does_not_grow_with_length(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def open(section, *_):
        return lambda first, stop: {"drums": section[first:stop]}

    def peak(seconds):
        tracemalloc.start()
        for _ in in_sections([noise(44100)] * seconds, 2, Cutter.of(120, 1, 44100, 2), open, int):
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1200) < 1.2 * peak(300)


@pytest.mark.parametrize(("method", "seconds"), [("neural", 7), ("hpnmf", 40)])
def test_the_samples_are_the_same_on_any_number_of_cores(method, seconds, monkeypatch):
    def on(cores):
        monkeypatch.setattr(cutter, "usable_cores", lambda *_: cores)
        return rt_hpss.separate(np.resize(song(7, 8000), (seconds * 8000, 2)), 8000, method, True)

    np.testing.assert_array_equal(on(1), on(3))


def test_the_example_runs_from_python_and_from_the_commands(tmp_path, monkeypatch):
    monkeypatch.setenv("RT_HPSS_PLUGIN_PATH", str(EXAMPLE))
    monkeypatch.chdir(tmp_path)
    music, drums = rt_hpss.separate(audio := song(1), 48000, "steady", margin=3)
    np.testing.assert_allclose(music + drums, audio, atol=1e-6)
    assert 0.01 < np.vdot(drums, drums) / np.vdot(audio, audio) < 0.9
    flags = [save(tmp_path / "a.wav", audio), "--method", "steady", "--set", "margin=3"]
    assert (
        command("separate", *flags, "-o", "out")
        == command("render", *flags, "--music", "-inf", "-o", "b.wav")
        == 0
    )
    for path in ("out/a/percussive.wav", "b.wav"):
        np.testing.assert_allclose(load(path), drums, atol=1e-6)


@pytest.mark.parametrize(
    ("gives", "cause"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("{}", "drums stem is missing"),
        ("{'drums': section.audio.T}", "not shaped like the audio"),
        ("{'drums': section.audio * float('nan')}", "NaN"),
        ("section.audio.fill(0)", "read-only"),
    ],
)
def test_a_faulty_method_is_named_and_writes_nothing(gives, cause, tmp_path, capsys):
    (tmp_path / "bad.py").write_text(
        "from rt_hpss.sdk import *\n"
        f"form = WholeFile(open=lambda section: lambda *_: {gives})\n"
        "PLUGIN = Separator(name='bad', summary='', whole=form)"
    )
    flags = ["--plugin-path", tmp_path, "--method", "bad", "-o", tmp_path / "out"]
    assert command("separate", save(tmp_path / "a.wav", noise(999)), *flags) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "the bad method failed" in line and cause in line and not (tmp_path / "out/a").exists()
