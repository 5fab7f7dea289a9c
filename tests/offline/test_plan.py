from pathlib import Path

import pytest
from library import ffmpeg, save
from sounds import noise

from rt_hpss.files.folders import Search, Song
from rt_hpss.offline.library.plan import find_songs, name_folders


@pytest.mark.parametrize(
    "names",
    [
        {"/m/a.wav": "a", "/m/x/b.c.mp3": "b.c"},
        {"/m/x/a.wav": "x/a", "/m/y/a.wav": "y/a", "/m/y/b.wav": "b"},
        {"/m/x/cd/a.wav": "x/cd/a", "/m/y/cd/A.wav": "y/cd/A"},
        {"/m/a.wav": "a-wav", "/m/a.mp3": "a-mp3"},
        {"/m/a.wav": "a-wav", "/m/A.wav": "A-wav-2"},
        {"/m/...wav": "...wav", "/a.wav": "a"},
    ],
)
def test_each_song_has_a_folder_of_its_own(names):
    assert list(name_folders([Song(Path(path)) for path in names])) == list(map(Path, names.values()))


def test_a_folder_gives_its_audio_once_and_nothing_else(tmp_path):
    names = ["a.WAV", "set/no extension", "...and more.wav", ".38 Special.wav", ".38 Special/b.wav"]
    for name in (*names, "._a.wav", ".Trash-0/c.wav", "stems/a/harmonic.wav"):
        save(tmp_path / name, noise(9), format="WAV")
    (tmp_path / "cover.jpg").write_bytes(b"\xff\xd8\xff\xe0" + bytes(99))
    ffmpeg("-f", "lavfi", "-i", "color=s=16x16:d=1:r=1", tmp_path / "silent film.avi")
    (tmp_path / "broken.mp3").touch()
    (tmp_path / "set" / "circle").symlink_to(tmp_path)
    songs = find_songs([tmp_path, tmp_path / "a.WAV"], search := Search(pytest.fail, tmp_path / "stems"))
    folders = ["...and more", ".38 Special/b", ".38 Special", "a", "broken", "set/no extension"]
    assert list(map(str, name_folders(songs))) == folders
    assert search.summary() == (
        "left out 4 files: 1 in hidden folders (.Trash-0), 1 that programs keep for themselves (._a.wav), "
        "2 with no audio (cover.jpg, silent film.avi)"
    )
