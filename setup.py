"""Compiles each folder that holds C into a plain shared library. The rest is in pyproject.toml."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

NATIVE = Path("rt_hpss/native")
EXPORT = Path("rt_hpss/export")
DEFAULT_METHOD = Path("plugins/neural")
STRICT = ["-Werror"] if os.environ.get("RT_HPSS_WERROR") else []
FLAGS = (NATIVE / "compile_flags.txt").read_text().split() + STRICT

# Where Debian's dpf-source puts the framework. Without it, the VST3 and CLAP plugin is left out.
DPF = Path(os.environ.get("RT_HPSS_DPF", "/usr/share/dpf"), "distrho")
CXX_FLAGS = ["-std=c++17", "-O1", "-g0", "-DNDEBUG", "-Wall", "-Wextra", *STRICT]
CXX_FLAGS += ["-fvisibility=hidden", f"-I{EXPORT / 'dpf'}", "-isystem", str(DPF)]

# `make wheels` names each of these platforms in turn, and zig compiles for it.
ZIG_TARGETS = {
    "manylinux_2_28_x86_64": ("linux", "x86_64-linux-gnu.2.28"),
    "manylinux_2_28_aarch64": ("linux", "aarch64-linux-gnu.2.28"),
    "macosx_11_0_x86_64": ("darwin", "x86_64-macos.11.0"),
    "macosx_11_0_arm64": ("darwin", "aarch64-macos.11.0"),
    "win_amd64": ("win32", "x86_64-windows-gnu"),
}
RELEASE = os.environ.get("RT_HPSS_PLATFORM")
# Windows and macOS come with no compiler, so there pip fetches zig for an install from source too.
OWN_PLATFORM = {"win32": "win_amd64", "darwin": f"macosx_11_0_{platform.machine()}"}.get(sys.platform)
PLATFORM = RELEASE or OWN_PLATFORM
if sys.platform == "win32" and sysconfig.get_platform() != "win-amd64":
    sys.exit('rt-hpss needs a Python for x86-64; install the one that python.org calls "64-bit"')
SYSTEM, ZIG_TARGET = ZIG_TARGETS[PLATFORM] if PLATFORM else (sys.platform, "")


def files(folders: Iterable[Path], pattern: str) -> list[str]:
    return sorted({str(path) for folder in folders for path in folder.glob(pattern)})


def library(package: str, *folders: Path) -> Extension:
    return Extension(
        f"{package}.native",
        sources=files(folders, "*.c") + files(folders, "*.cpp"),
        depends=files([*folders, NATIVE], "*.h*"),
        include_dirs=[str(NATIVE)],
        libraries=[] if SYSTEM == "win32" else ["m"],
        extra_compile_args=FLAGS,
    )


def exported_libraries() -> list[Extension]:
    """The engine and the default method, for `rt-hpss export` to copy: as LV2, and as VST3 and CLAP."""
    shared = (EXPORT, NATIVE, DEFAULT_METHOD)
    lv2, dpf = library("rt_hpss.export", *shared), library("rt_hpss.export.dpf", EXPORT / "dpf", *shared)
    dpf.sources.remove(str(EXPORT / "lv2.c"))
    for plugin in (lv2, dpf):
        plugin.sources.remove(str(DEFAULT_METHOD / "training.c"))
    dpf.optional = not (STRICT or RELEASE)  # the rest works with no C++ compiler, or with another DPF
    if SYSTEM == "darwin":  # With no room after the header, codesign would write over the code.
        lv2.extra_link_args = dpf.extra_link_args = ["-Wl,-headerpad_max_install_names"]
    elif SYSTEM != "win32":  # On the other two, each library has its own names.
        lv2.extra_link_args = [f"-Wl,--version-script={EXPORT / 'exports.txt'}"]
        dpf.extra_link_args = [f"-Wl,--version-script={EXPORT / 'dpf/exports.txt'}", "-Wl,-z,defs", "-ldl"]
    if RELEASE and not DPF.is_dir():
        sys.exit(f"a wheel needs DPF, which is not in {DPF.parent}; install dpf-source, or set RT_HPSS_DPF")
    return [lv2, dpf] if DPF.is_dir() else [lv2]


class PlainLibraries(build_ext):
    """cffi opens the libraries by path. They hold no Python module, and need no Python."""

    def build_extensions(self) -> None:
        """Each language has one set of flags, so a source that libraries share is compiled once."""
        compile_all, objects = self.compiler.compile, {}

        def compile_once(sources: list[str], **options: object) -> list[str]:
            for source in set(sources) - objects.keys():
                flags = {"extra_postargs": CXX_FLAGS} if source.endswith(".cpp") else {}
                (objects[source],) = compile_all([source], **options | flags)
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

    def build_extensions(self) -> None:
        with tempfile.TemporaryDirectory() as self.scratch:  # for Windows it writes more than the library
            super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        folder = Path(self.get_ext_fullpath(ext.name)).parent
        folder.mkdir(parents=True, exist_ok=True)
        processors = {"native.so": "baseline"}
        if ZIG_TARGET.startswith("x86_64"):
            processors["native-avx2.so"] = "baseline+avx2"
        for name, processor in processors.items():
            objects = [self.object_of(source, processor) for source in ext.sources]
            # Always for the baseline, since zig would spend minutes on a C runtime for each processor.
            linked = Path(self.scratch, name)
            zig("cc", "-shared", "-s", *FLAGS, *ext.extra_link_args, *objects, "-mcpu=baseline", "-o", linked)
            shutil.copy(linked, folder)

    def object_of(self, source: str, processor: str) -> Path:
        """C++ is compiled so as to need only runtime.cpp, and not its own library. None of it is hot."""
        command = ["cc", *FLAGS, f"-I{NATIVE}"]
        if source.endswith(".cpp"):
            bare = ["-DHPSS_NO_CXX_LIBRARY", "-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics"]
            command, processor = ["c++", *CXX_FLAGS, *bare], "baseline"
        path = Path(self.scratch, processor, source + ".o")
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            zig(*command, "-fPIC", f"-mcpu={processor}", "-c", source, "-o", path)
        return path


def zig(compiler: str, *arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "ziglang", compiler, "-target", ZIG_TARGET, *arguments], check=True)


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
    ext_modules=[library("rt_hpss.native", NATIVE), *exported_libraries()]
    + [library(f"rt_hpss.plugins.{folder.name}", folder) for folder in plugins],
    cmdclass={"build_ext": ZigLibraries if PLATFORM else PlainLibraries, "bdist_wheel": AnyPythonWheel},
)
