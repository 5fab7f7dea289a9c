"""The whole-file form corrects the live form's drums with a second network and a search of the track."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from rt_hpss.core.layout import Layout
from rt_hpss.core.samples import Audio
from rt_hpss.methods.whole.form import Section

from .live import live_drums

if TYPE_CHECKING:
    from .refiner import Refiner

SHORTEST_REPEAT = 0.25  # A clip of fewer seconds has no room for a hit and its repeat, so none is looked for.
LIVE_SHARE = 0.35  # of a section's work


def open_section(section: Section, layout: Layout, weights: bytes) -> "Refiner":
    """The live pass can use only one core, so another loads the libraries and indexes what is ready."""
    if len(section.audio) < SHORTEST_REPEAT * section.sample_rate:
        section = replace(section, settings={"memory": 0})

    @cache
    def refiner() -> "Refiner":
        from .refiner import Refiner

        return Refiner(section)

    def index(drums: Audio) -> None:
        refiner().history.add(drums)

    with ThreadPoolExecutor(1) as helper:
        steps, done = [], 0
        for drums in live_drums(section.audio.T, layout, weights, bool(section.settings["memory"])):
            steps.append(helper.submit(index, drums))
            section.progress(LIVE_SHARE * (done := done + drums.shape[1]) / len(section.audio))
    for step in steps:
        step.result()
    return refiner()
