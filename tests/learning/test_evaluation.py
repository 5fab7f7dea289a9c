"""`rt-hpss evaluate`."""

import csv
import subprocess

import numpy as np
import pytest
import soundfile
from library import save
from sounds import noise, sdr, stems, tone
from stem_files import stems_file

import rt_hpss
from rt_hpss import separate
from rt_hpss.cli import main
from rt_hpss.core.samples import resampled
from rt_hpss.learning.evaluation.measures import bss_eval, peass, treble_sdr
from rt_hpss.learning.evaluation.songs import find_songs, read_song

RATE = 16000


def parts():
    harmony, drums = (stem[:RATE] for stem in stems(RATE))
    return {
        "drums": drums,
        "bass": tone(80, 1, RATE, 0.05),
        "other": harmony,
        "vocals": tone(700, 1, RATE, 0.1),
    }


def write_song(folder, **tracks):
    folder.mkdir(parents=True)
    for name, audio in tracks.items():
        soundfile.write(folder / f"{name}.wav", audio, RATE, "FLOAT")
    return folder


def evaluate(*arguments):
    return main(["evaluate", *map(str, arguments)])


def test_writes_table_csv_and_plots(tmp_path, capsys):
    drums, rest = parts()["drums"], parts()["other"]
    write_song(tmp_path / "songs/=1+1", drums=drums, rest=rest)
    methods = ["constant", "kam:low", "median:whole:margin=2", "oracle"]
    assert evaluate(tmp_path / "songs", *methods, "-o", tmp_path / "out") == 0
    assert (tmp_path / "out/table.md").read_text() == capsys.readouterr().out
    assert (tmp_path / "out/box-plots.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "out/scores.csv").read_text().splitlines()))
    assert [(row["song"], row["method"]) for row in rows] == [("'=1+1", method) for method in methods]
    constant, live, whole, oracle = (float(row["drums_sdr"]) for row in rows)
    assert live == pytest.approx(sdr(drums, separate(drums + rest, RATE, "kam", latency="low")[1]), abs=1e-3)
    assert whole == pytest.approx(
        sdr(drums, separate(drums + rest, RATE, "median", True, margin=2)[1]), abs=1e-3
    )
    assert oracle > max(constant, live, whole) + 3
    assert evaluate(tmp_path / "songs", "-o", tmp_path / "out") == 1
    assert "--overwrite" in capsys.readouterr().err


def scores_of(tmp_path, *arguments, status=0):
    assert evaluate(tmp_path / "songs", *arguments, "--no-bss", "-j", 1, "-o", tmp_path / "out") == status
    rows = csv.DictReader((tmp_path / "out/scores.csv").read_text().splitlines())
    return {
        (row.pop("song"), row.pop("method")): {k: float(v or "nan") for k, v in row.items()} for row in rows
    }


def test_named_stems_are_scored_where_the_song_has_them_and_the_method_gives_them(tmp_path):
    true, mix = parts(), sum(parts().values())
    write_song(tmp_path / "songs/full", **true)
    write_song(tmp_path / "songs/bare", drums=true["drums"], rest=true["other"])
    scores = scores_of(tmp_path, "default:whole", "median:whole", "default", "oracle")
    named = ["vocals", "bass", "other", "instrumental"]
    columns = [f"{name}_sdr" for name in named]
    assert list(scores["full", "oracle"]) == ["drums_sdr", "rest_sdr", "speed", "drums_treble_sdr", *columns]
    true["instrumental"] = mix - true["vocals"]
    for name, found in rt_hpss.stems(mix, RATE, named).items():
        assert scores["full", "default:whole"][f"{name}_sdr"] == pytest.approx(
            sdr(true[name], found), abs=0.1
        )
    scored = {row for row, values in scores.items() if not np.isnan([values[x] for x in columns]).all()}
    assert scored == {("full", "default:whole"), ("full", "oracle")}
    assert scores["full", "oracle"]["vocals_sdr"] > 15


def test_the_folders_of_other_tools_are_scored(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    true, backing = parts(), sum(parts().values()) - parts()["vocals"]
    for name in ("test/A - B", "test/lacking"):
        write_song(tmp_path / "songs" / name, **true)
    found = {name: 0.9 * stem for name, stem in true.items()}  # 20 dB
    write_song(tmp_path / "six/model/A - B", **found | dict.fromkeys(["other", "piano"], found["other"] / 2))
    write_song(tmp_path / "two/test/A - B/mixture", vocals=found["vocals"], accompaniment=0.9 * backing)
    save(tmp_path / "uvr/1_A - B_(Vocals).wav", resampled(found["vocals"], RATE, 44100), 44100)
    stems_file(tmp_path / "packed/A - B.stem.m4a", backing, found, RATE)
    scores = scores_of(tmp_path, "six", "two", "uvr", "packed", "--seconds", 1, status=1)
    assert "test/lacking: six has no stems of it" in capsys.readouterr().err
    four = ["drums", "bass", "other", "vocals"]
    for tool, names in {
        "six": four,
        "packed": four,
        "two": ["vocals", "instrumental"],
        "uvr": ["vocals"],
    }.items():
        row = scores["test/A - B", tool]
        assert [row[f"{name}_sdr"] for name in names] == pytest.approx([20] * len(names), abs=0.3), tool
        assert np.isnan(row["speed"]) and np.isnan(row["drums_sdr"]) == ("drums" not in names)
    write_song(tmp_path / "short", vocals=found["vocals"][:99])
    write_song(tmp_path / "six/another model/A - B", **found, piano=backing)
    for folder, cause in {"short": "not as long", "six": "several sets", "out": "no stems of these"}.items():
        assert evaluate("songs/test/A - B", folder) == 1 and cause in capsys.readouterr().err


def test_the_treble_score_is_the_mean_of_two_bands_and_deaf_to_the_bass():
    bass, middle, top = (tone(hertz, 1, RATE, 0.2) for hertz in (100, 3000, 7000))
    assert treble_sdr(bass + middle + top, 0.9 * middle + 0.99 * top, RATE) == pytest.approx(30, abs=0.1)
    assert treble_sdr(middle[::2], 0.9 * middle[::2], RATE / 2) == pytest.approx(20, abs=0.1)
    assert np.isnan(treble_sdr(0 * bass, bass, RATE))


@pytest.mark.parametrize("packed", [False, True])
def test_musdb_with_and_without_vocals(tmp_path, packed):
    tracks = {"mixture": sum(parts().values()), **parts()}
    folder = write_song(tmp_path / "hq/test/A - B", **tracks)
    if packed:
        inputs = [word for name in tracks for word in ("-i", folder / f"{name}.wav")]
        maps = [word for index in range(5) for word in ("-map", str(index))]
        (tmp_path / "mp4/test").mkdir(parents=True)
        output = tmp_path / "mp4/test/A - B.stem.mp4"
        subprocess.run(["ffmpeg", "-v", "error", *inputs, *maps, "-c:a", "alac", output], check=True)
    (song,) = find_songs(tmp_path / ("mp4" if packed else "hq"))
    assert song.name == "test/A - B"
    drums, rest, rate = read_song(song)
    assert rate == RATE and sdr(tracks["drums"], drums) > 60 and sdr(tracks["mixture"], drums + rest) > 60
    assert sdr(tracks["bass"] + tracks["other"], read_song(song.without_vocals())[1]) > 60


def test_songs_are_found_by_any_stems_names_and_their_mixes_by_the_sound(tmp_path, capsys):
    drums, bass, other, vocals = parts().values()
    rest = bass + other + vocals
    write_song(tmp_path / "a", **parts(), mix=drums + rest)
    write_song(tmp_path / "b", percussive=drums, harmonic=rest)
    write_song(tmp_path / "c", drums=drums, keys=other, synth=bass + vocals, bounce=2 * (drums + rest))
    write_song(tmp_path / "d", drums=drums, vocals=vocals, accompaniment=drums + bass + other)
    write_song(tmp_path / "e", x_drums=drums, x_rest=rest, y_drums=drums, y_rest=rest)
    songs = find_songs(tmp_path)
    assert len(songs) == 6
    for song in songs:
        np.testing.assert_allclose(read_song(song)[:2], [drums, rest], atol=1e-6, err_msg=song.name)
    assert evaluate(tmp_path / "a", "constant", "--no-bss") == 0
    roles = (
        "the drums are drums.wav, and the rest is bass.wav + other.wav + vocals.wav, which leaves out mix.wav"
    )
    assert f"in a, {roles}" in capsys.readouterr().err


def test_bss_eval_tells_interference_from_artefacts():
    drums, rest, stranger = (noise(60000, 1, seed=seed) for seed in range(3))
    scores = bss_eval((drums, rest), (drums + 0.1 * rest, rest + 0.1 * stranger))
    assert scores["drums_bss_sir"] == pytest.approx(20, abs=0.5) and scores["drums_bss_sar"] > 60
    assert scores["rest_bss_sar"] == pytest.approx(20, abs=0.5) and scores["rest_bss_sir"] > 35
    assert np.isnan(bss_eval((drums, rest), (0 * drums, rest))["drums_bss_sdr"])


def test_peass_tells_a_clean_stem_from_a_leaking_one():
    truth = drums, rest = parts()["drums"], parts()["other"]
    clean, leaking = (peass(truth, (drums + share * rest, rest), RATE) for share in (0, 0.5))
    assert clean["drums_ops"] > leaking["drums_ops"] + 30 and clean["drums_ips"] > leaking["drums_ips"] + 30


def test_a_bad_song_does_not_stop_the_rest(tmp_path, capsys):
    write_song(tmp_path / "good", **parts())
    write_song(tmp_path / "mute", drums=0 * parts()["drums"], rest=parts()["other"])
    assert evaluate(tmp_path, "constant", "--no-bss", "-j", 1) == 1
    out, err = capsys.readouterr()
    assert "Means over 1 song." in out and "mute: its drums or the rest are silent" in err


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["polka"], "unknown method"),
        (["kam:entire"], "unknown form of kam"),
        (["kam:whole:rank=3"], "unknown whole-file kam option"),
        (["--no-vocals"], "no separate vocals"),
        (["--seconds", "soon"], "seconds cannot be"),
    ],
)
def test_refusals(tmp_path, capsys, arguments, cause):
    write_song(tmp_path / "song", drums=parts()["drums"], rest=parts()["other"])
    assert evaluate(tmp_path, *arguments) == 1
    assert cause in capsys.readouterr().err
