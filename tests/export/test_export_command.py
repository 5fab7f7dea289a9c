import os
from pathlib import Path

import pytest
from harness import refusal, run
from library import command

from rt_hpss import UserError
from rt_hpss.export import bundles
from rt_hpss.export import install as installing

FILES = ["engine.bin", "manifest.ttl", "rt-hpss.so", "rt-hpss.ttl"]


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_it_installs_in_the_users_folder_with_no_compiler(tmp_path, load):
    result = run("export", "lv2", env={"HOME": str(tmp_path), "PATH": ""})
    assert result.returncode == 0, result.stderr
    assert os.listdir(tmp_path / ".lv2") == ["rt-hpss.lv2"]
    assert sorted(contents(bundle := tmp_path / ".lv2/rt-hpss.lv2")) == FILES
    assert str(bundle) in result.stdout
    assert "LV2_PATH" not in result.stdout
    assert load(bundle=bundle).start()


def test_it_says_when_hosts_will_not_look_in_the_folder(tmp_path, load):
    assert f"Add {tmp_path} to LV2_PATH" in run("export", "lv2", "-o", tmp_path, "--latency", "low").stdout
    assert load(bundle=tmp_path / "rt-hpss.lv2").start().latency() == 255


@pytest.mark.parametrize("can_exchange", [True, False])
def test_it_replaces_its_own_bundle_under_a_running_host(tmp_path, load, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(installing, "_exchange", lambda *_: False)
    bundle = installing.install("lv2", tmp_path)
    (bundle / "notes.txt").write_text("mine")
    running = load(bundle=bundle).start()
    installing.install("lv2", tmp_path, "low")
    assert (running.latency(), load(bundle=bundle).start().latency()) == (511, 255)
    assert (bundle / "notes.txt").read_text() == "mine"
    assert os.listdir(tmp_path) == [bundle.name]


@pytest.mark.parametrize("step", ["write_bytes", "rename"])
def test_a_failure_leaves_the_old_bundle_and_nothing_else(tmp_path, monkeypatch, step):
    installing.install("lv2", tmp_path)
    before, real = contents(tmp_path), getattr(Path, step)

    def fail_on_the_new(path, argument):
        if path.name != "old" and path.parent != tmp_path:
            raise OSError("the disk is full")
        return real(path, argument)

    monkeypatch.setattr(installing, "_exchange", lambda *_: False)
    monkeypatch.setattr(Path, step, fail_on_the_new)
    with pytest.raises(OSError, match="full"):
        installing.install("lv2", tmp_path, "low")
    assert contents(tmp_path) == before


def test_it_leaves_a_bundle_that_is_not_its_own(tmp_path):
    (tmp_path / "rt-hpss.lv2").mkdir()
    (tmp_path / "rt-hpss.lv2/manifest.ttl").write_text("# someone else's")
    before = contents(tmp_path)
    assert "was not made by rt-hpss" in refusal("export", "lv2", "-o", tmp_path)
    assert contents(tmp_path) == before


def test_it_refuses_a_file_for_a_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "is not a folder" in refusal("export", "lv2", "-o", tmp_path / "file")
    assert "Not a directory" in refusal("export", "lv2", "-o", tmp_path / "file/below")


def test_several_formats_go_where_their_hosts_look(tmp_path):
    result = run("export", "VST3", "clap", "lv2", env={"HOME": str(tmp_path), "PATH": ""})
    assert result.returncode == 0, result.stderr
    found = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.glob("*/*"))
    assert found == [".clap/rt-hpss.clap", ".lv2/rt-hpss.lv2", ".vst3/rt-hpss.vst3"]
    assert "Add " not in result.stdout
    assert "to your host's VST3 folders" in run("export", "vst3", "-o", tmp_path).stdout


@pytest.mark.parametrize("name", ["rt-hpss.clap", "rt-hpss.vst3"])
def test_it_leaves_a_file_that_is_not_its_own(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "was not made by rt-hpss" in refusal("export", name[8:], "-o", tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("format", ["vst3", "clap"])
def test_on_macos_a_bundle_is_sealed_when_it_is_whole_or_the_old_one_stays(tmp_path, monkeypatch, format):
    """The stand-in for codesign lists what it would seal."""
    monkeypatch.setattr(installing, "Target", lambda: bundles.Target("darwin", "arm64"))
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    (codesign := tmp_path / "codesign").touch(0o755)
    codesign.write_text('#!/bin/sh\n[ "$1 $2 $3" = "-f -s -" ] && cd "$4" && find * -type f >Contents/seal')
    path = installing.install(format, tmp_path / "plugins")
    before = contents(path.parent)
    files = {name for name, data in contents(path).items() if data}
    assert set((path / "Contents/seal").read_text().split()) == files > {"Contents/Resources/engine.bin"}

    codesign.write_text('#!/bin/sh\necho "$4: unsealed contents present" >&2; exit 1')
    with pytest.raises(UserError, match=r"cannot be sealed \(unsealed contents present\); move it"):
        installing.install(format, path.parent, "low")
    assert contents(path.parent) == before


def test_an_install_without_dpf_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(bundles.LIBRARY_FOLDERS, "vst3", "absent")
    assert command("export", "lv2", "vst3", "-o", tmp_path) == 1
    assert "install dpf-source and g++" in capsys.readouterr().err
    assert not contents(tmp_path)


def test_it_falls_back_to_the_users_folder_unless_an_old_one_would_hide_it(tmp_path, monkeypatch):
    """As on Windows, for a user who is no administrator."""
    everyones, own, mkdir = tmp_path / "everyone", tmp_path / "own", Path.mkdir
    old = installing.install("clap", everyones)

    def refuse(path, *mode, **options):
        if path.is_relative_to(everyones):
            raise PermissionError
        mkdir(path, *mode, **options)

    monkeypatch.setattr(installing, "usual_folders", lambda format: [everyones, own])
    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(UserError, match="as an administrator"):
        installing.install("clap")
    old.unlink()
    assert installing.install("clap") == own / "rt-hpss.clap"
