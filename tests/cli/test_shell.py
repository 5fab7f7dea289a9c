import os

from harness import run

from rt_hpss.cli.shell import expanded


def test_wildcards_and_the_home_folder_are_expanded_for_windows(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for name in ("b [mix].mp3", "a.mp3", "c.wav"):
        (tmp_path / name).touch()
    assert list(expanded(["*.mp3", "? [mix].*", "*.ogg"])) == ["a.mp3", "b [mix].mp3", "b [mix].mp3", "*.ogg"]
    assert [os.path.normpath(path) for path in expanded(["~/c.*", "~c"])] == [str(tmp_path / "c.wav"), "~c"]


def test_an_output_that_cannot_spell_a_name_gets_its_escapes(tmp_path):
    result = run("export", "clap", "-o", tmp_path / "東京", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert result.returncode == 0 and r"\u6771\u4eac" in result.stdout
