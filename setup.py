"""Compiles each folder that holds C into a plain shared library. The rest is in pyproject.toml."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

NATIVE = Path("rt_hpss/native")
LV2 = Path("rt_hpss/lv2_export")
LV2_SEPARATOR = Path("plugins/neural")  # the default method
FLAGS = (NATIVE / "compile_flags.txt").read_text().split()

# `make wheels` names each of these platforms in turn, and zig compiles for it.
ZIG_TARGETS = {
    "manylinux_2_28_x86_64": ("linux", "x86_64-linux-gnu.2.28"),
    "manylinux_2_28_aarch64": ("linux", "aarch64-linux-gnu.2.28"),
    "macosx_11_0_x86_64": ("darwin", "x86_64-macos.11.0"),
    "macosx_11_0_arm64": ("darwin", "aarch64-macos.11.0"),
    "win_amd64": ("win32", "x86_64-windows-gnu"),
}
PLATFORM = os.environ.get("RT_HPSS_PLATFORM")
SYSTEM, ZIG_TARGET = ZIG_TARGETS[PLATFORM] if PLATFORM else (sys.platform, "")


def library(package: str, *folders: Path) -> Extension:
    return Extension(
        f"{package}.native",
        sources=sorted(str(path) for folder in folders for path in folder.glob("*.c")),
        depends=sorted({str(path) for folder in (*folders, NATIVE) for path in folder.glob("*.h")}),
        include_dirs=[str(NATIVE)],
        libraries=[] if SYSTEM == "win32" else ["m"],
        extra_compile_args=FLAGS + (["-Werror"] if os.environ.get("RT_HPSS_WERROR") else []),
    )


def lv2_library() -> Extension:
    """The engine and the default method in one library, which `rt-hpss export-lv2` copies."""
    extension = library("rt_hpss.lv2_export", LV2, NATIVE, LV2_SEPARATOR)
    if SYSTEM not in ("darwin", "win32"):  # there, each library has its own names
        extension.extra_link_args = [f"-Wl,--version-script={LV2 / 'exports.txt'}"]
    return extension


class PlainLibraries(build_ext):
    """cffi opens the libraries by path. They hold no Python module, and need no Python."""

    def build_extensions(self) -> None:
        """Every source has the same flags, so one that two libraries share is compiled once."""
        compile_all, objects = self.compiler.compile, {}

        def compile_once(sources: list[str], **options: object) -> list[str]:
            new = [source for source in sources if source not in objects]
            objects.update(zip(new, compile_all(new, **options), strict=True))
            return [objects[source] for source in sources]

        self.compiler.compile = compile_once
        self.parallel = None  # or two libraries would write one object at once
        super().build_extensions()

    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + ".so"

    def get_export_symbols(self, ext: Extension) -> list[str]:
        return []

    def get_libraries(self, ext: Extension) -> list[str]:
        return ext.libraries


class ZigLibraries(PlainLibraries):
    """zig cannot put several vector widths in one library, so on x86-64 it builds two."""

    def build_extension(self, ext: Extension) -> None:
        folder = Path(self.get_ext_fullpath(ext.name)).parent
        folder.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-m", "ziglang", "cc", "-target", ZIG_TARGET, "-shared", "-s"]
        command += [f"-I{NATIVE}", *ext.extra_compile_args, *ext.extra_link_args, *ext.sources]
        processors = {"native.so": "baseline"}
        if ZIG_TARGET.startswith("x86_64"):
            processors["native-avx2.so"] = "baseline+avx2"
        for name, processor in processors.items():
            with tempfile.TemporaryDirectory() as scratch:  # for Windows it writes more than the library
                subprocess.run([*command, f"-mcpu={processor}", "-o", Path(scratch, name)], check=True)
                shutil.copy(Path(scratch, name), folder)


class AnyPythonWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", PLATFORM or super().get_tag()[2]


def packages_under(folder: str, prefix: str = "") -> list[str]:
    return [prefix + ".".join(path.parent.parts) for path in sorted(Path(folder).rglob("__init__.py"))]


plugins = sorted({source.parent for source in Path("plugins").glob("*/*.c")})
setup(
    packages=packages_under("rt_hpss")
    + packages_under("plugins", "rt_hpss.")
    + packages_under("dictionaries", "rt_hpss."),
    package_dir={"rt_hpss": "rt_hpss", "rt_hpss.plugins": "plugins", "rt_hpss.dictionaries": "dictionaries"},
    ext_modules=[library("rt_hpss.native", NATIVE), lv2_library()]
    + [library(f"rt_hpss.plugins.{folder.name}", folder) for folder in plugins],
    cmdclass={"build_ext": ZigLibraries if PLATFORM else PlainLibraries, "bdist_wheel": AnyPythonWheel},
)
