"""A deck's play, cues, loop and speed, by the conventions of Mixxx and of CDJs."""

from collections.abc import Callable
from dataclasses import replace

from ..beats.grid import Grid
from ..errors import UserError
from .controls import LOOP_BEATS, PITCH
from .file_deck import FileDeck
from .loaded_track import LoadedTrack

NUDGE, JOG_SECONDS, JOG_BEND_SECONDS, MOST_BEND, BEND_SECONDS = 0.03, 0.0025, 0.0004, 0.25, 0.1
AT_CUE_SECONDS, GRID_STEP_SECONDS = 0.002, 0.005


class Transport:
    """`get` reads the deck's parameters by name, and `show` moves one without coming back here."""

    def __init__(
        self,
        file: FileDeck,
        loaded: LoadedTrack,
        get: Callable[[str], float],
        show: Callable[[str, float], None],
        tempo: Callable[[], float],
    ) -> None:
        self.file, self.loaded, self._get, self._show, self._tempo = file, loaded, get, show, tempo
        self.speed, self.bend = 1.0, 0.0
        """It plays at `speed`, and for a moment `bend` of that faster."""
        self.align: Callable[[int, float], float] | None = None
        """While it is in sync, this keeps a jump on the beat."""
        self.start: Callable[[], None] = file.play
        self._previewing: tuple[str, float] | None = None
        self._nudge, self._jogged = 0.0, 0.0

    @property
    def grid(self) -> Grid | None:
        return self.loaded.grid

    @property
    def bpm(self) -> float | None:
        return self.grid.bpm_at(self.file.position) * self.speed if self.grid else None

    def load(self, loaded: LoadedTrack) -> None:
        self.loaded, self._previewing = loaded, None
        self._show("play", 0)
        self._show("loop", 0)
        self.file.load(loaded.track)

    def obey(self, control: str, number: float) -> None:
        """Raises UserError for what needs a grid that is not there."""
        match control.split("."):
            case ["play"]:
                self._play(bool(number))
            case ["cue"]:
                self._cue() if number else self._let_go(control)
            case ["seek"]:
                self._jump(number * self.loaded.seconds)
            case ["loop" | "loop_beats"]:
                self._loop(resized=control == "loop_beats")
            case ["loop_halve" | "loop_double"] if number:
                beats = self._get("loop_beats") * (2 if control == "loop_double" else 0.5)
                self._show("loop_beats", LOOP_BEATS.at(LOOP_BEATS.position(beats)))
                self._loop(resized=True)
            case ["repeat"]:
                self.file.set_repeat(bool(number))
            case ["key_lock"]:
                self.file.set_key_lock(bool(number))
            case ["pitch"]:
                self.set_speed(1 + number / 100)
            case ["nudge_back" | "nudge_forward"]:
                self._nudge = number * (NUDGE if control == "nudge_forward" else -NUDGE)
            case ["jog"] if self.file.playing:
                self._jogged += number * JOG_BEND_SECONDS
            case ["jog"]:
                self.file.jump(min(max(self.file.position + number * JOG_SECONDS, -2), self.loaded.seconds))
            case [name] if name.startswith("hot_cue"):
                self._hot_cue(name) if number else self._let_go(name)
            case ["clear", name] if number:
                self._set_hot_cue(name, None)
            case ["grid", change] if number:
                self._correct(change)

    def set_speed(self, speed: float, at_once: bool = True) -> None:
        self.speed = speed
        self._show("pitch", min(max(round(100 * (speed - 1), 6), PITCH.low), PITCH.high))
        self.file.speed = speed * (1 + self.bend)
        if at_once:
            self.file.set_speed(self.file.speed)

    def tick(self, seconds: float) -> None:
        """Call it often, with the time since the last call."""
        jog = min(max(self._jogged / BEND_SECONDS, -MOST_BEND), MOST_BEND) if self.file.playing else 0
        self._jogged = jog * max(BEND_SECONDS - seconds, 0) if abs(jog) > 0.001 else 0
        if (bend := self._nudge + jog) != self.bend:
            self.bend = bend
            self.file.set_speed(self.speed * (1 + bend))
        if self.file.playing and self.file.ended:
            self._pause()
        for number, place in enumerate(self.loaded.cues.hot_cues, 1):
            self._show(f"hot_cue_{number}", place is not None)

    def _play(self, playing: bool) -> None:
        self._previewing = None  # play, pressed during a preview, keeps it going
        if not playing:
            self.file.pause()
        elif not self.file.playing:
            if self.file.ended:
                self.file.jump(0)
            self.start()

    def _pause(self) -> None:
        self._show("play", 0)
        self._play(False)

    def _jump(self, seconds: float) -> None:
        self._show("loop", 0)
        self.file.set_loop(None)
        self.file.jump(seconds, self.align if self.file.playing else None)

    def _cue(self) -> None:
        cue = self.loaded.cues.cue or 0
        if self.file.playing or self.file.ended:
            self._pause()
            self._jump(cue)
        elif abs(self.file.position - cue) < AT_CUE_SECONDS:
            self._preview("cue", cue)
        else:
            self.loaded.set_cues(replace(self.loaded.cues, cue=self.file.position))

    def _hot_cue(self, name: str) -> None:
        place, here = self.loaded.cues.hot_cues[int(name[-1]) - 1], self.file.position
        if place is None:  # a finger is never quite on the beat
            self._set_hot_cue(name, self.grid.nearest(here) if self.grid and self.file.playing else here)
        elif self._get("play"):
            self._jump(place)
        else:
            self.file.pause()
            self._jump(place)
            self._preview(name, place)

    def _set_hot_cue(self, name: str, place: float | None) -> None:
        places = list(self.loaded.cues.hot_cues)
        places[int(name[-1]) - 1] = place
        self.loaded.set_cues(replace(self.loaded.cues, hot_cues=tuple(places)))

    def _preview(self, button: str, place: float) -> None:
        self._previewing = button, place
        self.start()

    def _let_go(self, button: str) -> None:
        if self._previewing and self._previewing[0] == button:
            place = self._previewing[1]
            self._pause()
            self._jump(place)

    def _loop(self, resized: bool) -> None:
        beats, before = self._get("loop_beats"), self.file.loop
        if not self._get("loop"):
            self.file.set_loop(None)
        elif grid := self.grid:
            start = before[0] if before and resized else grid.nearest(self.file.position, min(beats, 1))
            self.file.set_loop((start, grid.seconds_at(grid.beat_at(start) + beats)))
        else:
            start = before[0] if before and resized else self.file.position
            self.file.set_loop((start, start + beats * 60 / self._tempo() * self.speed))
        if (
            before and self.align and self.file.playing
        ):  # a loop of part of a beat may have left it off the beat
            self.file.realign(self.align)

    def _correct(self, change: str) -> None:
        if not (grid := self.grid):
            raise UserError(f"{self.loaded.name} has no grid to correct; wait for its analysis")
        here, factor = self.file.position, {"halve": 0.5, "double": 2}.get(change, 1)
        if not 30 <= grid.bpm * factor <= 420:
            raise UserError(f"{grid.bpm * factor:.0f} BPM is not a tempo; go the other way")
        shift = {"earlier": -GRID_STEP_SECONDS, "later": GRID_STEP_SECONDS, "here": here - grid.nearest(here)}
        corrected = grid.shifted(shift[change]) if change in shift else grid.scaled(factor, here)
        self.loaded.set_cues(replace(self.loaded.cues, grid=corrected))
