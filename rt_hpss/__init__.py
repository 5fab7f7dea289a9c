"""Split sound, as it arrives, into drums and music, and a whole track into vocals, bass and more.

The names in ``__all__`` are the public interface. Plugins use ``rt_hpss.sdk``, and every other submodule is
internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import UserError

if TYPE_CHECKING:
    from .engine.engine import Engine
    from .offline.separate import separate, stems

__all__ = ["Engine", "UserError", "separate", "stems"]

# Loaded on first use, so that the command line starts without NumPy.
_LAZY = {"Engine": ".engine.engine", "separate": ".offline.separate", "stems": ".offline.separate"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
