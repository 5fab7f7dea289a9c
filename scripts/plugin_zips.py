"""Makes a zip of the VST3, CLAP and LV2 plugins from each wheel in a folder. They need no Python."""

import importlib.util
import sys
import tempfile
import zipfile
from pathlib import Path

from rt_hpss.core.atomic import atomic_path
from rt_hpss.core.layout import DEFAULT_LATENCY
from rt_hpss.export.bundles import FOLDER, FORMATS, LIBRARY_FOLDERS, LICENCES, Target, make_bundle
from rt_hpss.native import LIBRARY_NAME

DOCS = Path(__file__).parents[1] / "docs"
TARGETS = {  # by the end of a wheel's name
    "manylinux_2_28_x86_64": ("linux-x86_64", Target("linux", "x86_64")),
    "manylinux_2_28_aarch64": ("linux-arm64", Target("linux", "aarch64")),
    "macosx_11_0_x86_64": ("macos-x86_64", Target("darwin", "x86_64")),
    "macosx_11_0_arm64": ("macos-arm64", Target("darwin", "arm64")),
    "win_amd64": ("windows-x86_64", Target("win32", "x86_64")),
}


def contents(wheel: Path, target: Target) -> dict[str, bytes]:
    """The libraries are those that any processor of the kind can run."""
    files = {
        LICENCES: FOLDER / LICENCES,
        "README.md": DOCS / "export.md",
        "model-card.md": DOCS / "model-card.md",
        "credits.md": DOCS / "credits.md",
    }
    if target.system == "win32":  # zig links this C runtime in
        zig = Path(importlib.util.find_spec("ziglang").origin).parent
        files["LICENCE-mingw-w64.txt"] = zig / "lib/libc/mingw/COPYING"
    found = {name: path.read_bytes() for name, path in files.items()}
    with zipfile.ZipFile(wheel) as archive, tempfile.TemporaryDirectory() as scratch:
        for format in FORMATS:
            member = Path("rt_hpss/export", LIBRARY_FOLDERS[format], LIBRARY_NAME).as_posix()
            bundle = make_bundle(format, DEFAULT_LATENCY, Path(archive.extract(member, scratch)), target)
            found |= {f"{bundle.name}/{name}".rstrip("/"): data for name, data in bundle.files.items()}
    return found


def main(folder: Path) -> None:
    for wheel in sorted(folder.glob("rt_hpss-*.whl")):
        _, version, *_, platform = wheel.stem.split("-")
        name, target = TARGETS[platform]
        path = folder / f"rt-hpss-plugins-{version}-{name}.zip"
        with atomic_path(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, data in contents(wheel, target).items():
                archive.writestr(member, data)
                archive.getinfo(member).external_attr = (0o100755 if "/MacOS/" in member else 0o100644) << 16
        print(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
