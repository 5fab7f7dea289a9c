"""The oldest and the newest ffmpeg, and the newest Python. It is slow, so only `make test-wheels` runs it."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def versions():
    return Path(os.environ["OTHER_VERSIONS"]).absolute()


@pytest.mark.parametrize("version", ["4.4", "9"])
def test_the_file_tests_pass_on_ffmpeg(version, versions, tmp_path, monkeypatch):
    for name in ("ffmpeg", "ffprobe"):
        (tmp_path / name).symlink_to(versions / f"ffmpeg-{version}/bin/{name}")
    monkeypatch.setenv("ENCODING_FFMPEG", shutil.which("ffmpeg"))
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    subprocess.run([sys.executable, "-m", "pytest", "-q", "tests/files"], cwd=ROOT, check=True)


def test_the_newest_python_has_sound_and_midi_with_no_compiler(versions, tmp_path):
    subprocess.run([versions / "python-3.14/bin/python", "-m", "venv", tmp_path / "venv"], check=True)
    python, (wheel,) = tmp_path / "venv/bin/python", (ROOT / "dist").glob(f"*linux*{platform.machine()}.whl")
    install = ["-m", "pip", "install", "-q", "--only-binary", ":all:", wheel, "pytest", "JACK-Client"]
    subprocess.run([python, *install], check=True)
    shutil.copytree(ROOT / "tests", tmp_path / "tests")  # away from the checkout's own package
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    subprocess.run([python, "-m", "pytest", "-q", "tests/midi"], cwd=tmp_path, check=True)
