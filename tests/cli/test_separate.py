import json
import os
import shutil
import signal
import subprocess
import tracemalloc
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from harness import COMMAND, KILL, wait_for
from library import command, ffmpeg, files_under, load, need_ffmpeg, read_whole, save, tags_by_ffprobe
from sounds import noise, sdr, tone
from stem_files import tones

import rt_hpss
from rt_hpss.decks.track import Track
from rt_hpss.files.formats import Metadata
from rt_hpss.files.formats.containers import mp4_box
from rt_hpss.files.formats.tags import gain_in
from rt_hpss.files.reader import describe, read_audio
from rt_hpss.files.writer import write_together
from rt_hpss.hosting.catalogue import catalogue
from rt_hpss.hosting.lookup import separators
from rt_hpss.offline import drums, render_files
from rt_hpss.offline.library import job


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def separate(*arguments):
    return command("separate", *arguments, "-o", "stems", "--method", "median")


def stems_in(*folders, format="wav"):
    return [f"{folder}/{stem}.{format}" for folder in folders for stem in ("harmonic", "percussive")]


def test_files_give_the_stems_of_the_python_function(tmp_path):
    songs = {"a": (noise(40_001, level=1), 44100), "b": (noise(999, 5), 8000)}
    for name, song in songs.items():
        save(tmp_path / f"{name}.wav", *song)
    assert command("separate", "a.wav", "b.wav", "-o", "stems", "--latency", "normal") == 0
    assert files_under(tmp_path / "stems") == stems_in("a", "b")
    for name, (audio, rate) in songs.items():
        paths = [tmp_path / "stems" / path for path in stems_in(name)]
        assert np.array_equal(list(map(load, paths)), rt_hpss.separate(audio, rate))
        assert {(info.samplerate, info.subtype) for info in map(soundfile.info, paths)} == {(rate, "FLOAT")}


def test_the_default_is_the_whole_file_form_and_more_stems_can_be_added_by_name(tmp_path, capsys):
    save(tmp_path / "a.wav", audio := noise(9000))
    assert command("separate", "a.wav", "-o", "stems") == 0
    assert np.array_equal(load("stems/a/percussive.wav"), rt_hpss.separate(audio, 48000, whole_file=True)[1])
    flags = ["a.wav", "-o", "stems", "--stems", "Vocals, instrumental", "--stems", "bass,vocals"]
    assert command("separate", *flags) == command("separate", *flags, "--method", "neural") == 0
    assert capsys.readouterr().err.endswith("already\n") and len(os.listdir("stems/a")) == 5
    for name, stem in rt_hpss.stems(audio, 48000, ["vocals", "instrumental", "bass"]).items():
        assert np.array_equal(load(path := tmp_path / f"stems/a/{name}.wav"), stem) and stem.any()
        assert describe(path)[0]["title"] == f"a ({name.title()})"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--stems", "voice"], "unknown stem 'voice'; choose from drums, "),
        (["--stems", ","], "unknown stem ''"),
        (["--stems", "vocals", "--latency", "low"], "leave --latency out"),
        (["--stems", "drums,other", "--method", "median"], "median method gives no other stem"),
    ],
)
def test_a_stem_that_cannot_be_made_is_named(tmp_path, capsys, flags, cause):
    assert command("separate", save(tmp_path / "a.wav", noise(99)), "-o", "stems", *flags) == 1
    assert cause in capsys.readouterr().err and not os.path.exists("stems")


def test_a_live_method_gives_its_stems_under_either_name(tmp_path):
    save(tmp_path / "a.wav", audio := noise(999))
    assert separate("a.wav", "--stems", "drums") == 0 and files_under(tmp_path / "stems") == ["a/drums.wav"]
    assert np.array_equal(load("stems/a/drums.wav"), rt_hpss.separate(audio, 48000, "median")[1])


def test_settings_reach_a_whole_file_form(tmp_path):
    save(tmp_path / "a.wav", audio := noise(9000))
    assert separate("a.wav", "--whole-file", "--set", "median.margin=3", "--focus", -1) == 0
    expected = rt_hpss.separate(audio, 48000, "median", True, margin=3, focus=-1)[1]
    assert np.array_equal(load("stems/a/percussive.wav"), expected)


def test_a_method_with_no_live_form_needs_no_flag(tmp_path):
    method = next(name for name, separator in separators().items() if not separator.live)
    save(tmp_path / "a.wav", audio := noise(9000, 1), 16000)
    assert command("separate", "a.wav", "-o", "stems", "--method", method) == 0
    assert command("render", "a.wav", "-o", "drums.wav", "--method", method, "--harmonic", "-inf") == 0
    drums = rt_hpss.separate(audio, 16000, method)[1]
    assert np.array_equal(load("stems/a/percussive.wav"), drums)
    np.testing.assert_allclose(load("drums.wav"), drums, atol=1e-6)


def test_a_library_goes_on_past_bad_files_and_resumes(tmp_path, capsys):
    for seed, name in enumerate(("x/song.wav", "y/song.wav", "cut.wav")):
        save(tmp_path / "music" / name, noise(50_000, seed=seed))
    os.truncate("music/cut.wav", 300_000)
    assert separate("music") == 1
    *progress, failure, summary = capsys.readouterr().err.splitlines()
    assert "of 3 files" in progress[0] and "left" in progress[0]
    assert f"music{os.sep}cut.wav: it is cut short" in failure and "2 separated, 1 failed" in summary
    assert files_under(tmp_path / "stems") == stems_in("x/song", "y/song")
    assert not os.path.exists("stems/cut")
    finished = os.stat("stems/x/song/harmonic.wav").st_ino
    os.remove("music/cut.wav")
    os.remove("stems/y/song/harmonic.wav")  # as after a kill between the two
    shutil.move("music", "moved")
    assert separate("moved") == 0
    assert "1 separated, 1 done already" in capsys.readouterr().err
    assert os.stat("stems/x/song/harmonic.wav").st_ino == finished


@pytest.mark.parametrize("format", ["wav", "aiff", "flac", "ogg", "opus", "mp3"])
def test_finished_work_is_known_in_every_format(tmp_path, capsys, format):
    save(tmp_path / "a.wav", noise(9000))
    assert separate("a.wav", "--format", format) == separate("a.wav", "--format", format) == 0
    assert capsys.readouterr().err.endswith("already\n")
    assert files_under(tmp_path / "stems") == stems_in("a", format=format)


@pytest.mark.parametrize(
    ("changed", "flags", "cause"),
    [
        ("a.wav", [], "another file"),
        ("stems/a/harmonic.wav", [], "exists"),
        ("b.wav", ["--focus", 1], "other settings"),
    ],
)
def test_other_work_is_replaced_only_if_asked(tmp_path, capsys, changed, flags, cause):
    save(tmp_path / "a.wav", noise(9000))
    separate("a.wav")
    save(tmp_path / changed, noise(9001))
    before = load("stems/a/harmonic.wav")
    assert separate("a.wav", *flags) == 1
    assert cause in capsys.readouterr().err
    assert np.array_equal(load("stems/a/harmonic.wav"), before)
    assert separate("a.wav", *flags, "--overwrite") == 0
    assert not np.array_equal(load("stems/a/harmonic.wav"), before)


def test_a_loud_master_s_stems_are_lowered_and_play_at_its_level(tmp_path, capsys):
    save(tmp_path / "music/loud.wav", loud := noise(9000, level=3).clip(-1, 1))
    save(tmp_path / "music/soft.wav", loud / 9)
    assert separate("music", "--format", "flac", "-j", 1) == separate("music", "--format", "flac") == 0
    (notice,) = (line for line in capsys.readouterr().err.splitlines() if "lowered" in line)
    assert f"stems{os.sep}loud together by" in notice
    assert describe(tmp_path / "stems/loud/percussive.flac")[0]["title"] == "loud (Drums)"
    assert command("render", "stems/loud", "-o", "again.wav") == 0
    np.testing.assert_allclose(load("again.wav"), loud, atol=1e-5)
    assert describe(tmp_path / "again.wav")[0] == {"title": "loud"}
    for name, audio in (("loud", loud), ("soft", loud / 9)):
        with closing(Track(tmp_path / "stems" / name, pytest.fail)) as track:
            track.wait()
            np.testing.assert_allclose(track.frames_from(0, 9000), audio, atol=1e-5)


@pytest.mark.parametrize(("name", "module"), [("separate", job), ("render", render_files), ("drums", drums)])
@pytest.mark.parametrize("frames", [9, 80_000])
def test_an_input_that_changes_meanwhile_leaves_nothing(tmp_path, monkeypatch, capsys, name, module, frames):
    def write_together(*arguments, write_together=module.write_together, **options):
        save(tmp_path / "a.wav", noise(frames, 1))
        return write_together(*arguments, **options)

    save(tmp_path / "a.wav", np.zeros((40_000, 1)))
    monkeypatch.setattr(module, "write_together", write_together)
    assert command(name, "a.wav", "-o", "out", *["--method", "median"] * (name != "drums")) == 1
    assert "a.wav changed while it was being read" in capsys.readouterr().err
    assert files_under(tmp_path) == ["a.wav"]


def test_stems_are_not_taken_for_songs_and_inputs_are_not_overwritten(tmp_path, capsys):
    save(tmp_path / "stems" / "a.wav", noise(999))
    assert separate("stems") == separate("stems") == 0
    assert files_under(tmp_path / "stems") == ["a.wav", *stems_in("a")]
    assert separate("stems/a.wav", "stems/a/harmonic.wav", "--overwrite") == 1
    assert "harmonic.wav is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments",
    [["absent.wav"], ["empty"], ["-"], ["music", "--set", "margin=99"], ["music", "--set", "latency=low"],
     ["music", "--jobs", 0], ["music", "--dictionary", "auto"], ["music/a.wav", "--bits", 16, "--gain", 0]],
)  # fmt: skip
def test_a_mistake_is_one_line(tmp_path, capsys, arguments):
    os.mkdir("empty")
    for name in "ab":
        save(tmp_path / "music" / f"{name}.wav", noise(999, level=2))
    assert separate(*arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "; " in line and "unexpected" not in line
    assert files_under(tmp_path / "stems") == []


@pytest.mark.parametrize("stop", [pytest.param(signal.SIGINT, marks=pytest.mark.unix), KILL])
def test_workers_clear_up_when_the_command_is_stopped(tmp_path, stop):
    for name in "ab":
        save(tmp_path / f"{name}.wav", noise(2_000_000, 1), subtype="PCM_16")
    arguments = [*COMMAND, "separate", "a.wav", "b.wav", "-o", "stems", "--method", "hpnmf", "-j", "1"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as program:
        wait_for(lambda: any(path.stat().st_size for path in tmp_path.glob("stems/a/.*")), 60)
        program.send_signal(stop)
        assert program.stderr.read().endswith("rt-hpss: interrupted\n") == (stop == signal.SIGINT)
    wait_for(lambda: not os.listdir("stems"))


def test_memory_does_not_grow_with_the_length(tmp_path):
    peaks = []
    for frames in (999, 200_000, 2_000_000):  # the first takes the imports
        path = save(tmp_path / f"{frames}.wav", noise(frames, 1))
        tracemalloc.start()
        assert separate(path) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_overwrite_makes_stems_again_once_their_method_has_a_new_revision(tmp_path, monkeypatch, capsys):
    flags = [save(tmp_path / "a.wav", noise(999)), "-o", tmp_path / "out", "--method", "median"]

    def is_kept(*more):
        assert command("separate", *flags, *more) == 0
        return "already" in capsys.readouterr().err

    assert not is_kept() and is_kept("--overwrite")
    monkeypatch.setitem(catalogue().plugins, "median", replace(catalogue().plugins["median"], revision=99))
    assert is_kept() and not is_kept("--overwrite") and is_kept("--overwrite")


def streams_of(path):
    command = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["streams"]


def test_a_stems_file_holds_the_mix_four_named_stems_and_the_tags(tmp_path, capsys):
    audio = np.tanh(9 * sum(tones(0.5, 44100).values()))
    tags = {"title": "Día 日本", "artist": "A", "album": "B", "genre": "C", "year": "1999", "track": "3/12"}
    tags |= {"comment": "D", "bpm": "127.5", "key": "8A"}
    cover = ffmpeg("-f", "lavfi", "-i", "color=s=8x8", "-frames", 1, "-c", "png", "-f", "image2pipe", "-")
    with write_together([tmp_path / "a.wav"], 44100, 2, metadata=Metadata(tags, cover)) as write:
        write([audio * 1.2])
    flags = [".", "-o", ".", "--format", "stem"]
    assert command("separate", *flags) == 0 and files_under(tmp_path) == ["a.stem.m4a", "a.wav"]
    assert "lowered a.stem.m4a by" in capsys.readouterr().err
    # Mixxx wants just five stereo streams of one codec and rate, ahead of any picture.
    *sounds, picture = streams_of(path := tmp_path / "a.stem.m4a")
    forms = [(x["codec_name"], x["sample_rate"], x["channels"], x["disposition"]["default"]) for x in sounds]
    assert forms == [("aac", "44100", 2, 1), *[("aac", "44100", 2, 0)] * 4] and picture["codec_name"] == "png"
    with path.open("rb") as file:
        manifest = json.loads(mp4_box(file, b"moov", b"udta", b"stem"))
    assert manifest["version"] == 1
    assert [each["name"] for each in manifest["stems"]] == ["Drums", "Bass", "Other", "Vocals"]
    with read_audio(path) as reader:
        assert reader.metadata.tags.items() >= tags.items() and reader.metadata.cover == cover
        factor = 10 ** (gain_in(reader.metadata.tags) / 20)
    assert tags_by_ffprobe(path).items() >= {"title": tags["title"], "initialkey": "8A"}.items()
    for stream, expected in enumerate([audio * 1.2, *rt_hpss.stems(audio * 1.2, 44100).values()]):
        assert abs(heard := read_whole(path, stream)).max() < 1
        assert sdr(expected * factor, heard[: len(audio)]) > 10
    assert (
        command("render", path, "-o", ".out.wav") == 0
        and sdr(audio * 1.2, load(".out.wav")[: len(audio)]) > 20
    )
    os.remove(".out.wav")
    assert command("separate", *flags) == 0 and "are in a.stem.m4a already" in capsys.readouterr().err


@pytest.mark.parametrize(("rate", "written"), [(22050, 44100), (96000, 48000)])
def test_a_stems_file_is_stereo_at_a_usual_rate(tmp_path, rate, written):
    need_ffmpeg()
    save(tmp_path / "a.wav", tone(440, 0.25, rate, 0.1)[:, 0], rate)
    assert command("separate", "a.wav", "-o", "stems", "--format", "stem") == 0
    with read_audio(tmp_path / "stems/a.stem.m4a") as reader:
        assert (reader.sample_rate, reader.metadata.tags["title"]) == (written, "a")
        assert sdr(tone(440, 0.25, written, 0.1)[:, :1], next(reader.blocks)[: written // 4, 1:]) > 20


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--stems", "vocals"], "leave --stems out"),
        (["--bits", "16"], "leave --bits out"),
        (["--method", "kam"], "gives no bass stem"),
        ([], "cannot hold its 3 channels"),
    ],
)
def test_what_a_stems_file_cannot_hold_is_refused(tmp_path, capsys, flags, cause):
    need_ffmpeg()
    save(tmp_path / "a.wav", noise(99, 3))
    assert command("separate", "a.wav", "-o", "stems", "--format", "stem", *flags) == 1
    assert cause in capsys.readouterr().err and not os.path.exists("stems")
