"""A deck plays a whole-file method's stems where they are ready, and the live drums elsewhere."""

import math
import shutil
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest
from deck_bench import after_each_start, beat
from harness import RATE, wait_for
from library import command, ffmpeg, save, shorten_sections
from sounds import click, decibels, noise, song, tone, voice
from stem_files import stem_folder

import rt_hpss
from rt_hpss.core.stems import STORED
from rt_hpss.decks.preparing import prepare
from rt_hpss.decks.sample_file import SampleFile, Samples
from rt_hpss.decks.stems import ahead as stems_ahead
from rt_hpss.decks.stems import cache as stem_cache
from rt_hpss.decks.stems.ahead import StemsAhead
from rt_hpss.decks.stems.cache import Entry, Recipe
from rt_hpss.hosting.lookup import find_separator
from rt_hpss.offline.cutter import BLOCK

EVERYWHERE, RECIPE = ((-math.inf, math.inf),), Recipe("neural", {"memory": 1})
PATIENCE = 300  # seconds, since the child yields to every other test


@pytest.fixture
def ahead(decks):
    return lambda *sounds, **options: decks(*sounds, method="neural", analysed=False, **options)


@pytest.fixture
def orders(monkeypatch):
    """Each block that the child is asked for waits for a `release`, and is then listed in `made`."""
    gate, order = threading.Semaphore(0), StemsAhead._order
    gate.made = []

    def held(self, entry, block, *more, **options):
        assert gate.acquire(timeout=PATIENCE)
        answer = order(self, entry, block, *more, **options)
        gate.release() if "is_indexing" in answer else gate.made.append(block)
        return answer

    monkeypatch.setattr(StemsAhead, "_order", held)
    yield gate
    gate.release(99)


def made(s, method="neural"):
    return s.a.loaded.stems_ahead[method].stored


def finish(s, method="neural"):
    (thread := s.a.loaded.stems_ahead[method].thread).join(PATIENCE)
    assert not thread.is_alive()
    return made(s, method).spans


def drums_heard(s, seconds):
    start = s.shared.count("frames")
    s.run(seconds)
    return s.shared.tap("a.percussive", start, s.shared.count("frames"))


def entries(pattern="*"):
    return set(stem_cache._folder().glob(pattern))


def test_the_drums_become_those_of_whole_file_and_at_unity_no_sample_changes(ahead, orders):
    audio = song(7)
    s = ahead(audio, **{"a.play": 1})
    at = round(s.a.file.position * RATE)
    heard = [s.run(0.5)]
    orders.release(99)
    assert finish(s) == EVERYWHERE and not s.said("stems")
    heard.append(s.run(1))
    np.testing.assert_array_equal(np.concatenate(heard), audio[at:][: round(1.5 * RATE)])
    wanted = rt_hpss.separate(audio, RATE, whole_file=True)[1][at + round(1.5 * RATE) :][: 5 * RATE]
    assert decibels(drums_heard(s, 5) - wanted, wanted) < -70


def test_a_solo_is_live_at_first_and_is_then_what_separate_gives(ahead, orders):
    audio = song(3)
    s = ahead(audio, **{"a.play": 1, "a.repeat": 1})
    s.press("a.acapella")
    at = round(s.a.file.position * RATE)
    assert -80 < decibels(s.run(0.2)[480:], audio[at:][:9600]) < -3 and not s.store.waiting
    orders.release(99)
    finish(s)
    s.run(0.7)
    stems = rt_hpss.stems(audio, RATE, "vocals,instrumental,bass,other")
    for press, name in (
        (None, "vocals"),
        ("instrumental", "instrumental"),
        ("acapella", "vocals"),
        (None, "other"),
    ):
        if press:
            s.press(f"a.{press}")
        elif name == "other":
            s.press("a.acapella")
            s.store.set("a.part.other.solo", "on")
        at = round(s.a.file.position * RATE)
        assert decibels((s.run(0.2) - stems[name][at:][:9600])[480:], audio) < -65, name
    assert not s.store.waiting


def test_with_a_method_that_has_no_live_parts_a_solo_waits_for_its_stem(decks, orders):
    s = decks(audio := song(1), analysed=False, **{"a.play": 1})
    s.press("a.acapella")
    at = round(s.a.file.position * RATE)
    np.testing.assert_array_equal(s.run(0.2), audio[at:][:9600])
    assert {"a.acapella", "a.part.vocals.solo", "a.part.other.gain"} <= s.store.waiting


def test_a_solo_under_key_lock_is_what_separate_gives_stretched_with_the_mix(ahead, tmp_path):
    stems, heard = rt_hpss.stems(audio := np.float32(song(2) + voice(2, RATE)), RATE), []
    for track in (audio, stem_folder(tmp_path / "song", stems)):
        s = ahead(track, **{"a.key_lock": 1, "a.pitch": -8, "a.part.vocals.solo": 1})
        if track is audio:
            finish(s)
        s.run(0.2)
        s.store.set("a.play", "on")
        heard.append(s.run(1.5))
    assert decibels(heard[1], audio) > -15 and decibels(heard[0] - heard[1], heard[1]) < -35


def test_a_method_with_no_live_form_takes_over_from_the_default(ahead, orders):
    s = ahead(audio := song(2)[:, :1], **{"a.repeat": 1})
    orders.release(1)
    finish(s)
    s.store.set("a.method", "conmf")
    s.store.set("a.play", "on")
    for method in ("neural", "conmf"):
        s.run(0.7)
        wanted = np.tile(rt_hpss.separate(audio, RATE, method, True)[1], (2, 1))
        at = round(s.a.file.position * RATE)
        assert decibels(drums_heard(s, 0.2) - wanted[at:][:9600], audio) < -60
        assert not s.store.waiting  # The default still gives the parts, which this method lacks.
        orders.release(99)
        assert finish(s, "conmf") == EVERYWHERE


def test_the_default_limit_holds_a_hundred_tracks_of_five_minutes_even_of_noise():
    with Entry.of("a", Samples(0, 300 * RATE, RATE, 2), RECIPE) as entry:
        entry.write(0, stems := noise(len(entry.span_of(0)), 6))
        assert 100 * len(entry.blocks) * (entry.folder / "0.stems").stat().st_size < stem_cache.limit()
        assert 100 * int(entry.folder.name.rpartition("-")[2]) < stem_cache.limit()
        assert decibels(entry.read(0) - stems, stems) < -38


@pytest.mark.parametrize("key_lock", [0, 1])
def test_no_change_between_live_and_stored_drums_clicks(ahead, key_lock):
    """Here the stored drums are all of a tone, in which the separator finds none."""
    stem_cache.set_limit(0)
    audio = tone(310, 8)
    s = ahead(audio, **{"a.play": 1, "a.key_lock": key_lock, "a.pitch": 6})
    s.store.set("a.harmonic.mute", "on")
    finish(s)
    stored, heard = made(s), []

    def is_stored(seconds):
        heard.append(s.run(seconds))
        level = decibels(heard[-1][-4800:], audio)
        assert abs(level) < 0.1 or level < -20
        return level > -20

    stored.files |= {name: SampleFile(RATE, len(audio)) for name in STORED}
    assert not is_stored(0.5)
    for end in (2, 8):
        stored.files["drums"].write(0, audio[: end * RATE])
        stored.spans = ((-math.inf, end),)
        assert is_stored(0.7) and is_stored(1) == (end == 8)
    for method in ("median", "neural"):
        s.store.set("a.method", method)
        assert is_stored(0.2) == (method == "neural")
    stored.spans = ((-math.inf, 6),)
    for place in (0.85, 0.1):
        s.store.set("a.seek", place)
        assert is_stored(0.2) == (place == 0.1)
    assert click(np.concatenate(heard)) < 5e-3


def test_it_follows_a_jump_and_a_paused_deck_has_them_from_its_first_hit(ahead, orders, monkeypatch):
    monkeypatch.setattr(stems_ahead, "URGENT_SECONDS", 1)
    monkeypatch.setattr(stems_ahead, "CUE_SECONDS", 0)
    s = ahead(beat(120, 5.5 * BLOCK / RATE)[0][:, :1])
    orders.release()
    wait_for(lambda: orders.made, PATIENCE)
    s.store.set("a.seek", 3.5 / 5.5)
    s.run(0.2)
    orders.release(99)
    assert finish(s) == EVERYWHERE
    assert orders.made in ([0, 1, 3, 4, 5, 2], [0, 3, 4, 5, 1, 2])  # one may have been under way
    s.run(0.2)
    s.store.set("a.play", "on")
    wanted = made(s).files["drums"].frames_from(round(s.a.file.position * RATE), RATE // 2)
    np.testing.assert_allclose(drums_heard(s, 0.5)[512:], wanted[512:], atol=1e-5)


@pytest.fixture
def drafted(ahead, orders, monkeypatch):
    """Opens a deck, and returns once drafts of its first two blocks are made, and nothing else is."""
    monkeypatch.setattr(stems_ahead, "URGENT_SECONDS", 1)
    monkeypatch.setattr(stems_ahead, "DRAFT_SECONDS", 7)

    def open_deck(audio, **values):
        s = ahead(audio, **values)
        s.run(0.05)
        orders.release(2)
        wait_for(lambda: made(s).has(0, 5), PATIENCE)
        return s

    return open_deck


def test_a_draft_comes_first_and_is_never_cached_and_a_paused_deck_then_gets_the_real_ones(drafted, orders):
    s = drafted(audio := song(11)[:, :1])
    s.run(0.2)
    draft = made(s).files["drums"].frames_from(0, 5 * RATE)[:, :1]
    assert (
        decibels(draft - rt_hpss.separate(audio[: 7 * RATE], RATE, whole_file=True)[1][: 5 * RATE], draft)
        < -70
    )
    assert not entries("*/[0-9]*")
    orders.release(99)
    assert finish(s) == EVERYWHERE
    s.run(0.2)
    at, wanted = round(s.a.file.position * RATE), rt_hpss.separate(audio, RATE, whole_file=True)[1]
    assert decibels(draft - wanted[: 5 * RATE], draft) > -50
    s.store.set("a.play", "on")
    assert decibels((drums_heard(s, 6) - wanted[at:][: 6 * RATE])[512:], wanted) < -70


def test_a_draft_is_not_replaced_while_it_is_being_played(drafted, orders):
    s = drafted(song(11)[:, :1], **{"a.play": 1})
    drums = made(s).files["drums"]
    draft = drums.frames_from(0, 2 * BLOCK)
    orders.release(99)
    wait_for(lambda: made(s).spans == EVERYWHERE, PATIENCE)
    np.testing.assert_array_equal(drums.frames_from(0, 2 * BLOCK), draft)
    s.store.set("a.seek", 0.8)
    s.run(0.2)
    finish(s)
    assert decibels(drums.frames_from(0, BLOCK) - draft[:BLOCK], draft) > -50


def test_prepared_stems_need_no_child_and_a_damaged_block_is_made_again(ahead, orders, tmp_path):
    track = save(tmp_path / "a.flac", song(6)[:, :1], subtype="PCM_16")
    assert command("analyse", track, "--stems") == 0
    first = ahead(shutil.copyfile(track, tmp_path / "moved.flac"))
    assert finish(first) == EVERYWHERE and not orders.made
    (block,) = entries("*/1.stems")
    block.write_bytes(block.read_bytes()[:-9] + b"different")
    orders.release(99)
    second = ahead(track)
    assert finish(second) == EVERYWHERE and orders.made == [1] and second.said("are damaged")
    drums = [made(s).files["drums"].frames_from(0, 6 * RATE) for s in (first, second)]
    np.testing.assert_allclose(*drums, atol=1e-4)


@pytest.mark.parametrize(
    "fault",
    ["killed", pytest.param("full disk", marks=pytest.mark.unix), "small cache", "no folder"],
)
def test_a_fault_costs_only_the_stems_and_is_told(ahead, tmp_path, monkeypatch, fault):
    def spoil(process):
        if fault == "killed":
            process.kill()
        elif fault == "full disk":
            import resource  # Windows has none

            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (99_000, 99_000))

    after_each_start(monkeypatch, "maker", spoil)
    stem_cache.set_limit(1e-5 if fault == "small cache" else 1)
    if fault == "no folder":
        (cache := stem_cache._folder().parent).parent.mkdir(parents=True, exist_ok=True)
        cache.touch()
    s = ahead(audio := noise(2 * RATE), **{"a.play": 1})
    assert finish(s) == ()
    (notice,) = s.said("0.wav cannot be separated ahead")
    assert "unexpected" not in notice and not entries("*/[0-9]*")
    assert np.isin(s.run(0.3), audio).all()


def test_the_key_is_all_of_the_sound_the_settings_the_weights_and_the_revision(tmp_path, monkeypatch):
    audio = noise(8000)
    same = [prepare(save(tmp_path / name, audio, 8000), RECIPE).stems for name in ("a.wav", "b.aiff")]
    keys = {*same, prepare(save(tmp_path / "a.wav", audio, 8001), RECIPE).stems}
    audio[-1, 1] += 1e-6
    keys.add(prepare(path := save(tmp_path / "a.wav", audio, 8000), RECIPE).stems)
    keys.add(prepare(path, Recipe("neural", {"memory": 0})).stems)
    for changed in ("weights.npz", "whole.onnx"):
        other = shutil.copytree(find_separator("neural").folder, tmp_path / f"other-{changed}")
        (other / changed).write_bytes((other / changed).read_bytes() + b"!")
        retrained = replace(find_separator("neural"), folder=other)
        monkeypatch.setattr(stem_cache, "find_separator", lambda name, retrained=retrained: retrained)
        keys.add(prepare(path, RECIPE).stems)
    monkeypatch.setattr(stem_cache, "find_separator", lambda name: replace(find_separator(name), revision=99))
    keys.add(prepare(path, RECIPE).stems)
    assert same[0] == same[1] and len(keys) == 7


def test_the_cache_drops_what_was_played_longest_ago_and_nothing_that_is_in_use():
    def played(name):
        with Entry.of(name, Samples(0, BLOCK, RATE, 2), RECIPE) as entry:
            if entry.read(0) is None:
                entry.make_room()
                entry.write(0, noise(BLOCK))
        threading.Event().wait(0.02)  # a folder's time is coarse
        return entry.folder

    size = sum(file.stat().st_size for file in played("a").iterdir())
    stem_cache.set_limit((room := 2.5 * size + 6.9 * BLOCK) / 1e9)
    a, _, c, _, d = map(played, "abcad")
    assert entries() == {a, c, d}
    with Entry.of("c", Samples(0, BLOCK, RATE, 2), RECIPE):
        assert command("analyse", "--empty-stem-cache") == 0
        assert entries() == {c} and stem_cache.limit() == pytest.approx(room)


def test_analyse_says_when_the_cache_cannot_keep_them_all(tmp_path, capsys):
    tracks = [save(tmp_path / f"{seed}.wav", noise(16000, seed=seed), 16000) for seed in range(2)]
    assert command("analyse", *tracks, "--stems", "-j", 1, "--stem-cache", 1.5e-4) == 1
    assert "the stems of 1 were dropped again" in capsys.readouterr().err and len(entries()) == 1
    assert command("analyse", *tracks, "--stems", "--stem-cache", 0) == 1
    assert command("analyse", tracks[0], "-j", 1, "--stem-cache", 0) == 0
    assert stem_cache.limit() == pytest.approx(1.5e5) and len(entries()) == 1


def test_a_long_mix_has_the_drums_that_separate_gives_it(ahead, tmp_path, monkeypatch):
    shorten_sections(monkeypatch, 7)
    prepare(path := save(tmp_path / "mix.wav", audio := song(9)), RECIPE)
    s = ahead(path)
    assert finish(s) == EVERYWHERE
    found, wanted = made(s).files["drums"], rt_hpss.separate(audio, RATE, whole_file=True)[1]
    np.testing.assert_allclose(found.frames_from(0, len(audio)), wanted, atol=1e-4)


def test_a_track_is_decoded_once_for_its_grid_and_its_stems(tmp_path, monkeypatch):
    ffmpeg("-i", save(tmp_path / "a.wav", song(2)), tmp_path / "a.m4a")
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda words, **more: started.append(words[0]) or start(words, **more)
    )
    assert command("analyse", tmp_path / "a.m4a", "--stems") == 0
    assert started.count("ffmpeg") == 1 and len(entries()) == 1


@pytest.mark.unix
def test_the_stems_are_of_what_the_deck_holds_though_the_file_has_gone(ahead, orders, tmp_path):
    s = ahead(audio := song(2))
    (tmp_path / "0.wav").unlink()
    orders.release(99)
    assert finish(s) == EVERYWHERE
    wanted = rt_hpss.separate(audio, RATE, whole_file=True)[1]
    np.testing.assert_allclose(made(s).files["drums"].frames_from(0, len(audio)), wanted, atol=1e-4)


def test_a_deck_that_plays_gets_its_stems_before_one_that_waits(ahead, orders):
    s = ahead(noise(RATE), noise(RATE, seed=1), **{"b.play": 1, "b.repeat": 1})
    wait_for(
        lambda: s.a.loaded.stems_ahead["neural"].is_urgent and s.b.loaded.stems_ahead["neural"].is_urgent
    )
    s.run(0.02)
    assert s.a.loaded.stems_ahead["neural"].gives_way and not s.b.loaded.stems_ahead["neural"].gives_way
    s.deck_manager.close()
