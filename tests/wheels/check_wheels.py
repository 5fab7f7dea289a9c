"""The wheels that `make wheels` left in dist/. It is slow, so only `make test-wheels` runs it."""

import zipfile

import pytest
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
    platform, target, emulator, library, tmp_path, tmp_path_factory, monkeypatch
):
    monkeypatch.setenv("WINEPREFIX", str(tmp_path_factory.getbasetemp() / "wine"))
    unpack(platform, tmp_path)
    check_numbers(
        tmp_path,
        target,
        emulator,
        lambda name: f"rt_hpss/{f'plugins/{name}' if name else 'native'}/{library}",
    )


@pytest.mark.parametrize(("processor", "code"), [("x86_64", "07000001"), ("arm64", "0c000001")])
def test_the_libraries_for_macos_are_for_its_processor(processor, code, tmp_path):
    unpack(f"macosx_11_0_{processor}", tmp_path)
    assert {path.read_bytes()[:8].hex() for path in tmp_path.rglob("*.so")} == {"cffaedfe" + code}
