"""Installs the bundle, so that a host finds the whole of the old one or the whole of the new one."""

import ctypes
import os
import shutil
import sys
import tempfile
from pathlib import Path

from ..core.atomic import atomic_path
from ..core.layout import DEFAULT_LATENCY
from ..errors import UserError
from ..native import library_in
from . import turtle
from .settings import pack_settings

BUNDLE, MANIFEST = "rt-hpss.lv2", "manifest.ttl"
LIBRARY = library_in(Path(__file__).parent)


def user_folder() -> Path:
    """Where LV2 hosts on this system look for a user's own plugins."""
    if sys.platform == "win32":
        return Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming") / "LV2"
    return Path.home() / ("Library/Audio/Plug-Ins/LV2" if sys.platform == "darwin" else ".lv2")


def _contents(latency: str) -> dict[str, bytes]:
    if not LIBRARY.is_file():
        raise UserError(f"{LIBRARY} is not built; install the package again with pip")
    library = "rt-hpss" + {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")
    return {
        library: LIBRARY.read_bytes(),
        "engine.bin": pack_settings(latency),
        turtle.DESCRIPTION: turtle.description().encode(),
        MANIFEST: turtle.manifest(library).encode(),
    }


def _is_ours(bundle: Path) -> bool:
    manifest = bundle / MANIFEST
    return manifest.is_file() and manifest.read_bytes().startswith(turtle.MARK.encode())


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders in one step, where the system and the disk can."""
    here, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and rename(here, bytes(first), here, bytes(second), exchange) == 0


def _replace(bundle: Path, new: Path) -> None:
    """Leaves the old bundle in the new one's parent."""
    if _exchange(bundle, new):
        return
    old = new.with_name("old")
    try:
        bundle.rename(old)
        new.rename(bundle)
    finally:
        if not bundle.exists():
            old.rename(bundle)


def install_bundle(folder: Path, latency: str = DEFAULT_LATENCY) -> Path:
    """Returns the bundle's path. No file is written over, so a running host plays on."""
    bundle = folder / BUNDLE
    replacing = os.path.lexists(bundle)
    if replacing and (bundle.is_symlink() or not _is_ours(bundle)):
        raise UserError(
            f"{bundle} was not made by export-lv2; move it away, or choose another folder with -o"
        )
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is not a folder; give -o the folder that is to hold {BUNDLE}")
    contents = _contents(latency)
    folder.mkdir(parents=True, exist_ok=True)
    # One level down, where a host that scans the folder does not look.
    with tempfile.TemporaryDirectory(prefix=".", suffix=".partial", dir=folder) as scratch:
        new = Path(scratch) / BUNDLE
        if replacing:
            shutil.copytree(bundle, new, symlinks=True)  # keeps whatever the user has put there
        new.mkdir(exist_ok=True)
        for name, content in contents.items():
            with atomic_path(new / name) as partial:
                partial.write_bytes(content)
        if replacing:
            _replace(bundle, new)
        else:
            new.rename(bundle)
    return bundle
