"""Installs a plugin, so that a host finds the whole of the old one or the whole of the new one."""

import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

from ..core.atomic import atomic_path
from ..core.layout import DEFAULT_LATENCY
from ..errors import UserError
from .bundles import Bundle, Target, make_bundle, own_library, usual_folders


def install(format: str, folder: Path | None = None, latency: str = DEFAULT_LATENCY) -> Path:
    """Returns the plugin's path. With no folder, it goes in the best usual one that may be written."""
    bundle = make_bundle(format, latency, own_library(format), Target())
    *better, last = [folder] if folder else usual_folders(format)
    for each in better:
        try:
            return _install(bundle, each)
        except PermissionError:
            if (old := each / bundle.name).exists():  # hosts would go on loading that one
                raise UserError(f"{old} cannot be replaced; run this as an administrator") from None
    return _install(bundle, last)


def _install(bundle: Bundle, folder: Path) -> Path:
    """No file is written over, so a running host plays on."""
    path = folder / bundle.name
    replacing = os.path.lexists(path)
    if replacing and (path.is_symlink() or not _is_ours(path, bundle)):
        raise UserError(f"{path} was not made by rt-hpss; move it away, or choose another folder with -o")
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is not a folder; give -o the folder that is to hold {bundle.name}")
    with _scratch_in(folder) as scratch:
        new = scratch / "new"  # by a name that a host's scan passes over
        if path.is_dir():
            shutil.copytree(path, new, symlinks=True)  # keeps whatever the user has put there
        for name, content in bundle.files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(new / name) as partial:
                partial.write_bytes(content)
        if bundle.needs_seal:
            _seal(new, path)
        if replacing:
            _replace(path, new)
        else:
            new.rename(path)
    return path


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """Not tempfile's: on Windows that would keep other users out of what is made in it, and would try for
    ever in a folder that it may not write to."""
    (scratch := folder / f".{token_hex(4)}.partial").mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _seal(new: Path, path: Path) -> None:
    """Signs it with no identity. On Apple silicon, Live refuses a bundle with no signature over its files."""
    try:
        subprocess.run(["codesign", "-f", "-s", "-", new], capture_output=True, text=True, check=True)
    except FileNotFoundError:
        raise UserError(f"codesign is needed to seal {path}; put /usr/bin on the PATH") from None
    except subprocess.CalledProcessError as error:
        why = " ".join(error.stderr.replace(f"{new}:", "").split())
        raise UserError(
            f"{path} cannot be sealed ({why}); move it away, or choose another folder with -o"
        ) from None


def _is_ours(path: Path, bundle: Bundle) -> bool:
    marked = path / bundle.marked
    return marked.is_file() and bundle.mark in marked.read_bytes()


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two files or folders in one step, where the system and the disk can."""
    here, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and rename(here, bytes(first), here, bytes(second), exchange) == 0


def _replace(path: Path, new: Path) -> None:
    """Leaves the old plugin in the new one's parent."""
    if _exchange(path, new):
        return
    old = new.with_name("old")
    try:
        path.rename(old)
        new.rename(path)
    except PermissionError:  # Windows moves no folder that holds a loaded library
        raise UserError(f"{path} is in use or locked; close the programs that have loaded it") from None
    finally:
        if not path.exists():
            old.rename(path)
