"""All that a plugin's author needs. See docs/plugins.md.

A plugin is a module whose ``PLUGIN`` is an `Effect` or a `Separator`.
"""

from pathlib import Path

from .core.layout import Layout
from .core.parameters import Parameter, choice, switch
from .hosting.declarations import INTERFACE, Effect, Frame, Separator
from .methods.dictionary import Dictionary
from .methods.whole.form import Section, WholeFile

__all__ = [
    "INCLUDE_FOLDER",
    "INTERFACE",
    "Dictionary",
    "Effect",
    "Frame",
    "Layout",
    "Parameter",
    "Section",
    "Separator",
    "WholeFile",
    "choice",
    "switch",
]

INCLUDE_FOLDER = Path(__file__).with_name("native")
"""Holds rt_hpss.h, the header for plugins in C. The other headers there are internal."""
