"""Multi-layer non-negative matrix factor deconvolution (Laroche and others, 2017)."""

from rt_hpss.sdk import Separator

from .whole import FORM

PLUGIN = Separator(
    name="mlnmfd",
    summary="finds six real drum hits in the song, and can play them again",
    whole=FORM,
)
