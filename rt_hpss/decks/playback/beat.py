"""A deck's beat, as the other deck and the echo see it."""

import math
import threading

from ...beats.following import BeatFollower
from ...core.stems import BUSES
from ...live.audio_process import AudioProcess
from ...live.shared_memory import TAP_FRAMES
from .transport import Transport

LISTEN_SECONDS, SILENCE = 0.5, 0.001


class FileBeat:
    """A file deck's beat, from its grid and the plan of its feed."""

    is_exact = True
    """False for an estimate, which is to be followed gently."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._file = transport, transport.file

    @property
    def bpm(self) -> float | None:
        return self._transport.bpm

    @property
    def playing(self) -> bool:
        return self._file.playing

    @property
    def sounding(self) -> bool:
        """True while the deck makes any sound, with a beat or without."""
        return self.playing

    @property
    def speed(self) -> float:
        return self._file.planned_speed

    @property
    def cycle(self) -> float:
        """The beats after which its phase repeats: one, or less in a short loop."""
        if not ((grid := self._transport.grid) and (loop := self._file.loop)):
            return 1
        return math.gcd(round(4 * (grid.beat_at(loop[1]) - grid.beat_at(loop[0]))), 4) / 4

    @property
    def plan(self) -> object:
        """A value that changes with each jump, loop, start or new grid, but not with its speed."""
        file = self._file
        return id(self._transport.grid), file.playing and file.origin, file.loop, file.jumps

    def at(self, frame: int, frames: int) -> tuple[float, float] | None:
        """Returns the beat that is heard on an output frame, and how many beats pass in the next `frames`."""
        if not ((grid := self._transport.grid) and self.playing):
            return None
        (seconds, _), (_, speed) = self._file.at_frame(frame), self._file.at_frame(frame + frames)
        beat = grid.beat_at(seconds)
        return beat, grid.beat_at(seconds + speed * frames / self._file.rate) - beat


class LiveBeat:
    """Estimates the same for a live deck, by listening to its stems on a thread of its own."""

    is_exact, cycle, speed = False, 1.0, 1.0

    def __init__(self, deck: str, audio: AudioProcess, closing: threading.Event) -> None:
        self._deck, self._audio, self._closing = deck, audio, closing
        self._heard = BeatFollower(audio.rate), 0  # and the frame that it started on
        threading.Thread(target=self._listen, name="beat", daemon=True).start()

    @property
    def bpm(self) -> float | None:
        return grid.bpm if (grid := self._heard[0].grid) else None

    @property
    def playing(self) -> bool:
        return bool(self._heard[0].grid)

    @property
    def sounding(self) -> bool:
        end = (shared := self._audio.shared).count("frames")
        recent = shared.tap(f"{self._deck}.input", end - round(LISTEN_SECONDS * self._audio.rate), end)
        return self.playing or bool((abs(recent) > SILENCE).any())

    @property
    def plan(self) -> object:
        return self._heard[0].grid

    def at(self, frame: int, frames: int) -> tuple[float, float] | None:
        (follower, first), rate = self._heard, self._audio.rate
        if not (grid := follower.grid):
            return None
        # Its taps have waited for added effects, as a file's sound will.
        return grid.beat_at((frame + self._audio.delays.stems - first) / rate), frames / rate * grid.bpm / 60

    def _listen(self) -> None:
        shared, start = self._audio.shared, 0
        while not self._closing.wait(LISTEN_SECONDS):
            end = shared.count("frames")
            if end - start > TAP_FRAMES // 2:
                self._heard = BeatFollower(self._audio.rate), end
            elif end > start:
                self._heard[0].process(*(shared.tap(f"{self._deck}.{stem}", start, end) for stem in BUSES))
            start = end


Beat = FileBeat | LiveBeat
