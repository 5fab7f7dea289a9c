"""The wheels that `make wheels` left in dist/. It is slow, so only `make test-wheels` runs it."""

import struct
import subprocess
import sys
import zipfile
from importlib.metadata import version

import pytest
from export.hosts import check_unloading
from export.test_pedalboard import VALUES, check_samples, load
from native.numeric import QEMU, ROOT, check_numbers

WINE = ["env", "WINEDEBUG=-all", "wine"]


def unpack(platform, folder):
    (wheel,) = (ROOT / "dist").glob(f"*-{platform}.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)


@pytest.mark.parametrize(
    ("platform", "target", "emulator", "library"),
    [
        ("manylinux_2_28_x86_64", "x86_64-linux-gnu.2.28", ["env", "PATH=."], "native.so"),
        ("manylinux_2_28_x86_64", "x86_64-linux-gnu.2.28", ["env", "PATH=."], "native-avx2.so"),
        ("manylinux_2_28_aarch64", "aarch64-linux-gnu.2.28", QEMU, "native.so"),
        ("win_amd64", "x86_64-windows-gnu", WINE, "native.so"),
        ("win_amd64", "x86_64-windows-gnu", WINE, "native-avx2.so"),
    ],
)
def test_its_libraries_give_the_samples_of_the_build_here(
    platform, target, emulator, library, tmp_path_factory, monkeypatch
):
    monkeypatch.setenv("WINEPREFIX", str(tmp_path_factory.getbasetemp() / "wine"))
    folder = tmp_path_factory.getbasetemp() / platform
    unpack(platform, folder)
    check_numbers(
        folder,
        target,
        emulator,
        lambda name: f"rt_hpss/{f'plugins/{name}' if name else 'native'}/{library}",
    )


@pytest.mark.parametrize(("processor", "code"), [("x86_64", "07000001"), ("arm64", "0c000001")])
def test_the_libraries_for_macos_are_for_its_processor_and_have_room_for_a_seal(processor, code, tmp_path):
    unpack(f"macosx_11_0_{processor}", tmp_path)
    assert {path.read_bytes()[:8].hex() for path in tmp_path.rglob("*.so")} == {"cffaedfe" + code}
    plugin = (tmp_path / "rt_hpss/export/dpf/native.so").read_bytes()
    assert not any(plugin[32 + struct.unpack_from("<I", plugin, 20)[0] :][:16])


@pytest.mark.parametrize("processor", ["x86_64", "arm64"])
def test_our_zig_starts_on_macos_12(processor, tmp_path):
    """Its wheels' names promise an older system than some of their programs do."""
    wanted = [
        "--only-binary",
        ":all:",
        "--platform",
        f"macosx_12_0_{processor}",
        f"ziglang=={version('ziglang')}",
    ]
    subprocess.run([sys.executable, "-m", "pip", "download", "-q", "-d", tmp_path, *wanted], check=True)
    with zipfile.ZipFile(*tmp_path.glob("*.whl")) as wheel:
        head = wheel.open("ziglang/zig").read(1 << 14)
    build_version = head.index(struct.pack("<3I", 0x32, 32, 1))  # the command, its size, and macOS
    assert struct.unpack_from("<I", head, build_version + 12)[0] <= 12 << 16


@pytest.mark.parametrize(
    ("system", "binary", "start"),
    [
        ("linux-x86_64", "x86_64-linux/rt-hpss.so", b"\x7fELF"),
        ("linux-arm64", "aarch64-linux/rt-hpss.so", b"\x7fELF"),
        ("macos-x86_64", "MacOS/rt-hpss", b"\xcf\xfa\xed\xfe"),
        ("macos-arm64", "MacOS/rt-hpss", b"\xcf\xfa\xed\xfe"),
        ("windows-x86_64", "x86_64-win/rt-hpss.vst3", b"MZ"),
    ],
)
def test_a_zip_holds_the_three_plugins_and_the_licences(system, binary, start):
    (path,) = (ROOT / "dist").glob(f"rt-hpss-plugins-*-{system}.zip")
    with zipfile.ZipFile(path) as archive:
        tops = {name.partition("/")[0] for name in archive.namelist()}
        assert tops >= {"rt-hpss.vst3", "rt-hpss.clap", "rt-hpss.lv2", "README.md"}
        assert archive.read(f"rt-hpss.vst3/Contents/{binary}").startswith(start)
        assert b"Filipe Coelho" in archive.read("LICENCES.txt")


def test_the_vst3_in_the_zip_for_linux_gives_the_engines_samples(tmp_path):
    with zipfile.ZipFile(*(ROOT / "dist").glob("rt-hpss-plugins-*-linux-x86_64.zip")) as archive:
        archive.extractall(tmp_path)
    for format in ("vst3", "clap", "lv2"):
        check_unloading(tmp_path / f"rt-hpss.{format}")
    check_samples(load(tmp_path / "rt-hpss.vst3", **VALUES))
