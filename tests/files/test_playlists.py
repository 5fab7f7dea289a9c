"""Playlists that other computers and programs wrote."""

import os
import re
from pathlib import Path

import pytest
from harness import refusal

from rt_hpss.files import folders
from rt_hpss.files.folders import Search
from rt_hpss.files.playlists import MOST_BYTES, MOST_ENTRIES, tracks_in

A, B, HASH, MIX = "Music/a.wav", "Music/Sub/b.wav", "#1 Hit.wav", "Music/Mix #2 100%.wav"
COMPOSED, DECOMPOSED, CYRILLIC = "Music/Caf\u00e9.wav", "Music/Noe\u0308l.wav", "Music/\u0416\u0443\u043a.wav"
VIDEO, KOREAN = "#2 Clip.mp4", "Music/\ud55c\uae00.wav"


@pytest.fixture(autouse=True)
def stick(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (A, B, HASH, MIX, COMPOSED, DECOMPOSED, CYRILLIC, VIDEO, KOREAN):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def read(text, name="set.m3u"):
    """The tracks, and all that the user is told."""
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.replace("HERE", os.getcwd()).encode())
    search = Search((faults := []).append)
    found = [Path(os.path.relpath(path)).as_posix() for path in tracks_in([Path(name)], search)]
    return found, "".join([*map(str, faults), search.summary()])


@pytest.mark.parametrize(
    ("line", "track"),
    [
        (r"E:\Music\a.wav", A),
        (r"\Music\Sub\b.wav", B),
        (r"\\nas\share\Music\a.wav", A),
        ("/Volumes/USB/Music/a.wav", A),
        pytest.param(r"music\sub\B.WAV", B, marks=pytest.mark.unix),
        ('"Music/a.wav"', A),
        ("\u201cMusic/a.wav\u201d", A),
        (r"E:Music\a.wav", A),
        ("~/Desktop/Stick/Music/a.wav", A),
        ("file://nas/share/Music/Caf%C3%A9.wav", COMPOSED),
        (VIDEO, VIDEO),
        ("Music/Cafe\u0301.wav", COMPOSED),
        ("Music/No\u00ebl.wav", DECOMPOSED),
        ("file://HERE/" + MIX, MIX),
        ("file://localhost/E:/Music/Caf%C3%A9.wav", COMPOSED),
        ("#EXTM3U\n#EXTINF:3,Hit.wav\n# a comment\n" + HASH, HASH),
    ],
)
def test_an_entry_from_elsewhere_is_found(line, track):
    assert read(line + "\r\n") == ([track], "")


def test_a_list_in_a_folder_of_its_own_finds_the_top_of_the_stick():
    assert read(r"E:\Music\Sub\b.wav", "Playlists/set.m3u8") == ([B], "")


@pytest.mark.parametrize(
    ("track", "encoding"),
    [
        (COMPOSED, "utf-8-sig"),
        (COMPOSED, "cp1252"),
        (CYRILLIC, "utf-16"),
        (KOREAN, "cp949"),
    ],
)
def test_a_list_is_read_as_windows_saves_it(track, encoding):
    assert read(f"#EXTM3U\r\n{A}\r\n{track}\r\n".encode(encoding)) == ([A, track], "")


def test_a_name_that_the_encoding_garbles_is_told_with_the_cure():
    found, told = read(b"\n".join([A.encode(), COMPOSED.encode("mac_roman")]))
    assert found == [A] and re.search(r"when the list is read as [\w-]+, so save it as UTF-8", told)


def test_pls_is_read_in_the_order_of_its_numbers():
    assert read(f"[playlist]\nFile10={B}\nTitle10=b\nfile9 = {A}\nVersion=2\n", "set.pls") == ([A, B], "")


def test_a_bad_line_is_named_and_loses_no_other():
    found, told = read(
        "\n".join(
            [
                "file://[2019] Mix/x.wav",
                A,
                "~nobody-at-all/y.wav",
                "z" * 9000,
                "%00",
                "http://radio.invalid/live",
                B,
            ]
        )
    )
    assert found == [A, B]
    assert all(name in told for name in ("left out 5 files", "x.wav", "y.wav", "http://radio.invalid/live"))


def test_a_list_with_nothing_to_play_says_what_it_lacks():
    read(r"E:\Other\gone.wav")
    assert "cannot be found (gone.wav)" in refusal("play", "set.m3u")


def test_past_the_limits_a_list_or_a_folder_is_refused(monkeypatch):
    assert read(A + "\n" * MOST_BYTES) == ([], "set.m3u is over 32 MB; split it into shorter lists")
    assert "has over 100,000 entries" in read("x\n" * (MOST_ENTRIES + 1))[1]
    monkeypatch.setattr(folders, "MOST_FILES", 5)
    assert not list(tracks_in([Path("Music")], Search((faults := []).append)))
    assert "holds over 5 files" in str(faults[0])


def test_what_windows_deleted_is_not_listed():
    (deleted := Path("Music/Sub/$RECYCLE.BIN")).mkdir()
    (deleted / "$R1AB2CD.wav").touch()
    assert list(tracks_in([Path("Music/Sub")], Search(pytest.fail))) == [Path(B)]
