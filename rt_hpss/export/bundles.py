"""What each plugin format's files hold on each system, and where its hosts look for them."""

import os
import platform
import plistlib
import sys
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import UserError
from ..native import library_in
from . import turtle
from .settings import pack_settings

NAME, FORMATS = "rt-hpss", ("vst3", "clap", "lv2")
FOLDER = Path(__file__).parent
LIBRARY_FOLDERS = {"vst3": "dpf", "clap": "dpf", "lv2": ""}
LICENCES, RESOURCES = "LICENCES.txt", "Contents/Resources"


@dataclass(frozen=True)
class Target:
    """Where a plugin is to run, in the words of `sys.platform` and of `uname`."""

    system: str = sys.platform
    processor: str = field(
        default_factory=lambda: "x86_64" if sys.platform == "win32" else platform.machine()
    )


@dataclass(frozen=True)
class Bundle:
    name: str
    files: dict[str, bytes]
    """By their paths inside it. A plugin that is a single file has only the path ""."""
    marked: str
    """The file that holds `mark` if rt_hpss made the bundle."""
    mark: bytes = NAME.encode()
    needs_seal: bool = False


def own_library(format: str) -> Path:
    library = library_in(FOLDER / LIBRARY_FOLDERS[format])
    if library.is_file():
        return library
    if format == "lv2":
        raise UserError(f"{library} is not built; install the package again with pip")
    raise UserError(
        f"this install was built without the {format.upper()} plugin; install a wheel, "
        "or install dpf-source and g++ (Debian and Ubuntu) and then this package again"
    )


def make_bundle(format: str, latency: str, library: Path, target: Target) -> Bundle:
    name, code, settings = f"{NAME}.{format}", library.read_bytes(), pack_settings(latency)
    if format == "lv2":
        binary = NAME + {"darwin": ".dylib", "win32": ".dll"}.get(target.system, ".so")
        files = {binary: code, "engine.bin": settings, turtle.DESCRIPTION: turtle.description().encode()}
        files["manifest.ttl"] = turtle.manifest(binary).encode()
        return Bundle(name, files, "manifest.ttl", turtle.MARK.encode())
    if format == "clap" and target.system != "darwin":  # a loader ignores what follows a library
        return Bundle(name, {"": code + settings + len(settings).to_bytes(4, sys.byteorder)}, "")
    if target.system == "darwin":
        files = {f"Contents/MacOS/{NAME}": code, "Contents/Info.plist": _property_list(format)}
        files["Contents/PkgInfo"] = b"BNDL????"
    elif target.system == "win32":
        files = {f"Contents/{target.processor}-win/{name}": code}
    else:
        files = {f"Contents/{target.processor}-linux/{NAME}.so": code}
    files |= {
        f"{RESOURCES}/engine.bin": settings,
        f"{RESOURCES}/{LICENCES}": (FOLDER / LICENCES).read_bytes(),
    }
    return Bundle(name, files, f"{RESOURCES}/{LICENCES}", needs_seal=target.system == "darwin")


def _property_list(format: str) -> bytes:
    return plistlib.dumps(
        {
            "CFBundleExecutable": NAME,
            "CFBundleIdentifier": f"{NAME}.{format}",
            "CFBundleName": NAME,
            "CFBundlePackageType": "BNDL",
            "CFBundleSignature": "????",
            "CFBundleVersion": "1.0.0",
        }
    )


def usual_folders(format: str) -> list[Path]:
    """The best first. On Windows that is the one that all hosts search, which takes an administrator."""
    kind = format.upper()
    if sys.platform != "win32":
        return [
            Path.home() / (f"Library/Audio/Plug-Ins/{kind}" if sys.platform == "darwin" else f".{format}")
        ]
    if format == "lv2":
        return [Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming", kind)]
    return [
        Path(os.environ.get("COMMONPROGRAMFILES") or "C:/Program Files/Common Files", kind),
        Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local", "Programs/Common", kind),
    ]
