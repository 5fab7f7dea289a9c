"""Which files and folders bring stems, and what `render` makes of them."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from library import command, ffmpeg, load, mutations, save
from sounds import noise, song
from stem_files import stem_folder, stems_file, tones

import rt_hpss
from rt_hpss.decks.track import Track
from rt_hpss.files.folders import Search
from rt_hpss.files.own_stems import own_stems
from rt_hpss.files.playlists import tracks_in

STEMS = tones(0.4)
WHOLE = sum(STEMS.values())


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folder_of(names):
    for name in names.split(","):
        (path := Path("music/song", name)).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return Path("music/song")


def listed(path):
    return list(tracks_in([Path(path)], Search(pytest.fail)))


def rendered(*arguments):
    assert command("render", *arguments, "-o", "out.wav", "--overwrite") == 0
    return load("out.wav")


def refused(capsys, *arguments):
    assert command("render", *arguments, "-o", "refused.wav") == 1 and not Path("refused.wav").exists()
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize(
    ("names", "summed", "beside"),
    [
        ("drums.wav,bass.wav,other.wav,vocals.wav,cover.jpg,._bass.wav", "bass drums other vocals", ""),
        (
            "drums.mp3,bass.mp3,other.mp3,vocals.mp3,guitar.mp3,piano.mp3",
            "bass drums guitar other piano vocals",
            "",
        ),
        ("Drums.FLAC,no_drums.flac", "drums music", ""),
        ("vocals.wav,accompaniment.wav", "no_vocals vocals", ""),
        ("harmonic.wav,percussive.wav", "drums music", ""),
        ("mixture.wav,drums.wav,bass.wav,other.wav,vocals.wav,no_vocals.wav", "bass drums other vocals", ""),
        ("1_A (Dub)_(Vocals).wav,1_A (Dub)_(Instrumental).wav", "no_vocals vocals", ""),
        ("A_(Drums)_htdemucs.flac,A_(No Drums)_htdemucs.flac", "drums music", ""),
        ("1_A_(Vocals).wav,1_A_(Instrumental).wav,2_A_(Drums).wav", "no_vocals vocals", "drums"),
        ("Drum & Bass - drums.wav,Drum & Bass - other.wav,Drum & Bass - bass.wav", "bass drums other", ""),
        ("Say No_drums.wav,Say No_vocals.wav,Say No_other.wav", "drums other vocals", ""),
        ("vocals-A.wav,no-vocals-A.wav", "no_vocals vocals", ""),
        ("A (Drums).aif,A (Music).aif", "drums music", ""),
        ("vocals.wav,no_vocals.wav,bass.wav,minus_bass.wav", "bass no_bass", "vocals"),
    ],
)
def test_a_separator_s_folder_is_one_track(names, summed, beside):
    stems = own_stems(folder := folder_of(names))
    assert sorted(stem.name for stem in stems if stem.is_summed) == summed.split()
    assert [stem.name for stem in stems if not stem.is_summed and stem.name in STEMS] == beside.split()
    Path("set.m3u").write_text("E:\\music\\song\n")
    assert listed("music") == listed(folder) == listed("set.m3u") == [folder]


@pytest.mark.parametrize(
    "names",
    [
        "drums.wav",
        "Bass.mp3,Drums.mp3",
        "drums.wav,bass.wav,other.wav,Encore.wav",
        "01 Drums.mp3,02 Bass.mp3,03 Other.mp3",
        "Song (Vocals).mp3,Song (Instrumental).mp3",
        "1_A_(Vocals).wav,2_B_(Instrumental).wav",
        "vocals.wav,other.wav,album/a.wav",
        "A - drums.wav,A - other.wav,B - drums.wav,B - other.wav",
    ],
)
def test_ordinary_tracks_are_not_taken_for_stems(names):
    assert len(listed(folder_of(names))) == len(names.split(","))


PLAYED = STEMS | {"drums": noise(len(WHOLE)) * (np.arange(len(WHOLE)) % 9000 < 2000)[:, None]}
PLAYED["other"] = STEMS["other"] + noise(len(WHOLE), level=0.01, seed=5)
MIX = sum(PLAYED.values())
BACKING = MIX - PLAYED["vocals"]


@pytest.mark.parametrize(
    "files",
    [
        PLAYED | {"original": MIX, "instrumental": BACKING},
        PLAYED | {"Anything": np.tanh(4 * np.pad(MIX, ((1105, 0), (0, 0)))), "drums copy": PLAYED["drums"]},
        PLAYED | {"other": BACKING},
        PLAYED | {"other": STEMS["other"], "hiss": PLAYED["other"] - STEMS["other"], "full": MIX},
        {"drums": PLAYED["drums"], "bass": PLAYED["bass"], "vocals": PLAYED["vocals"], "full": MIX},
        {"A_(vocals)_mel": PLAYED["vocals"], "A_(other)_mel": BACKING, "A_(Drums)_htdemucs": PLAYED["drums"]},
    ],
    ids=["mixes", "mastered", "two runs", "unknown stem", "stem lacking", "two models"],
)
def test_the_sound_tells_which_files_repeat_others(files):
    folder = stem_folder(Path("song"), files)
    assert listed(".") == [folder]
    np.testing.assert_allclose(rendered(folder, "--vocals", "-inf"), BACKING, atol=1e-6)
    np.testing.assert_allclose(rendered(folder, "--music", "-inf"), PLAYED["drums"], atol=1e-6)


def test_a_mix_may_have_its_own_rate_and_another_song_is_named(capsys):
    folder = stem_folder(Path("song"), STEMS)
    save(folder / "Title.flac", sum(tones(0.4, 44100).values()), 44100, "PCM_16")
    np.testing.assert_allclose(rendered(folder), WHOLE, atol=1e-6)
    save(folder / "Encore.wav", noise(len(WHOLE)))
    assert "but also Encore.wav;" in refused(capsys, folder) and len(listed(folder)) == 6


def test_nor_are_songs_that_are_named_like_them():
    Path("album").mkdir()
    for seconds, name in enumerate(("Drums", "Bass", "Other"), 1):
        plain = save(Path("plain.wav"), noise(8000 * seconds), 8000)
        ffmpeg("-i", plain, "-metadata", f"title={name}", f"album/{name}.flac")
        save(Path(f"untagged/{name.replace('Drums', 'Piano')}.wav"), noise(8000 * seconds), 8000)
    assert len(listed("album")) == len(listed("untagged")) == 3


@pytest.mark.parametrize("form", [[], ["--whole-file"], ["--latency", "quality"]], ids=str)
def test_each_level_acts_on_the_folder_s_own_stem(form):
    folder = stem_folder(Path("song"), STEMS)
    np.testing.assert_allclose(rendered(folder, *form), WHOLE, atol=1e-7)
    np.testing.assert_allclose(rendered(folder, *form, "--music", "-inf"), STEMS["drums"], atol=1e-6)
    flags = ["--drums", "-inf", "--bass", "-20", "--set", "part.vocals.mute=on"]
    np.testing.assert_allclose(
        rendered(folder, *form, *flags), STEMS["other"] + STEMS["bass"] / 10, atol=1e-6
    )


def test_a_stems_file_plays_the_sum_of_its_stems_by_their_names_unless_a_method_is_given():
    names = {"Lead Vox": "vocals", "Bass Drum": "drums", "Sub-Bass": "bass", "Percs": "other"}
    path = stems_file(Path("a copy.m4a"), 2 * WHOLE, {name: STEMS[stem] for name, stem in names.items()})
    np.testing.assert_allclose(rendered(path), WHOLE, atol=1e-5)
    np.testing.assert_allclose(
        rendered(path, "--drums", "-inf", "--vocals", "-inf"), STEMS["bass"], atol=1e-5
    )
    np.testing.assert_allclose(rendered(path, "--method", "neural"), 2 * WHOLE, atol=1e-5)
    assert command("separate", path, "-o", "stems", "--method", "median") == 0
    np.testing.assert_allclose(rendered(next(Path("stems").iterdir())), 2 * WHOLE, atol=1e-5)
    data = path.read_bytes()
    for ending in mutations(data[(at := data.rindex(b"udta") - 4) :], 300):
        path.write_bytes(data[:at] + ending)
        assert len(own_stems(path)) <= 4


def test_a_master_at_another_rate_does_not_lengthen_a_deck_s_track():
    path = stems_file(Path("a.stem.m4a"), WHOLE, STEMS, master_rate=96000)
    with closing(Track(path, pytest.fail)) as track:
        track.wait()
        assert (track.seconds, track.fault) == (0.4, None)


def test_a_stems_file_that_names_none_is_its_mix(capsys):
    ffmpeg("-i", save(Path("a.wav"), WHOLE), "-c:a", "alac", "a.stem.mp4")
    np.testing.assert_allclose(rendered("a.stem.mp4"), WHOLE, atol=1e-5)
    assert "does not name its stems" in capsys.readouterr().err


@pytest.mark.parametrize("whole_file", [False, True])
def test_with_no_drum_stem_the_separator_finds_them(whole_file):
    folder = stem_folder(Path("song"), {"accompaniment": song(0.4), "vocals": STEMS["vocals"]})
    music = rt_hpss.separate(song(0.4) + STEMS["vocals"], 48000, whole_file=whole_file)[0]
    heard = rendered(folder, "--drums", "-inf", "--vocals", "-inf", *["--whole-file"] * whole_file)
    np.testing.assert_allclose(heard, music - STEMS["vocals"], atol=1e-5)


def test_a_short_or_mono_stem_is_brought_into_line_and_any_other_is_refused_by_name(capsys):
    folder = stem_folder(Path("song"), STEMS | {"bass": STEMS["bass"][:5000, :1]})
    plain = save(Path("plain.wav"), noise(30000))
    wanted = noise(30000)
    wanted[: len(WHOLE)] += WHOLE - STEMS["bass"] * (np.arange(len(WHOLE)) >= 5000)[:, None]
    np.testing.assert_allclose(rendered(folder, plain), wanted, atol=1e-6)
    save(folder / "bass.wav", STEMS["bass"], 44100)
    assert "bass.wav is at 44100 Hz" in refused(capsys, folder)
    save(folder / "bass.wav", noise(999, 6))
    assert "bass.wav has 6 channels" in refused(capsys, folder)
    (folder / "bass.wav").write_text("words")
    assert "cannot read song/bass.wav" in refused(capsys, folder)
    assert command("render", folder, "-o", folder / "drums.wav", "--overwrite") == 1
