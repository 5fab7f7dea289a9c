"""Holds one deck, the follower, to the tempo and the phase of the other."""

import math

from ..decks.playback.beat import Beat, FileBeat
from ..decks.playback.transport import Transport

SNAP_SECONDS, MOST_CORRECTION = 0.012, 0.04
EXACT_SECONDS, GENTLE_SECONDS = 0.2, 1.0  # An error of phase falls to a third in this time.
IN_STEP, SLOWEST, FASTEST = 0.07, 0.5, 2  # The first is in octaves, and the others are speeds.


def _wrapped(beats: float, cycle: float) -> float:
    return (beats + cycle / 2) % cycle - cycle / 2


class Sync:
    """One follower locked to one leader. A change of roles makes a new one."""

    def __init__(self, follower: Transport, leader: Beat) -> None:
        self._follower, self._own, self._leader = follower, FileBeat(follower), leader
        self._ratio = 1.0  # The follower's beats for each of the leader's, so that half time stays so.
        self._offset = 0.0  # How many of its beats the DJ has nudged the follower by.
        self.is_following = self._locked = False
        self._plans: object = None
        follower.file.steer = self._steer

    def take_over(self, before: "Sync") -> None:
        """Goes on from a sync with the roles the other way round, so that neither deck moves."""
        self._ratio, self._offset = 1 / before._ratio, -before._offset / before._ratio
        self.is_following, self._locked = before.is_following, before._locked

    def release(self) -> None:
        self._follower.file.steer = None
        self._follower.pitch.set_speed(self._follower.pitch.speed)

    @property
    def gap(self) -> float:
        """The fraction by which following would change the follower's tempo."""
        ours, theirs = self._follower.bpm, self._leader.bpm
        return abs(theirs * self._ratio_for(ours, theirs) / ours - 1) if ours and theirs else 0

    def tick(self, seconds: float, follows: bool) -> None:
        """Takes the leader's tempo if it `follows`, and plans again if either deck's future has changed."""
        follower, ours, theirs = self._follower, self._follower.bpm, self._leader.bpm
        self.is_following = bool(follows and ours and theirs)
        if follows and ours and theirs:
            self._ratio = self._ratio_for(ours, theirs)
            # Steering sets the true speed, piece by piece, so this needs no new plan.
            follower.pitch.set_speed(follower.pitch.speed * theirs * self._ratio / ours, at_once=False)
            bend = min(max(follower.pitch.bend, -MOST_CORRECTION), MOST_CORRECTION)
            self._offset += bend * seconds * ours / 60
        plans = self._own.plan, self._leader.plan, self._leader.speed, self._offset, self.is_following
        if plans != self._plans:
            self._plans = plans
            follower.file.replan_soon()
        else:
            self._locked = self.is_following and self._own.playing and self._leader.playing

    def align_follower(self, frame: int, seconds: float) -> float:
        """Returns the follower's nearest place to `seconds` that is in phase on that output frame."""
        grid, lead = self._follower.grid, self._leader.at(frame, 0)
        if not (grid and lead):
            return seconds
        beat = grid.beat_at(seconds)
        return grid.seconds_at(beat + _wrapped(lead[0] * self._ratio + self._offset - beat, self._cycle()))

    def align_leader(self, leader: Transport, frame: int, seconds: float) -> float:
        """Does the same for the leader, so that its jump does not make the follower jump."""
        grid, own = leader.grid, self._own.at(frame, 0)
        if not (grid and own):
            return seconds
        beat = grid.beat_at(seconds)
        slip = _wrapped(own[0] - self._offset - beat * self._ratio, self._cycle())
        return grid.seconds_at(beat + slip / self._ratio)

    def _ratio_for(self, ours: float, theirs: float) -> float:
        """Returns the power of two that bends the follower's track least.

        One that is in step already stays so, or a deck on air could drop to half its tempo.
        """
        octaves, natural = math.log2(ours / theirs), ours / self._follower.pitch.speed
        is_in_step = (self._locked and self._leader.is_exact) or abs(_wrapped(octaves, 1)) < IN_STEP
        kept = 2.0 ** round(octaves)
        if is_in_step and SLOWEST < theirs * kept / natural < FASTEST:
            return kept
        return 2.0 ** round(math.log2(natural / theirs))

    def _cycle(self) -> float:
        return min(self._own.cycle, self._leader.cycle * self._ratio)

    def _steer(self, frame: int, seconds: float, frames: int) -> tuple[float, float]:
        follower, grid, lead = self._follower, self._follower.grid, self._leader.at(frame, frames)
        if not (grid and lead and self.is_following):
            return seconds, follower.file.speed
        due = self.align_follower(frame, seconds)
        if abs(due - seconds) > SNAP_SECONDS * (1 if self._leader.is_exact or not self._locked else 4):
            seconds = due
        end = grid.seconds_at(grid.beat_at(due) + lead[1] * self._ratio)
        speed = (end - due) * follower.file.rate / frames
        correction = (due - seconds) / (EXACT_SECONDS if self._leader.is_exact else GENTLE_SECONDS)
        return seconds, speed + min(max(correction, -MOST_CORRECTION), MOST_CORRECTION)
