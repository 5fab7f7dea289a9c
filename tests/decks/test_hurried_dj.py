"""Random presses, loads and jumps on two decks, also while their tracks decode."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from deck_bench import cue_file, keep_cues
from harness import RATE, wait_for
from library import save
from sounds import click, tone

from rt_hpss.beats.grid import Grid
from rt_hpss.session.decks import other_deck

SECONDS, STEPS, LOOK_SECONDS = 14, 150, 0.02
START_SECONDS = 0.16  # in which a deck fills its look-ahead, or waits for the other's beat
SAVED = (3.0, 9.5, None, 12.0)
HELD = ["cue", "cue", "nudge_back", "nudge_forward", *(f"hot_cue_{n}" for n in (1, 2, 3, 4))]
PRESSED = [
    "loop_in",
    "loop_out",
    "reloop",
    "loop_halve",
    "loop_double",
    "beat_jump_back",
    "beat_jump_forward",
]
PRESSED += ["clear.hot_cue_1", "grid.later"]
SWITCHED = ["play", "play", "play", "play", "loop", "sync", "sync", "key_lock", "repeat"]


class Tempos:
    """Checks that a lit Sync follows, and that a deck which has been heard changes tempo only when asked."""

    def __init__(self, s):
        self.set, self.decks = s, s.deck_manager.transports
        self.before, self.heard, self.asked = {}, set(), set()
        self.checked = Counter()
        s.store.subscribe(self.moved)

    def moved(self, id, number, source):
        deck, _, control = id.partition(".")
        if control == "pitch" or (control == "sync" and number):
            self.asked.add(deck)
        if control == "pitch" and self.set.store.get(f"{(other := other_deck(deck))}.sync"):
            moves_both = self.decks[deck].file.playing or not self.decks[other].file.playing
            self.asked |= {other} if moves_both else set()
        if source is None:  # What the decks set themselves is only part of a step.
            self.check()

    def check(self):
        s, on_air = self.set, self.set.deck_manager.on_air()
        for deck, ours in self.decks.items():
            theirs, is_lit = self.decks[other_deck(deck)], s.store.get(f"{deck}.sync")
            if is_lit and theirs.file.playing:
                octaves = math.log2(ours.bpm / theirs.bpm)
                assert octaves == pytest.approx(round(octaves), abs=1e-6), f"deck {deck} does not follow"
                self.checked["lit"] += 1
            loaded, bpm, was_on_air = self.before.get(deck, (None, None, False))
            if loaded is not ours.loaded or deck in self.asked:
                self.heard.discard(deck)
            elif (was_on_air and deck in on_air) or (deck in self.heard and not theirs.file.playing):
                assert ours.bpm == pytest.approx(bpm), f"deck {deck} changed its tempo unasked"
                self.checked["held"] += is_lit
            self.heard |= {deck} if ours.file.playing else set()
            self.before[deck] = ours.loaded, ours.bpm, deck in on_air
        self.asked.clear()


class Night:
    def __init__(self, decks, disk, folder, seed):
        self.random, self.disk, self.tracks = random.Random(seed), disk, []
        for number, bpm in enumerate((120, 126, 97)):
            sound = tone(170 + 53.7 * number, SECONDS, level=0.3)
            sound[-480:] *= np.linspace(1, 0, 480)[:, None]
            self.tracks.append(path := save(folder / f"{number}.wav", sound))
            keep_cues(path, *SAVED, cue=6.0, grid=Grid.at_tempo(bpm, 0))
        self.set = decks(*self.tracks[:2], analysed=False)
        self.meant = dict(zip("ab", self.tracks, strict=False))
        self.asked, self.heard, self.silent = set(), [], dict.fromkeys("ab", 0.0)
        self.played, self.tempos = 0.0, Tempos(self.set)

    def act(self, deck):
        choose, s = self.random.choice, self.set
        match choose(["held", "held", "pressed", "pressed", "switched", "switched", "switched", "moved"]):
            case "held":
                s.store.set(f"{deck}.{(control := choose(HELD))}", "on")
                if control == "cue" and not s.deck_manager.transports[deck].file.playing:
                    self.asked.add((self.meant[deck], control))
                self.listen(choose([0, 0.02, 0.2]))
                s.store.set(f"{deck}.{control}", "off")
            case "pressed":
                s.press(f"{deck}.{(control := choose(PRESSED))}")
                self.asked.add((self.meant[deck], control))
            case "switched":
                id = f"{deck}.{choose(SWITCHED)}"
                s.store.set(id, int(not s.store.get(id) or self.random.random() < 0.5))
            case "moved":
                control, low, high = choose(
                    [("seek", 0, 1), ("seek", 0, 1), ("pitch", -16, 16), ("jog", -64, 64)]
                )
                value = self.random.uniform(low, high)
                s.store.set(f"{deck}.{control}", round(value) if control == "jog" else value)

    def load(self, deck):
        self.meant[deck] = self.random.choice(self.tracks)
        self.disk.hold_back(0)
        opened = self.disk.opened
        self.set.loader.load(deck, self.meant[deck])
        wait_for(lambda: self.disk.opened > opened)
        for _ in range(self.random.randrange(4)):
            self.act(deck)
        self.disk.let_through(3)
        self.set.wait_for_loads()
        self.tempos.check()

    def listen(self, seconds):
        s = self.set
        for _ in range(round(seconds / LOOK_SECONDS)):
            start = s.shared.count("frames")
            self.heard.append(s.run(LOOK_SECONDS))
            self.tempos.check()
            for number, (deck, transport) in enumerate(s.deck_manager.transports.items()):
                says_it_plays = s.store.get(f"{deck}.play") and transport.file.position >= 0
                sounds = s.shared.peak(number, start, s.shared.count("frames")) > 0.01
                self.silent[deck] = (self.silent[deck] + LOOK_SECONDS) * bool(says_it_plays and not sounds)
                self.played += LOOK_SECONDS * sounds
                assert self.silent[deck] < START_SECONDS, f"deck {deck} is silent at {start / RATE} s"


@pytest.mark.parametrize("seed", [0, 1, 11])  # The last one jumps at the turn of a loop.
def test_no_cue_is_lost_nothing_clicks_a_playing_deck_is_heard_and_sync_holds(decks, disk, tmp_path, seed):
    night = Night(decks, disk, tmp_path, seed)
    for _ in range(STEPS):
        deck, chance = night.random.choice("ab"), night.random.random()
        night.load(deck) if chance < 0.08 else night.act(deck)
        if 0.5 < chance < 0.6:
            night.set.store.set("crossfader", night.random.choice([-1, 0, 1]))
        if chance > 0.85:
            disk.let_through(night.random.choice([0.5, 2, 6]))
        night.listen(night.random.choice([0, 0, 0.02, 0.06, 0.3]))
    disk.let_through()
    night.set.deck_manager.close()

    assert night.played > 3 and min(night.tempos.checked["lit"], night.tempos.checked["held"]) > 10
    assert click(np.concatenate(night.heard)) < 5e-3
    assert night.set.shared.count("dropouts") == 0
    for path in night.tracks:
        cues = cue_file(path).read()
        assert cues.hot_cues[1::2] == SAVED[1::2]
        assert cues.hot_cues[0] == SAVED[0] or (path, "clear.hot_cue_1") in night.asked
        assert cues.cue == 6 or (path, "cue") in night.asked
        assert cues.grid.times[0] == 0 or (path, "grid.later") in night.asked
