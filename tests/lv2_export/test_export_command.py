import os
from pathlib import Path

import pytest
from harness import refusal, run

from rt_hpss.lv2_export import bundle as bundles

FILES = ["engine.bin", "manifest.ttl", "rt-hpss.so", "rt-hpss.ttl"]


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_it_installs_in_the_users_folder_with_no_compiler(tmp_path, load):
    result = run("export-lv2", env={"HOME": str(tmp_path), "PATH": ""})
    assert result.returncode == 0, result.stderr
    assert os.listdir(tmp_path / ".lv2") == ["rt-hpss.lv2"]
    assert sorted(contents(bundle := tmp_path / ".lv2/rt-hpss.lv2")) == FILES
    assert str(bundle) in result.stdout
    assert "LV2_PATH" not in result.stdout
    assert load(bundle=bundle).start()


def test_it_says_when_hosts_will_not_look_in_the_folder(tmp_path, load):
    assert f"Add {tmp_path} to LV2_PATH" in run("export-lv2", "-o", tmp_path, "--latency", "low").stdout
    assert load(bundle=tmp_path / "rt-hpss.lv2").start().latency() == 255


@pytest.mark.parametrize("can_exchange", [True, False])
def test_it_replaces_its_own_bundle_under_a_running_host(tmp_path, load, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(bundles, "_exchange", lambda *_: False)
    bundle = bundles.install_bundle(tmp_path)
    (bundle / "notes.txt").write_text("mine")
    running = load(bundle=bundle).start()
    bundles.install_bundle(tmp_path, "low")
    assert (running.latency(), load(bundle=bundle).start().latency()) == (511, 255)
    assert (bundle / "notes.txt").read_text() == "mine"
    assert os.listdir(tmp_path) == [bundle.name]


@pytest.mark.parametrize("step", ["write_bytes", "rename"])
def test_a_failure_leaves_the_old_bundle_and_nothing_else(tmp_path, monkeypatch, step):
    bundles.install_bundle(tmp_path)
    before, real = contents(tmp_path), getattr(Path, step)

    def fail_on_the_new(path, argument):
        if path.name != "old" and path.parent != tmp_path:
            raise OSError("the disk is full")
        return real(path, argument)

    monkeypatch.setattr(bundles, "_exchange", lambda *_: False)
    monkeypatch.setattr(Path, step, fail_on_the_new)
    with pytest.raises(OSError, match="full"):
        bundles.install_bundle(tmp_path, "low")
    assert contents(tmp_path) == before


def test_it_leaves_a_bundle_that_is_not_its_own(tmp_path):
    (tmp_path / "rt-hpss.lv2").mkdir()
    (tmp_path / "rt-hpss.lv2/manifest.ttl").write_text("# someone else's")
    before = contents(tmp_path)
    assert "was not made by export-lv2" in refusal("export-lv2", "-o", tmp_path)
    assert contents(tmp_path) == before


def test_it_refuses_a_file_for_a_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "is not a folder" in refusal("export-lv2", "-o", tmp_path / "file")
    assert "Not a directory" in refusal("export-lv2", "-o", tmp_path / "file/below")
