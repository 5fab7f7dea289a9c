"""A deck's loop: of so many beats, or between two points."""

from collections.abc import Callable
from dataclasses import dataclass

from ...beats.grid import Grid
from ...errors import UserError
from ..loaded_track import LoadedTrack
from .controls import LOOP_BEATS, Panel
from .file_deck import FileDeck

EDGE_SECONDS = 0.02  # A beat may lie this far outside the track, and a cue this far ahead of its loop.


@dataclass(frozen=True)
class Loop:
    """A loop's ends, in seconds of the track."""

    start: float
    end: float
    beats: float | None = None
    """Its length in beats, with which it follows the grid. It is None for a loop set with In and Out."""

    def holds(self, seconds: float) -> bool:
        return self.start - EDGE_SECONDS <= seconds < self.end

    def moved(self, to: Callable[[float], float]) -> "Loop":
        return Loop(to(self.start), to(self.end), self.beats)


def beat_loop(grid: Grid, start: float, beats: float, length: float) -> Loop:
    """Returns a loop of `beats`, halved until it fits a track of that `length`."""
    first = grid.beat_at(start)
    while grid.seconds_at(first) < -EDGE_SECONDS:
        first += min(beats, 1)
    while grid.seconds_at(first + beats) > length + EDGE_SECONDS and beats / 2 >= LOOP_BEATS.low:
        beats /= 2
    while grid.seconds_at(first + beats) > length + EDGE_SECONDS and grid.seconds_at(first - beats) >= 0:
        first -= beats
    return Loop(grid.seconds_at(first), grid.seconds_at(first + beats), beats)


def loop_between(grid: Grid, start: float, end: float, length: float) -> Loop:
    """Returns a loop between two places, lengthened if need be to the shortest loop of beats."""
    if end < start - EDGE_SECONDS:
        raise UserError("the loop would end before it starts; press loop in first")
    shortest = beat_loop(grid, start, LOOP_BEATS.low, length)
    return Loop(shortest.start, max(shortest.end, min(end, length)))


class Looping:
    """Turns the loop's buttons into the deck's loop. It remembers the last one, for reloop."""

    def __init__(self, file: FileDeck, panel: Panel, loaded: LoadedTrack, beats: Callable[[], Grid]) -> None:
        """`beats` gives the track's grid, or one that stands in for it."""
        self._file, self._panel, self._loaded, self._beats = file, panel, loaded, beats
        self.last: Loop | None = None
        self._in: float | None = None
        self._fitted_to = loaded.grid, loaded.seconds
        self.leave()

    @property
    def running(self) -> Loop | None:
        return self.last if self._file.loop else None

    def set_control(self, control: str, number: float) -> None:
        here, running = self._file.position, self.running
        beats = self._panel.get("loop_beats")
        match control:
            case "loop" if not number:
                self.leave()
            case "loop":
                self._of_beats(self._on_grid(here, min(beats, 1)), beats)
            case "loop_beats" if running:
                self._of_beats(running.start, number)
            case "loop_halve" | "loop_double" if number:
                self._scale(2 if control == "loop_double" else 0.5)
            case "loop_in" if number:
                self._in = self._on_grid(here) if self._file.playing else here
                if running:
                    self._between(min(self._in, running.end), running.end)
            case "loop_out" if number:
                if (start := running.start if running else self._in) is None:
                    raise UserError("the loop has no start; press loop in first")
                out = self._on_grid(here) if self._file.playing else here
                self._between(start, max(here, start) if start - 0.5 < out <= start else out)
            case "reloop" if number and running:
                self.leave()
            case "reloop" if number and self.last:
                self.enter(self.last)
            case "reloop" if number:
                self.set_control("loop", 1)

    def enter(self, loop: Loop) -> None:
        self.last, self._in = loop, loop.start
        self._file.set_loop((loop.start, loop.end))
        self._light()

    def leave(self) -> None:
        self._file.set_loop(None)
        self._light()

    def tick(self) -> None:
        """Fits the loop again when the grid arrives or is corrected, or the track's true length is known."""
        grid, length = self._loaded.grid, self._loaded.seconds
        before, self._fitted_to = self._fitted_to, (grid, length)
        if (loop := self.last) and before != self._fitted_to:
            if loop.beats:
                start = loop.start if grid == before[0] else self._on_grid(loop.start, min(loop.beats, 1))
                self.last = beat_loop(self._beats(), start, loop.beats, length)
            else:
                self.last = loop_between(self._beats(), loop.start, loop.end, length)
            if self._file.loop and self.last != loop:
                self.enter(self.last)
        self._light()

    def _on_grid(self, seconds: float, beats: float = 1) -> float:
        """Snaps a place to the grid, since a finger is never quite on the beat."""
        return grid.nearest(seconds, beats) if (grid := self._loaded.grid) else seconds

    def _of_beats(self, start: float, beats: float) -> None:
        self.enter(loop := beat_loop(self._beats(), start, beats, self._loaded.seconds))
        self._show_beats(loop.beats or beats)
        if loop.beats != beats:
            self._panel.tell(f"loops {loop.beats:g} beats, since {beats:g} would run past the end")

    def _between(self, start: float, end: float) -> None:
        grid = self._beats()
        self.enter(loop := loop_between(grid, start, end, self._loaded.seconds))
        self._show_beats(grid.beat_at(loop.end) - grid.beat_at(loop.start))

    def _scale(self, factor: float) -> None:
        beats = LOOP_BEATS.nearest(factor * self._panel.get("loop_beats"))
        if not (loop := self.running):
            self._show_beats(beats)
        elif loop.beats:
            self._of_beats(loop.start, beats)
        elif (end := loop.start + factor * (loop.end - loop.start)) <= self._loaded.seconds:
            self._between(loop.start, end)

    def _show_beats(self, beats: float) -> None:
        self._panel.show("loop_beats", LOOP_BEATS.nearest(beats))

    def _light(self) -> None:
        for control in ("loop", "reloop"):
            self._panel.show(control, bool(self._file.loop))
