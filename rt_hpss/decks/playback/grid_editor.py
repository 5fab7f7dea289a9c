"""The DJ's corrections to a track's grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...beats.grid import Grid
from ...beats.pulse import LONGEST_BEAT, Pulse
from ...errors import UserError
from ..loaded_track import LoadedTrack
from .file_deck import FileDeck

STEP_SECONDS, SLOWEST, FASTEST = 0.005, 30, 420
FEWEST_TAPS, TAP_SLACK, TAP_SLACK_SECONDS = 4, 0.01, 0.06
RATIOS = (1, 2, 1 / 2, 3 / 2, 2 / 3, 4 / 3, 3 / 4)  # by which a tempo is usually mistaken


@dataclass(frozen=True)
class TrackTempo:
    """What a display shows of a track's own tempo, which is the one at pitch 0."""

    bpm: float | None
    analysed: float | None
    corrected: bool
    taps: int
    """How many taps are in the run that is going on."""
    taps_needed: int = FEWEST_TAPS


class GridEditor:
    def __init__(self, file: FileDeck, loaded: LoadedTrack, tell: Callable[[str], None]) -> None:
        self._file, self._loaded, self._tell = file, loaded, tell
        self._taps, self._tapped_at = Pulse(per_beat=1, beats=32), -math.inf

    @property
    def tempo(self) -> TrackTempo:
        grid, found = self._loaded.grid, self._loaded.found_grid
        is_tapping = self._file.playing and 0 <= self._file.position - self._tapped_at <= LONGEST_BEAT
        bpm, analysed = (round(each.bpm, 2) if each else None for each in (grid, found))
        return TrackTempo(bpm, analysed, bool(self._loaded.cues.grid), self._taps.count * is_tapping)

    def set_control(self, change: str, number: float) -> None:
        grid, here = self._loaded.grid, self._file.position
        if change == "reset":
            self._keep(None)
        elif change == "bpm":
            self._keep(Grid.at_tempo(number, grid.nearest(here) if grid else self._loaded.cues.cue or 0))
        elif change == "tap":
            self._tap(here)
        elif not grid:
            raise UserError(f"{self._loaded.name} has no grid to correct; tap or type its tempo")
        elif factor := {"halve": 0.5, "double": 2}.get(change):
            if not SLOWEST <= grid.bpm * factor <= FASTEST:
                raise UserError(f"{grid.bpm * factor:.0f} BPM is not a tempo; go the other way")
            self._keep(grid.scaled(factor, here))
        else:
            shifts = {"earlier": -STEP_SECONDS, "later": STEP_SECONDS, "here": here - grid.nearest(here)}
            self._keep(grid.shifted(shifts[change]))

    def _tap(self, here: float) -> None:
        """Sets the grid from taps, which are timed along the track so that its pitch does not matter.

        No hand is as exact as the analysis, so its tempo and beats are used wherever the taps agree with
        them.
        """
        if not self._file.playing:
            raise UserError("taps need the track to run; press play, and tap along")
        self._tapped_at = here
        if not (bpm := self._taps.on_pulse(here)) or self._taps.count < FEWEST_TAPS:
            return
        beat = self._taps.last
        if found := self._loaded.analysis and self._loaded.analysis.grid:
            related = (found.bpm_at(here) * ratio for ratio in RATIOS)
            bpm = next((each for each in related if abs(each / bpm - 1) < TAP_SLACK), bpm)
            beat = near if abs((near := found.nearest(beat, 0.25)) - beat) < TAP_SLACK_SECONDS else beat
        if self._taps.count == FEWEST_TAPS:
            before = f", in place of {grid.bpm:.1f} BPM" if (grid := self._loaded.grid) else ""
            self._tell(f"takes its grid from your taps{before}; a reset of the grid drops them")
        self._keep(Grid.at_tempo(bpm, beat))

    def _keep(self, grid: Grid | None) -> None:
        self._loaded.keeper.edit(lambda cues: replace(cues, grid=grid))
