"""The package as users get it: built from a copy of the checkout, and run far from it."""

import os
import platform
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pedalboard
import pytest
import soundfile
from export.hosts import check_unloading

ROOT = Path(__file__).parents[1]
PIP = ["-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def output_of(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """What a commit of the working tree would hold, so with nothing built."""
    folder = tmp_path_factory.mktemp("repository")
    names = output_of("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(lambda name: (ROOT / name).is_file(), names.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for step in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]):
        output_of(*git, *step, cwd=folder)
    return folder


@pytest.fixture(autouse=True)
def far_from_the_checkout(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def check_installing(requirement, folder, **surroundings):
    """A new environment borrows this one's dependencies. Its editable install does not come along."""
    environment = folder / "environment"
    venv.create(environment, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, command = environment / "bin/python", environment / "bin/rt-hpss"
    there = {"cwd": folder, "env": os.environ | surroundings}
    output_of(python, *PIP, "--ignore-installed", requirement, **there)
    where = "import rt_hpss.plugins.neural as module; print(module.__file__)"
    assert Path(output_of(python, "-c", where, **there)).is_relative_to(packages)

    output_of(command, "demo", "--no-play", **there)
    for name in ("song", "harmonic", "percussive", "remix"):
        assert soundfile.read(folder / f"rt-hpss-demo/{name}.wav")[0].std() > 0.001
    assert (folder / "rt-hpss-demo/spectrogram.png").read_bytes().startswith(b"\x89PNG")

    output_of(command, "export", "vst3", "clap", "lv2", "-o", "lv2", **there)
    shutil.rmtree(environment)  # the bundle must stand alone
    for format in ("vst3", "clap", "lv2"):
        check_unloading(folder / f"lv2/rt-hpss.{format}")
    song = soundfile.read(folder / "rt-hpss-demo/song.wav", frames=5000)[0]
    soundfile.write(folder / "in.wav", song, 48000, "FLOAT")
    apply = [shutil.which("lv2apply"), "-i", "in.wav", "-o", "out.wav", "urn:rt-hpss:stereo"]
    output_of(*apply, cwd=folder, env={"LV2_PATH": str(folder / "lv2")})
    assert soundfile.read(folder / "out.wav")[0][511:] == pytest.approx(song[:-511], abs=1e-6)
    vst3 = pedalboard.load_plugin(str(folder / "lv2/rt-hpss.vst3"))
    heard = vst3.process(song.T.astype("f"), 48000).T
    assert heard == pytest.approx(song, abs=1e-6)


def test_it_runs_from_a_wheel_with_no_compiler_on_the_path(repository, tmp_path, monkeypatch):
    monkeypatch.setenv("RT_HPSS_PLATFORM", f"manylinux_2_28_{platform.machine()}")
    monkeypatch.setenv("RT_HPSS_WERROR", "1")
    # This builds the wheel from a source archive, and so checks that the archive is whole too.
    output_of(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, repository, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist()}
    assert {name for name in tops if not name.endswith(".dist-info")} == {"rt_hpss"}
    check_installing(wheel, tmp_path, PATH="")


def test_in_a_source_folder_that_is_not_built_python_is_told_how_to_find_the_install(repository):
    arguments = ["-m", "rt_hpss", "plugins"]
    result = subprocess.run([sys.executable, *arguments], cwd=repository, capture_output=True, text=True)
    assert result.returncode == 1 and result.stderr.count("\n") == 1 and "with -P" in result.stderr
    assert "neural" in output_of(sys.executable, "-P", *arguments, cwd=repository)


def test_it_runs_from_a_git_url(repository, tmp_path):
    check_installing(f"git+{repository.as_uri()}", tmp_path)
