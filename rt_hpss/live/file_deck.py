"""A deck that plays a file: play, pause, cue, loop and pitch.

Half a second of audio is always ready in the deck's feed, so a stall in Python is not heard. A control
does not wait for that to drain: the feed is written again from just ahead of the audio thread.
"""

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.parameters import Parameter, button, switch
from ..core.samples import Audio
from .shared_memory import FEED_FRAMES, load, store, view
from .track import Track

TRANSPORT = (
    switch("play", "play or pause"),
    button("cue", "playing: go back to the cue point and pause; paused: put the cue point here"),
    Parameter("seek", 0, 1, 0, "", "jump to this fraction of the track", action=True),
    switch("loop", "loop from here"),
    Parameter("loop_beats", 0.25, 32, 4, "", "length of the next loop, at the tempo", step=0.25),
    switch("repeat", "start again at the end of the track"),
    Parameter("pitch", -16, 16, 0, "%", "speed, and with it the pitch"),
)
AHEAD_SECONDS, MARGIN_SECONDS, FADE_SECONDS = 0.5, 0.03, 0.004
PIECE = 2048


@dataclass(frozen=True)
class Run:
    """From frame `index` of the feed on, the file is read from `position`, `step` frames at a time."""

    index: int
    position: float
    step: float

    def position_at(self, index: int) -> float:
        return self.position + (index - self.index) * self.step


class FileDeck:
    def __init__(self, track: Track, feed: Any, rate: float, latency: int) -> None:
        self.track, self.cue_point, self.repeat = track, 0.0, False
        self.loop: tuple[float, float] | None = None
        self._feed, self._ring, self._rate, self._latency = feed, view(feed.samples), rate, latency
        self._step = track.sample_rate / rate
        self._runs = [Run(0, 0, self._step)]  # oldest first
        self._fresh = 0  # the feed is as it should be up to here; stale audio may follow, as a reserve
        self._lock = threading.RLock()

    def begin(self, playing: bool) -> None:
        """Fills the feed, and only then lets the audio thread at it."""
        while self.top_up() or not self._fresh:
            time.sleep(0 if self._fresh else 0.005)  # the decoder's first block
        store(self._feed, "primed", self._latency)
        store(self._feed, "playing", playing)

    @property
    def position(self) -> float:
        """What is heard now, in the file's frames."""
        with self._lock:
            index = max(load(self._feed, "read"), load(self._feed, "primed"), self._latency) - self._latency
            return self._run_at(index).position_at(index)

    @property
    def ended(self) -> bool:
        return self.track.whole and not (self.repeat or self.loop) and self.position >= self.track.frames

    @property
    def finished(self) -> bool:
        """Ended, and no longer playing."""
        return self.ended and not load(self._feed, "playing")

    def play(self, playing: bool) -> None:
        if playing and self.ended and self.track.frames:
            self.jump(0, silently=True)
        store(self._feed, "playing", playing)

    def cue(self) -> None:
        if load(self._feed, "playing"):
            self.play(False)
            self.jump(self.cue_point, silently=True)
        else:
            self.cue_point = self.position

    def seek(self, fraction: float) -> None:
        self.jump(fraction * self.track.frames, silently=not load(self._feed, "playing"))

    def jump(self, position: float, *, silently: bool) -> None:
        """`silently` fills the look-ahead from the new place first, so that play starts right on it."""
        with self._lock:
            index = self._rewind()
            self._runs.append(Run(index, round(position), self._step))
            if silently:
                store(self._feed, "primed", index + self._latency)

    def set_pitch(self, percent: float) -> None:
        with self._lock:
            self._step = self.track.sample_rate / self._rate * (1 + percent / 100)
            index = self._rewind()
            self._runs.append(Run(index, self._runs[-1].position_at(index), self._step))

    def set_loop(self, seconds: float | None) -> None:
        """Loops that long from what is heard now; None plays on."""
        with self._lock:
            start = self.position
            self.loop = (start, start + seconds * self._rate * self._step) if seconds else None
            self._rewind()

    def set_repeat(self, repeat: bool) -> None:
        with self._lock:
            self.repeat = repeat
            self._rewind()

    def top_up(self) -> bool:
        """Writes one more piece of the feed, and returns False if none is needed or can be had."""
        with self._lock:
            read = load(self._feed, "read")
            if self._fresh < read:  # the audio thread has run into the reserve
                self._fresh = min(read + PIECE, load(self._feed, "written"))
            start = self._fresh
            if start >= read + self._latency + AHEAD_SECONDS * self._rate:
                return False
            count = self._frames_before_turn(start)
            if not self.track.whole and self._runs[-1].position_at(start + count) + PIECE > self.track.frames:
                return False
            self._ring[np.arange(start, start + count) % FEED_FRAMES] = self._render(start, count)
            self._fresh += count
            store(self._feed, "written", max(self._fresh, load(self._feed, "written")))
            while len(self._runs) > 2 and self._runs[2].index < read - self._latency:
                del self._runs[0]
            return True

    def _run_at(self, index: int) -> Run:
        return next((run for run in reversed(self._runs) if run.index <= index), self._runs[0])

    def _rewind(self) -> int:
        """Gives up what is planned beyond a safe distance ahead of the audio thread."""
        read = load(self._feed, "read")
        safe = read + int(MARGIN_SECONDS * self._rate) if read else 0
        # A move that has not been heard yet still counts; a loop's turn is planned again.
        asked = [run.index for run in self._runs if not isinstance(run, _Turn)]
        self._fresh = index = max([min(self._fresh, safe), *asked])
        self._runs = [run for run in self._runs if run.index < index or not isinstance(run, _Turn)]
        return index

    def _frames_before_turn(self, start: int) -> int:
        """At most PIECE. At the end of a loop, it first turns back to the loop's start."""
        whole_track = (
            (0, self.track.frames) if self.repeat and self.track.whole and self.track.frames else None
        )
        if not (loop := self.loop or whole_track):
            return PIECE
        run = self._runs[-1]
        if (position := run.position_at(start)) >= loop[1]:
            run = _Turn(start, loop[0] + (position - loop[0]) % (loop[1] - loop[0]), run.step)
            self._runs.append(run)
        return max(1, min(PIECE, math.ceil((loop[1] - run.position_at(start)) / run.step)))

    def _render(self, start: int, count: int) -> Audio:
        def sound_of(run: Run, frames: int) -> Audio:
            return self.track.at(run.position_at(start) + run.step * np.arange(frames), self._rate)

        run, fade = self._runs[-1], int(FADE_SECONDS * self._rate)
        audio = sound_of(run, count)
        frames = min(run.index + fade - start, count)
        if frames > 0 and run.index > 0:
            before = self._run_at(run.index - 1)
            # The track's own ends join as they are, so that a file that is a loop stays seamless.
            if run.position != before.position_at(run.index) < self.track.frames:
                share = (start - run.index + np.arange(frames, dtype=np.float32))[:, None] / fade
                audio[:frames] = share * audio[:frames] + (1 - share) * sound_of(before, frames)
        return audio


class _Turn(Run):
    """A run that a loop started."""
