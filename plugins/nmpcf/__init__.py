"""Non-negative matrix partial co-factorisation (Kim, Yoo, Kang and Choi, 2011)."""

from rt_hpss.sdk import Separator

from .whole import FORM

PLUGIN = Separator(
    name="nmpcf",
    summary="drums are the spectra that recur through a song, and in a drum solo",
    uses_dictionary=True,
    whole=FORM,
)
