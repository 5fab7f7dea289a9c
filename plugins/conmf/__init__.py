"""Constrained NMF (Canadas-Quesada and others, 2014), as Laroche and others (2018) outline it."""

from rt_hpss.sdk import Separator

from .whole import FORM

PLUGIN = Separator(
    name="conmf",
    summary="NMF steered only by smoothness and sparseness; it needs no drum data",
    whole=FORM,
)
