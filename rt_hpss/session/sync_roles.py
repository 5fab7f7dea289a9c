"""Decides, from the Sync lights and the state of each deck, which deck follows the other and when."""

from collections.abc import Iterable
from enum import Enum, IntEnum, auto
from functools import partial
from typing import NamedTuple

from ..engine.mixer import DECKS
from .decks import Decks, other_deck
from .sync import Sync

LIVE_LEAP = 0.05  # A live deck whose tempo is this far off has another record on.
FILE_LEAP = 0.001


class State(IntEnum):
    """The state of a file deck. With both lit, the one in the later state leads."""

    CUED = auto()
    """Paused, and not played since its track was loaded or its Sync was pressed."""
    PAUSED = auto()
    OFF_AIR = auto()
    ON_AIR = auto()


class Action(Enum):
    FOLLOW = auto()
    """It takes the other deck's tempo, and while both play its beat too."""
    HOLD = auto()
    """It keeps its tempo."""
    LEAD = auto()
    """It keeps its tempo, and the other deck's Sync is lit."""


class Rule(NamedTuple):
    other_is_paused: Action
    other_starts: Action
    other_plays: Action


RULES = {
    State.CUED: Rule(Action.FOLLOW, Action.FOLLOW, Action.FOLLOW),
    State.PAUSED: Rule(Action.HOLD, Action.FOLLOW, Action.FOLLOW),
    State.OFF_AIR: Rule(Action.HOLD, Action.FOLLOW, Action.FOLLOW),
    State.ON_AIR: Rule(Action.HOLD, Action.LEAD, Action.FOLLOW),
}
"""What a deck whose Sync is lit does, by its own state."""


class SyncRoles:
    def __init__(self, decks: Decks) -> None:
        self._decks, self._follower = decks, ""
        self._sync: Sync | None = None
        self._played: set[str] = set()
        self._lit: dict[str, State] = {}
        self._may_leap = False  # The DJ has asked the follower to join, and it has not had a tempo to take.
        self._moves_both = False  # The leader's pitch is being moved, and a paused follower is in step.

    def begin(self, resumed: Iterable[str]) -> None:
        """Takes up the lights that a set starts with. The `resumed` decks count as having played."""
        self._played = set(resumed)
        self._assign(DECKS[-1], afresh=True)
        self.tick(0)

    def on_load(self, deck: str) -> None:
        self._played.discard(deck)
        self._assign(deck, afresh=True)
        self.tick(0)

    def set_control(self, deck: str, control: str, number: float) -> None:
        """Changes the roles for a Sync button or a pitch fader. It runs before the deck gets the move."""
        decks, other = self._decks, other_deck(deck)
        if control == "sync" and number:
            self._played.discard(deck)
            self._assign(deck, afresh=True)
        elif control == "pitch" and self._sync:
            plays, other_plays = decks.beats[deck].playing, decks.beats[other].playing
            # With both lit, either fader moves both, but a paused deck's never moves one that plays.
            if len(self._lit) == 2 and (plays or not other_plays):
                self._pair(other)
                decks.show(deck, control, number)
            self._moves_both = deck != self._follower and not other_plays and self._sync.gap < FILE_LEAP

    def start(self, deck: str) -> None:
        """Starts a deck, on the other's beat if it is to follow."""
        decks, other = self._decks, other_deck(deck)
        if decks.get(other, "sync") and RULES[self._state(other)].other_starts is Action.LEAD:
            decks.show(deck, "sync", 1)
        self.tick(0)
        if self._follower == deck and decks.beats[other].playing:
            self._may_leap = True
            if decks.beats[other].bpm and decks.beats[deck].bpm:
                decks.transports[deck].file.play_in_time()
                return
        decks.transports[deck].file.play()

    def tick(self, seconds: float) -> None:
        decks = self._decks
        self._played |= {deck for deck in decks.transports if decks.beats[deck].playing}
        if self._lit_states() != self._lit:
            self._assign(self._follower)
        if not (sync := self._sync):
            return
        state, leader = self._lit[self._follower], decks.beats[other_deck(self._follower)]
        action = RULES[state].other_plays if leader.playing else RULES[state].other_is_paused
        follows, self._moves_both = action is Action.FOLLOW or self._moves_both, False
        if follows and state is State.ON_AIR and not self._may_leap and self._is_leap(sync):
            self._put_out(self._follower, "is out of sync, since the other deck has a new tempo")
            self._assign(self._follower)
            return
        sync.tick(seconds, follows)
        # A live deck cannot be told from a paused one until its beat has been found.
        plays_alone = state > State.PAUSED and leader.is_exact and not leader.playing
        if sync.is_following or plays_alone:
            self._may_leap = False

    def _is_leap(self, sync: Sync) -> bool:
        """Whether the leader's tempo is news: a new record, or a track whose grid has only now been found."""
        if self._decks.beats[other_deck(self._follower)].is_exact:
            return not sync.is_following and sync.gap > FILE_LEAP
        return sync.gap > LIVE_LEAP

    def _state(self, deck: str) -> State:
        if self._decks.beats[deck].playing:
            return State.ON_AIR if self._decks.is_on_air(deck) else State.OFF_AIR
        return State.PAUSED if deck in self._played else State.CUED

    def _lit_states(self) -> dict[str, State]:
        return {deck: self._state(deck) for deck in self._decks.transports if self._decks.get(deck, "sync")}

    def _put_out(self, deck: str, why: str) -> None:
        self._decks.show(deck, "sync", 0)
        self._decks.notify(f"deck {deck.upper()} {why}")

    def _assign(self, preferred: str, afresh: bool = False) -> None:
        """Makes the lit deck in the earlier state the follower, or in a tie the `preferred` one."""
        for deck in self._lit_states():
            if other_deck(deck) not in self._decks.beats:
                self._put_out(deck, "has no other deck to sync to; start with two tracks or more")
        self._lit = lit = self._lit_states()
        self._pair(min(lit, key=lambda deck: (lit[deck], deck != preferred), default=""), afresh)

    def _pair(self, deck: str, afresh: bool = False) -> None:
        """Makes a deck the follower, or with no name none. `afresh` drops a nudge, and allows a leap."""
        if deck == self._follower and not afresh:
            return
        transports, before = self._decks.transports, self._sync
        if before:
            before.release()
        self._sync, self._follower, self._may_leap = None, deck, afresh
        for transport in transports.values():
            transport.align = None
        if deck:
            self._sync = sync = Sync(transports[deck], self._decks.beats[other_deck(deck)])
            if before and not afresh:
                sync.take_over(before)
            transports[deck].align = sync.align_follower
            if leader := transports.get(other_deck(deck)):
                leader.align = partial(sync.align_leader, leader)
