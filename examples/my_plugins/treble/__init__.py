from pathlib import Path

from rt_hpss.sdk import Parameter, Separator

PLUGIN = Separator(
    name="treble",
    summary="everything over a cutoff is a drum",
    parameters=(Parameter("cutoff", 200, 16000, 4000, "Hz", "where the drums begin", logarithmic=True),),
    folder=Path(__file__).parent,
    has_parts=True,
)
