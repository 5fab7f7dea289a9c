from pathlib import Path

from rt_hpss.sdk import Effect, Parameter

PLUGIN = Effect(
    name="tremolo",
    summary="a dip in level on every half beat",
    parameters=(Parameter("depth", 0, 1, 0.5, "", "how far the level dips"),),
    folder=Path(__file__).parent,
)
