from pathlib import Path

from rt_hpss.sdk import Effect, Parameter

PLUGIN = Effect(
    name="laggard",
    summary="halves the sound, and is as late as it is told to be",
    parameters=(Parameter("ahead", 0, 900, 300, "", "in samples", whole=True),),
    folder=Path(__file__).parent,
    latency=lambda sample_rate, parameters: parameters["ahead"],
)
