"""Loads the compiled audio thread. The headers that C compiles against also declare it to cffi."""

from functools import cache
from pathlib import Path
from typing import Any

import cffi

from ..errors import UserError

FOLDER = Path(__file__).parent
LIBRARY_NAME = "native.so"  # on every system: each one's loader takes any name
AVX2_LIBRARY_NAME = "native-avx2.so"  # beside it, in the wheels for x86-64

ffi: Any = cffi.FFI()


def declare(header: Path) -> None:
    """Tell cffi what a header declares. It has no preprocessor, so those lines are left out."""
    lines = header.read_text(encoding="utf-8").splitlines()
    ffi.cdef("\n".join(line for line in lines if not line.startswith("#")))


@cache
def load(library: Path) -> Any:
    """Open a library for good: audio threads may hold its functions until the process ends."""
    try:
        return ffi.dlopen(str(library))
    except OSError as error:
        cause = "is not built" if not library.exists() else f"does not load ({error})"
        raise UserError(f"{library} {cause}; build or install it again") from None


def library_in(folder: Path) -> Path:
    """The fastest of a folder's libraries that this processor can run."""
    wide = folder / AVX2_LIBRARY_NAME
    return wide if wide.exists() and load(FOLDER / LIBRARY_NAME).hpss_has_avx2() else folder / LIBRARY_NAME


@cache
def symbol(folder: Path, struct: str, name: str) -> Any:
    """A pointer to the `struct` that the library in a plugin's folder exports as `<struct>_<name>`."""
    ffi.cdef(f"extern const {struct} {struct}_{name}[];", override=True)
    try:
        found = getattr(load(library_in(folder)), f"{struct}_{name}")
    except (AttributeError, KeyError):
        raise UserError(f"{folder / LIBRARY_NAME} does not export {struct}_{name}; define it there") from None
    if found[0].abi != lib.HPSS_ABI:
        raise UserError(f"{name} was built for interface {found[0].abi}, not {lib.HPSS_ABI}; build it again")
    return found


def floats(array: Any) -> Any:
    """A C pointer to a contiguous float32 array, or NULL for None."""
    return ffi.NULL if array is None else ffi.from_buffer("float[]", array)


if not (FOLDER / LIBRARY_NAME).exists():  # Python looks in the current folder before an installed copy
    raise UserError(
        f"{FOLDER.parent} is not built; install it with pip, then start Python with -P or in another folder"
    )
for _header in ("rt_hpss.h", "external.h", "host.h", "stream.h", "follower.h", "pulse.h"):
    declare(FOLDER / _header)
lib = load(library_in(FOLDER))
