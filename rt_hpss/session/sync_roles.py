"""Decides which deck follows the other, as the Sync buttons and the decks change."""

from functools import partial

from .decks import Decks, other_deck
from .sync import Sync

LEAP = 0.05  # A live deck whose tempo changes by more than this has another record on.


class SyncRoles:
    def __init__(self, decks: Decks) -> None:
        self._decks, self._follower = decks, ""
        self._sync: Sync | None = None
        self._followed_bpm: float | None = None

    def follow(self, deck: str) -> None:
        """Makes a deck the follower. An empty name turns sync off."""
        transports, beats = self._decks.transports, self._decks.beats
        if self._sync:
            self._sync.release()
        self._sync, self._follower, self._followed_bpm = None, "", None
        for transport in transports.values():
            transport.align = None
        if deck and (other := other_deck(deck)) in beats:
            self._sync, self._follower = Sync(transports[deck], beats[other]), deck
            transports[deck].align = self._sync.align_follower
            if leader := transports.get(other):
                leader.align = partial(self._sync.align_leader, leader)

    def set_control(self, deck: str, control: str, number: float) -> None:
        """Changes the follower for a Sync button or a pitch fader. It runs before the deck gets the move."""
        if control == "sync" and (number or deck == self._follower):
            self.follow(deck if number else "")
        elif control == "pitch" and deck == self._follower and self._decks.get(other_deck(deck), "sync"):
            self.follow(other_deck(deck))  # With both in sync, either pitch fader moves both.
            self._decks.show(deck, control, number)

    def start(self, deck: str) -> None:
        """Starts a deck. If it is synced it becomes the follower, so that the deck on air never lurches."""
        decks, other = self._decks, other_deck(deck)
        is_joining = other in decks.beats and decks.beats[other].playing
        if decks.get(other, "sync") and decks.is_on_air(other):
            decks.show(deck, "sync", 1)
        if decks.get(deck, "sync") and self._follower != deck and is_joining:
            self.follow(deck)
        if self._follower == deck and is_joining and decks.beats[other].bpm and decks.beats[deck].bpm:
            decks.transports[deck].file.play_in_time()
        else:
            decks.transports[deck].file.play()

    def tick(self, seconds: float) -> None:
        if seconds:
            self._refuse_a_leap()
        if self._sync:
            self._sync.tick(seconds)

    def _refuse_a_leap(self) -> None:
        decks, deck = self._decks, self._follower
        if not self._sync or (leader := decks.beats[other_deck(deck)]).is_exact:
            return
        before, self._followed_bpm = self._followed_bpm, leader.bpm or self._followed_bpm
        if before and leader.bpm and abs(leader.bpm / before - 1) > LEAP and decks.is_on_air(deck):
            self.follow("")
            decks.show(deck, "sync", 0)
            decks.notify(f"deck {deck.upper()} is out of sync, since the live deck has a new tempo")
