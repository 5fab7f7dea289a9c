"""Split sound, as it arrives, into drums and music, and a whole track into vocals, bass and more.

The names in ``__all__`` are the public interface. Plugins use ``rt_hpss.sdk``, and every other submodule is
internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from .errors import UserError

if TYPE_CHECKING:
    from .engine.engine import Engine
    from .offline.separate import separate, stems

__all__ = ["Engine", "UserError", "separate", "stems"]

# Otherwise ONNX Runtime gives the computer an id and reports to Microsoft, before it can be told not to.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# Loaded on first use, so that the command line starts without NumPy.
_LAZY = {"Engine": ".engine.engine", "separate": ".offline.separate", "stems": ".offline.separate"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
