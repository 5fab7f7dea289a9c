"""Fetches the Debian packages that the training audio is made from."""

import subprocess
import tempfile
from pathlib import Path


def unpack(package: str, sources: Path) -> Path:
    """Return the folder with a package's files, downloading and extracting it the first time."""
    folder = sources / package
    if folder.is_dir():
        return folder
    sources.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unpack-", dir=sources) as scratch:
        subprocess.run(["apt-get", "download", "-qq", package], cwd=scratch, check=True)
        (archive,) = Path(scratch).glob("*.deb")
        extracted = Path(scratch) / "files"
        subprocess.run(["dpkg-deb", "-x", archive, extracted], check=True)
        try:
            extracted.rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise a parallel build finished first.
                raise
    return folder
