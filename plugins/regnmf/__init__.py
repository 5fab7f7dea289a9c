"""Regularised NMF, the baseline in section III-C of Laroche, Kowalski, Papadopoulos and Richard (2018)."""

from rt_hpss.sdk import Separator

from .whole import FORM

PLUGIN = Separator(
    name="regnmf",
    summary="smooth, sparse notes against a fixed dictionary of drums",
    uses_dictionary=True,
    whole=FORM,
)
