"""Holds one deck, the follower, to the tempo and the phase of the other."""

import math

from ..decks.playback.beat import Beat, FileBeat
from ..decks.playback.transport import Transport

SNAP_SECONDS, MOST_CORRECTION = 0.012, 0.04
EXACT_SECONDS, GENTLE_SECONDS = 0.2, 1.0  # An error of phase falls to a third in this time.


def _wrapped(beats: float, cycle: float) -> float:
    return (beats + cycle / 2) % cycle - cycle / 2


class Sync:
    """One follower locked to one leader. A change of roles makes a new one."""

    def __init__(self, follower: Transport, leader: Beat) -> None:
        self._follower, self._own, self._leader = follower, FileBeat(follower), leader
        self._ratio = 1.0  # The follower's beats for each of the leader's, so that half time stays so.
        self._offset = 0.0  # How many of its beats the DJ has nudged the follower by.
        self._locked = False
        self._plans: object = None
        self.tick(0)
        follower.file.steer = self._steer

    def release(self) -> None:
        self._follower.file.steer = None
        self._follower.pitch.set_speed(self._follower.pitch.speed)

    def tick(self, seconds: float) -> None:
        """Takes the leader's tempo, and plans the follower again if either deck's future has changed."""
        follower, ours, theirs = self._follower, self._follower.bpm, self._leader.bpm
        # A deck that plays keeps its tempo while the other is paused, or is given a new track.
        if ours and theirs and (self._leader.playing or not self._own.playing):
            natural = ours / follower.pitch.speed
            if not (self._locked and 0.66 < theirs * self._ratio / natural < 1.5):
                self._ratio = 2.0 ** round(math.log2(natural / theirs))
            # Steering sets the true speed, piece by piece, so this needs no new plan.
            follower.pitch.set_speed(theirs * self._ratio / natural, at_once=False)
            bend = min(max(follower.pitch.bend, -MOST_CORRECTION), MOST_CORRECTION)
            self._offset += bend * seconds * ours / 60
        if (plans := (self._own.plan, self._leader.plan, self._leader.speed, self._offset)) != self._plans:
            self._plans = plans
            follower.file.replan_soon()
        else:
            self._locked = bool(ours and theirs and self._own.playing and self._leader.playing)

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

    def _cycle(self) -> float:
        return min(self._own.cycle, self._leader.cycle * self._ratio)

    def _steer(self, frame: int, seconds: float, frames: int) -> tuple[float, float]:
        follower, grid, lead = self._follower, self._follower.grid, self._leader.at(frame, frames)
        if not (grid and lead):
            return seconds, follower.file.speed
        due = self.align_follower(frame, seconds)
        if abs(due - seconds) > SNAP_SECONDS * (1 if self._leader.is_exact or not self._locked else 4):
            seconds = due
        end = grid.seconds_at(grid.beat_at(due) + lead[1] * self._ratio)
        speed = (end - due) * follower.file.rate / frames
        correction = (due - seconds) / (EXACT_SECONDS if self._leader.is_exact else GENTLE_SECONDS)
        return seconds, speed + min(max(correction, -MOST_CORRECTION), MOST_CORRECTION)
