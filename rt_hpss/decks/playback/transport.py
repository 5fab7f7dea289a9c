"""A deck's play, cues and jumps, by the conventions of Mixxx and of CDJs.

What needs sound that is not decoded yet waits for it, so a deck that says it plays is never silent.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...beats.grid import Grid
from ...core.text import clock
from ...errors import UserError
from ..loaded_track import LoadedTrack
from .clicks import count_in_start
from .controls import BEAT_JUMP_BEATS, Panel
from .file_deck import Align, FileDeck
from .grid_editor import GridEditor
from .looping import EDGE_SECONDS, Looping
from .pitch import Pitch

JOG_SECONDS, PRE_ROLL_SECONDS, AT_CUE_SECONDS = 0.0025, 2, 0.002
PATIENCE_SECONDS = 0.3  # a shorter wait for the decoder is not worth a notice


class Transport:
    def __init__(self, file: FileDeck, loaded: LoadedTrack, panel: Panel) -> None:
        self.file, self._panel, self.pitch = file, panel, Pitch(file, panel)
        self.align: Align | None = None
        """While it is in sync, this keeps a jump on the beat."""
        self.start: Callable[[], None] = file.play
        self.load(loaded)

    @property
    def grid(self) -> Grid | None:
        return self.loaded.grid

    @property
    def bpm(self) -> float | None:
        return self.grid.bpm_at(self.file.position) * self.pitch.speed if self.grid else None

    @property
    def is_waiting(self) -> bool:
        return bool(self._due)

    def load(self, loaded: LoadedTrack) -> None:
        self.loaded = loaded
        self._previewing: tuple[str, float] | None = None
        # An action that waits until a place is decoded.
        self._due: tuple[float, Callable[[], None]] | None = None
        self._waited, self._fault_told = 0.0, False
        self._parked: float | None = loaded.cues.cue or 0  # It follows its cue until the DJ moves it.
        self._panel.show("play", 0)
        self.file.load(loaded.track, self._parked)
        self.pitch.forget_sync()
        self.looping = Looping(self.file, self._panel, loaded, self._beats)
        self.editor = GridEditor(self.file, loaded, self._panel.tell)

    def set_control(self, control: str, number: float) -> None:
        """Acts on a control, by its id within the deck. Raises UserError for what cannot be done."""
        match control.split("."):
            case ["repeat"]:
                self.file.set_repeat(bool(number))
            case ["key_lock"]:
                self._set_key(bool(number), self.file.semitones if number else 0)
            case ["transpose"]:
                self._set_key(bool(number) or self.file.key_lock, int(number))
            case ["click"] if number and self.loaded.path and not self.grid:
                self._panel.tell("has no grid yet; its click starts when one is found, tapped or typed")
            case ["pitch"]:
                self.pitch.move_fader(number)
            case ["nudge_back" | "nudge_forward"]:
                self.pitch.nudge(number if control == "nudge_forward" else -number)
            case ["beat_jump_halve" | "beat_jump_double"] if number:
                beats = self._panel.get("beat_jump_beats") * (2 if control.endswith("double") else 0.5)
                self._panel.show("beat_jump_beats", BEAT_JUMP_BEATS.nearest(beats))
            case ["play" | "loop"] if not self.loaded.path:
                self._panel.show(control, 0)
                raise UserError("that deck is empty; load a track first")
            case _ if self.loaded.path:
                self._set_on_track(control, number)

    def go_to(self, seconds: float) -> None:
        """Jumps to a place, and leaves any loop that lacks it. A playing deck waits until it is decoded."""
        self._parked = self._due = None
        if self.file.playing and self._must_wait(seconds, partial(self.go_to, seconds)):
            return
        if not (self.looping.last and self.looping.last.holds(seconds)):
            self.looping.leave()
        self.file.jump(seconds, self.align if self.file.playing else None)

    def play(self, start: Callable[[], None] | None = None, counts_in: bool = False) -> None:
        """Starts playing once enough is decoded. `start`, if given, is called in place of `self.start`."""
        self._parked = self._previewing = None  # play, pressed during a preview, keeps it going
        if not self.file.playing:
            if self.file.ended:
                self.file.jump(0)
            if not self._must_wait(self.file.position, partial(self.play, start, counts_in)):
                if counts_in:
                    self._count_in()
                (start or self.start)()
        self._panel.show("play", self.file.playing)

    def pause(self) -> None:
        self._previewing = self._due = None
        self._panel.show("play", 0)
        self.file.pause()
        if self.file.position < self.file.enters:
            self.file.jump(self.file.enters)

    def tick(self, seconds: float) -> None:
        """Does what depends on time and on the decoder. `seconds` have passed since the last call."""
        self.pitch.tick(seconds)
        self.looping.tick()
        self.file.set_click(self.grid, bool(self._panel.get("click")))
        if self.file.playing and self.file.ended:
            self.pause()
        self._follow_the_decoder(seconds)
        if self._parked is not None and self._parked != (cue := self.loaded.cues.cue or 0):
            self._parked = cue
            self.file.jump(cue)
        for number, place in enumerate(self.loaded.cues.hot_cues, 1):
            self._panel.show(f"hot_cue_{number}", place is not None)
        self._panel.show("undo_hot_cue", bool(self.loaded.keeper.replaced))

    def _set_on_track(self, control: str, number: float) -> None:
        match control.split("."):
            case ["play"]:
                self.play(counts_in=True) if number else self.pause()
            case ["cue"]:
                self._cue() if number else self._let_go(control)
            case ["seek"]:
                self.go_to(number * self.loaded.seconds)
            case ["jog"] if self.file.playing:
                self.pitch.jog(number)
            case ["jog"]:
                place = self.file.position + number * JOG_SECONDS
                self.go_to(min(max(place, -PRE_ROLL_SECONDS), self.loaded.seconds))
            case ["beat_jump_back" | "beat_jump_forward"] if number:
                self._beat_jump(self._panel.get("beat_jump_beats") * (-1 if control.endswith("back") else 1))
            case [name] if "loop" in name:
                self._loop(name, number)
            case [name] if name.startswith("hot_cue"):
                self._hot_cue(name) if number else self._let_go(name)
            case ["clear", name] if number:
                if self.loaded.keeper.set_hot_cue(int(name[-1]) - 1, None):
                    self._panel.tell(f"has cleared hot cue {name[-1]}; undo brings it back")
            case ["undo_hot_cue"] if number:
                self._panel.tell(self.loaded.keeper.undo_hot_cue())
            case ["grid", change] if number:
                self.editor.set_control(change, number)

    def _set_key(self, locked: bool, semitones: int) -> None:
        self._panel.show("key_lock", locked)
        self._panel.show("transpose", semitones)
        self.file.set_key(locked, semitones)

    def _count_in(self) -> None:
        if (beats := self._panel.get("count_in")) and self.grid:
            self.file.set_click(self.grid, bool(self._panel.get("click")))
            self.file.jump(count_in_start(self.grid, here := self.file.position, beats), enters=here)
        elif beats:
            self._panel.tell("has no grid yet, so it starts with no count-in")

    def _beats(self) -> Grid:
        """Returns the track's grid, or else one at the set's tempo."""
        return self.grid or Grid.at_tempo(self._panel.tempo() / self.pitch.speed, 0)

    def _must_wait(self, seconds: float, then: Callable[[], None]) -> bool:
        self._due = None if self.loaded.track.can_play(seconds) else (seconds, then)
        self._waited = 0
        return self.is_waiting

    def _follow_the_decoder(self, seconds: float) -> None:
        track = self.loaded.track
        if self.file.playing and self.file.is_running_dry:
            due, again = self._due, self.play if self._panel.get("play") else None
            self.pause()
            if again:
                self.go_to(due[0] if due else self.file.position)
                again()
        if self._due and track.can_play(self._due[0]):
            then, self._due = self._due[1], None
            then()
        elif self._due and self._waited <= PATIENCE_SECONDS < self._waited + seconds:
            self._panel.tell(f"waits until {self.loaded.name} is read up to {clock(self._due[0])}")
        self._waited += seconds
        if track.fault and not self._fault_told:
            self._fault_told = True
            self._panel.tell(f"will end early, at {clock(track.seconds)}: {track.fault}")

    def _cue(self) -> None:
        cue, here = self.loaded.cues.cue or 0, self.file.position
        if self.file.playing or self.file.ended or self.is_waiting:
            self.pause()
            self.go_to(cue)
        elif self._parked is not None or abs(here - cue) < AT_CUE_SECONDS:
            self._preview("cue", cue)
        else:
            self.loaded.keeper.edit(lambda cues: replace(cues, cue=here))

    def _hot_cue(self, name: str) -> None:
        place, here = self.loaded.cues.hot_cues[int(name[-1]) - 1], self.file.position
        if place is None:  # a finger is never quite on the beat
            near = self.grid.nearest(here) if self.grid and self.file.playing else here
            place = near if -EDGE_SECONDS <= near < self.loaded.seconds else here
            self.loaded.keeper.set_hot_cue(int(name[-1]) - 1, place)
        elif self._panel.get("play"):
            self.go_to(place)
        elif self.is_waiting and not self._previewing:  # play was pressed, and now starts from here
            self.go_to(place)
            self.play()
        else:
            self._preview(name, place)

    def _preview(self, button: str, place: float) -> None:
        if self.file.playing or abs(self.file.position - place) >= AT_CUE_SECONDS:
            self.pause()
            self.go_to(place)
        self._parked, self._previewing = None, (button, place)
        if not self._must_wait(place, self.start):
            self.start()

    def _let_go(self, button: str) -> None:
        if self._previewing and self._previewing[0] == button:
            place = self._previewing[1]
            self.pause()
            self.go_to(place)

    def _loop(self, control: str, number: float) -> None:
        before = self.file.loop
        self.looping.set_control(control, number)
        if loop := self.file.loop:
            self._parked = None
            if not before and self.file.position >= loop[1] and control == "reloop":
                self.go_to(loop[0])
        if before and before != loop and self.align and self.file.playing:
            self.file.realign(self.align)  # a loop of part of a beat may have left it off the beat

    def _beat_jump(self, beats: float) -> None:
        """Jumps by beats, and takes a running loop along. Near the start, it goes back as far as it can."""
        grid, (first, last) = self._beats(), self.file.loop or (self.file.next_position,) * 2
        while beats < 0 and grid.seconds_at(grid.beat_at(first) + beats) < -EDGE_SECONDS:
            beats = min(beats + 1, 0)

        def moved(seconds: float) -> float:
            return grid.seconds_at(grid.beat_at(seconds) + beats)

        if moved(last) > self.loaded.seconds + EDGE_SECONDS:
            raise UserError(f"{self.loaded.name} has fewer than {beats:g} beats left; make the jump shorter")
        self._parked = None
        again = partial(self._beat_jump, beats)
        if beats and not (self.file.playing and self._must_wait(moved(last), again)):
            self.file.skip(moved)
            if loop := self.looping.running:
                self.looping.enter(loop.moved(moved))
