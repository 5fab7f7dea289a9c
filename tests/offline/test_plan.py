from pathlib import Path

import pytest
from library import save
from sounds import noise

from rt_hpss.offline.library.plan import Song, find_songs, name_folders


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
    assert list(map(str, name_folders([Song(Path(path)) for path in names]))) == list(names.values())


def test_a_folder_gives_its_audio_once_and_nothing_else(tmp_path):
    for name in ("a.WAV", "set/no extension", "...and more.wav", "._a.wav", "stems/a/harmonic.wav"):
        save(tmp_path / name, noise(9), format="WAV")
    (tmp_path / "cover.jpg").write_bytes(b"\xff\xd8\xff\xe0" + bytes(99))
    (tmp_path / "broken.mp3").touch()
    (tmp_path / "set" / "circle").symlink_to(tmp_path)
    songs = find_songs([tmp_path, tmp_path / "a.WAV"], pytest.fail, tmp_path / "stems")
    assert list(map(str, name_folders(songs))) == ["...and more", "a", "broken", "set/no extension"]
