"""Feeds a track to the audio thread, from any place and at any speed.

Half a second of audio is always ready in the deck's feed, so a stall in Python is not heard. A control
does not wait for that to drain: the feed is written again from just ahead of the audio thread. A fader
that keeps moving would leave no time to get ahead again, so it waits whenever half of that lead is gone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...beats.grid import Grid
from ...core.samples import Audio
from ...core.stems import COLUMNS, STORED_FLOATS, WEIGHT
from ...engine.mixer import Delays
from ...live.shared_memory import FEED_FRAMES, Shared, load, store, view
from ...native import ffi
from ..stored_stems import Choice
from ..track import Track
from .clicks import clicks_in
from .voice import Glide, Sources, Voice

AHEAD_SECONDS, MARGIN_SECONDS, FADE_SECONDS, START_SECONDS = 0.5, 0.025, 0.004, 0.015
READ_BEYOND_SECONDS, DRY_SECONDS = 1.2, 0.1
PIECE = 2048
IS_SOUND = np.array([True, True, *(column % (WEIGHT + 1) != WEIGHT for column in range(STORED_FLOATS))])
"""For each column of the mix and the stored stems: False for a weight."""

Steer = Callable[[int, float, int], tuple[float, float]]
"""Lets sync correct each piece of the feed.

It is given the output frame on which the piece will be heard, the piece's place in seconds and its length in
frames. It returns the place and the speed that the piece should have.
"""

Align = Callable[[int, float], float]
"""Puts a jump on the beat.

Given the output frame on which a place will be heard, it returns a corrected place.
"""


@dataclass(frozen=True)
class Run:
    """From frame `index` of the feed on, the track is read from `seconds`, `step` seconds a frame."""

    index: int
    seconds: float
    step: float
    voice: Voice
    asked: bool = True
    """False for what a loop or sync planned, which is planned again whenever anything changes."""
    enters: float = -math.inf
    """Up to this place the track is silent, and its beats are counted in."""

    def seconds_at(self, index: int) -> float:
        return self.seconds + (index - self.index) * self.step


class FileDeck:
    """Plans and writes one deck's feed. Places are in seconds of the track.

    Only one thread at a time may call it, though any may read its properties.
    """

    def __init__(self, track: Track, shared: Shared, number: int, rate: float, delays: Delays) -> None:
        latency, self._click_delay = delays.splits[number], delays.splits[number] + delays.stems
        self.rate, self.speed, self.key_lock, self.repeat = rate, 1.0, False, False
        self.loop: tuple[float, float] | None = None
        self.steer: Steer | None = None
        self.jumps, self._gain = 0, Glide()
        self.choice: Choice = {}
        self._grid: Grid | None = None
        self._clicks_on = False
        self.track, self._sources = track, Sources(track, rate)
        self._shared, self._latency = shared, latency
        self._feed: Any = shared.struct.feeds[number]
        self._ring, self._stored = view(self._feed.samples), view(self._feed.stored, STORED_FLOATS)
        self._ticks = np.frombuffer(ffi.buffer(self._feed.ticks), np.uint8)
        self._runs = [Run(0, 0, 1 / rate, self._new_voice())]  # oldest first
        self._wants_replan = self._wants_speed = False
        self._fresh = 0  # The feed follows the plan up to here. Older audio after that is a reserve.
        self._primes = latency  # By this frame of the feed, the separator's look-ahead is full.

    @property
    def playing(self) -> bool:
        return bool(load(self._feed, "playing"))

    @property
    def position(self) -> float:
        """The place that is heard now."""
        index = max(load(self._feed, "read"), self._primes) - self._latency
        return self._run_at(index).seconds_at(index)

    @property
    def stems_heard(self) -> list[str]:
        """The stored stems that came with the sound at `position`."""
        frame = self._stored[(max(load(self._feed, "read"), self._primes) - self._latency) % FEED_FRAMES]
        return [name for name, columns in COLUMNS.items() if frame[columns][WEIGHT] > 0.5]

    @property
    def next_position(self) -> float:
        """The place that will be heard once any pending jump has been made."""
        run = next(run for run in reversed(self._runs) if run.asked or run is self._runs[0])
        return run.seconds if run.index > load(self._feed, "read") - self._latency else self.position

    @property
    def planned_speed(self) -> float:
        """The speed that the feed is being written at. It can lag `speed` by a moment."""
        return self._runs[-1].step * self.rate

    @property
    def enters(self) -> float:
        """Where a count-in ends. With none, it is before any place."""
        return self._runs[-1].enters

    @property
    def semitones(self) -> int:
        return self._sources.semitones

    @property
    def gain(self) -> float:
        """The gain in dB that the deck has, or is gliding to."""
        return self._gain.target

    @property
    def is_running_dry(self) -> bool:
        """Whether the decoder has fallen so far behind that the feed is about to end."""
        ready = self._fresh - load(self._feed, "read")
        return ready < DRY_SECONDS * self.rate and not self._is_decoded(self._fresh)

    @property
    def origin(self) -> int:
        """While it plays, the frame of the output on which the feed's first frame would have been heard."""
        starts, read = load(self._feed, "starts"), load(self._feed, "read")
        waits = self._shared.count("frames") <= starts
        return (starts - read if waits else load(self._feed, "lag")) + self._latency

    def at_frame(self, frame: int) -> tuple[float, float]:
        """The place and the speed that are planned for a frame of the output."""
        run = self._run_at(index := frame - self.origin)
        return run.seconds_at(index), run.step * self.rate

    @property
    def ended(self) -> bool:
        return self.track.whole and not (self.repeat or self.loop) and self.position >= self.track.seconds

    @property
    def finished(self) -> bool:
        return self.ended and not self.playing

    def load(self, track: Track, seconds: float) -> None:
        self.pause()
        self.track, self._sources, self.loop = track, Sources(track, self.rate, self.semitones), None
        self.choice = {}
        self.jump(seconds)

    def play(self) -> None:
        store(self._feed, "primed", self._primes)
        store(self._feed, "playing", True)

    def play_in_time(self) -> None:
        """Starts on a known frame, and stays silent until what `steer` has planned comes through."""
        store(self._feed, "starts", self._shared.count("frames") + round(START_SECONDS * self.rate))
        wait = START_SECONDS + MARGIN_SECONDS + self._latency / self.rate
        self.jump(self.position + wait * self.speed, enters=self.enters)
        self.play()

    def pause(self) -> None:
        store(self._feed, "playing", False)

    def jump(self, seconds: float, align: Align | None = None, enters: float = -math.inf) -> None:
        """Moves to a place. `enters` makes what lies before it a count-in.

        A paused deck fills its look-ahead from there, so that play starts right on it.
        """
        index = self.replan()
        seconds = align(index + self.origin, seconds) if align else seconds
        on_a_sample = round(seconds * self.track.sample_rate) / self.track.sample_rate
        self._ask(Run(index, on_a_sample, self.speed / self.rate, self._new_voice(), enters=enters))
        self.jumps += 1
        if not self.playing:
            self._primes = index + self._latency

    def skip(self, to: Callable[[float], float]) -> None:
        """Jumps from wherever it will be when the jump is heard."""
        if self.playing:
            self.jump(0, lambda frame, _: to(self._runs[-1].seconds_at(frame - self.origin)))
        else:
            self.jump(to(self.position))

    def realign(self, align: Align) -> None:
        index = self.replan()
        seconds = self._runs[-1].seconds_at(index)
        if abs(align(index + self.origin, seconds) - seconds) > FADE_SECONDS:
            self.jump(seconds, align)

    def set_speed(self, speed: float) -> None:
        self.speed, self._wants_speed = speed, True
        self.replan_soon()

    def replan_soon(self) -> None:
        """Replans as soon as the feed has enough of a lead.

        It suits a fader, which moves many times a second.
        """
        self._wants_replan = True
        self._replan_if_safe()

    def set_gain(self, decibels: float, seconds: float) -> None:
        """Glides to a gain. A paused deck fills its look-ahead again, so that it starts at the new level."""
        index = self.replan()
        frames = max(round(seconds * self.rate), 1) if self.playing else 1
        self._gain = self._gain.to(decibels, index, frames)
        if not self.playing:
            self.jump(self.position)

    def use_stems(self, choice: Choice) -> None:
        """Sets which stored stems it plays, wherever they are ready.

        Call it often: a paused deck fills its look-ahead again when they arrive, so its first hit has them.
        """
        if choice != self.choice:
            self.choice = choice
            self.replan()
        if not self.playing and self._primes <= (read := load(self._feed, "read")):
            here, ahead = self.position, AHEAD_SECONDS + PIECE / self.rate
            if self._runs[-1].voice.is_outdated(read - self._latency, choice, here, here + ahead):
                self.jump(here)

    def set_key(self, locked: bool, semitones: int) -> None:
        """Only a key that is locked can be shifted."""
        self.key_lock = locked
        if semitones != self.semitones:
            self._sources = Sources(self.track, self.rate, semitones)
        self._go_on(voice=self._new_voice())

    def set_click(self, grid: Grid | None, on: bool) -> None:
        """Gives it the beats to click on. While the click is off, only a count-in has them."""
        was, self._grid, self._clicks_on = (self._clicks_on and self._grid), grid, on
        if was != (on and grid):
            self.replan() if self.playing else self.jump(self.position)

    def set_loop(self, loop: tuple[float, float] | None) -> None:
        self.loop = loop
        self.replan()

    def set_repeat(self, repeat: bool) -> None:
        self.repeat = repeat
        self.replan()

    def replan(self) -> int:
        """Drops the plan from a safe distance ahead of the audio thread, and returns that frame."""
        read = load(self._feed, "read")
        safe = read + int(MARGIN_SECONDS * self.rate) if read else 0
        # A move that has not been heard yet still counts.
        self._fresh = index = max([min(self._fresh, safe), *(run.index for run in self._runs if run.asked)])
        self._runs = [run for run in self._runs if run.asked or run.index < index]
        self._runs[-1].voice.forget(index)
        return index

    def top_up(self) -> bool:
        """Writes one more piece of the feed, and returns False if none is needed or can be had."""
        self._replan_if_safe()
        read = load(self._feed, "read")
        if self._fresh < read:  # the audio thread has run into the reserve
            self._fresh = min(read + PIECE, load(self._feed, "written"))
        start = self._fresh
        if start >= read + self._latency + AHEAD_SECONDS * self.rate:
            return False
        if not self._is_decoded(start):
            return False
        count = self._plan(start)
        indices = np.arange(start, start + count)
        frames = self._render(self._runs[-1], start, count)
        frames *= np.where(IS_SOUND, 10 ** (self._gain.at(indices)[:, None] / 20), 1)
        self._ring[indices % FEED_FRAMES], self._stored[indices % FEED_FRAMES] = frames[:, :2], frames[:, 2:]
        self._write_clicks(self._runs[-1], start, count)
        self._fresh += count
        store(self._feed, "written", max(self._fresh, load(self._feed, "written")))
        if self._fresh >= self._primes:
            store(self._feed, "primed", self._primes)
        while len(self._runs) > 2 and self._runs[2].index < read - self._latency:
            self._runs = self._runs[1:]
        return True

    def _write_clicks(self, run: Run, start: int, count: int) -> None:
        ticks, last = np.zeros(count, np.uint8), math.inf if self._clicks_on else run.enters
        if self._grid:
            ticks[clicks_in(self._grid, run.seconds_at(start), run.step, count, last)] = 1
        self._ticks[(start + self._click_delay + np.arange(count)) % len(self._ticks)] = ticks

    def _replan_if_safe(self) -> None:
        lead = load(self._feed, "written") - load(self._feed, "read")
        if self._wants_replan and (lead > AHEAD_SECONDS / 2 * self.rate or not self.playing):
            self._go_on(step=self.speed / self.rate) if self._wants_speed else self.replan()
            self._wants_replan = self._wants_speed = False

    def _is_decoded(self, index: int) -> bool:
        needed = self._runs[-1].seconds_at(index) + READ_BEYOND_SECONDS
        return self.track.whole or needed <= self.track.seconds

    def _new_voice(self) -> Voice:
        return Voice(self._sources, self.key_lock)

    def _ask(self, run: Run) -> None:
        self._runs = [*(each for each in self._runs if each.index < run.index), run]

    def _go_on(self, **changes: Any) -> None:
        index = self.replan()
        run = self._runs[-1]
        self._ask(replace(run, index=index, seconds=run.seconds_at(index), asked=True, **changes))

    def _run_at(self, index: int) -> Run:
        runs = self._runs
        return next((run for run in reversed(runs) if run.index <= index), runs[0])

    def _plan(self, start: int) -> int:
        """Turns back at the end of a loop, and follows `steer`. Returns how many frames that holds for."""
        run, whole = self._runs[-1], self.repeat and self.track.whole and self.track.frames
        loop = self.loop or ((0, self.track.seconds) if whole else None)
        seconds = unbroken = run.seconds_at(start)
        step, slack, enters = run.step, 1e-4 * run.step, run.enters  # The slack is for rounding.
        if self.steer and self.playing:
            seconds, speed = self.steer(start + self.origin, seconds, PIECE)
            step = speed / self.rate
        if loop and seconds + slack >= loop[1]:
            seconds = loop[0] + (seconds + slack - loop[0]) % (loop[1] - loop[0]) - slack
            enters = -math.inf
        if (seconds, step) != (unbroken, run.step):
            voice = run.voice if seconds == unbroken else self._new_voice()
            self._runs.append(Run(start, seconds, step, voice, asked=False, enters=enters))
        return max(1, min(PIECE, math.ceil((loop[1] - seconds - slack) / step))) if loop else PIECE

    def _render(self, run: Run, start: int, count: int) -> Audio:
        """Renders frames of the feed, with a short fade wherever one voice gives way to the next.

        The voice that gives way may itself still be fading in, as when a jump comes at the turn of a loop.
        """
        fade = int(FADE_SECONDS * self.rate)
        audio = run.voice.render(
            start, count, run.seconds_at, run.step, self.choice if run.voice.track is self.track else {}
        )
        if run.seconds_at(start) < run.enters:
            early = run.enters - run.seconds_at(start) - run.step * np.arange(count)
            audio[:, IS_SOUND] *= (1 - early[:, None] / FADE_SECONDS).clip(0, 1)
        began = next(each.index for each in self._runs if each.voice is run.voice)
        frames, before = min(began + fade - start, count), self._run_at(began - 1)
        # Unless it is stretched, a track's own ends join as they are, so that a looped file is seamless.
        has_ended = before.seconds_at(began + 1) >= before.voice.track.seconds and not before.voice.stretcher
        is_cut = before.voice is not run.voice and not has_ended
        was_paused = began + self._latency == self._primes  # so nothing before it is heard
        if frames > 0 and is_cut and not was_paused:
            share = (start - began + np.arange(frames, dtype=np.float32))[:, None] / fade
            audio[:frames] = share * audio[:frames] + (1 - share) * self._render(before, start, frames)
        return audio
