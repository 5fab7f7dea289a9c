"""A track on a deck, with what is known of it.

Its cues and its analysis are guessed at once from its opening, and confirmed when all of it is decoded.
"""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from ..beats.grid import Grid
from ..core.child import Child
from ..core.stems import DRUMS
from ..errors import UserError
from ..files.own_stems import is_track
from ..files.tracks import Block
from .analysis.cache import Analysis, analysis_in, analysis_of, guess_analysis, keep_analysis, keep_summary
from .cues.fingerprint import Fingerprint
from .cues.keeper import CueKeeper
from .cues.points import CueFile, CuePoints, guess_cues
from .identity import Identity
from .stems.ahead import StemsAhead
from .track import LEAD_SECONDS, Track

WORKER = "rt_hpss.decks.analysis.analyser"
SAVE_SECONDS = 30  # that the decoder is given at the end, so that new cues can be kept


class LoadedTrack:
    """With no path, the deck is empty. Raises UserError for a track whose opening cannot be played.
    `as_mix` is as for `read_track`."""

    def __init__(self, path: Path | None, notify: Callable[[str], None], as_mix: bool = False) -> None:
        self.path, self._notify, self._as_mix = path, notify, as_mix
        self._identity: Identity | None = None
        self._child: Child | None = None
        self._lock, self._closing = threading.Lock(), False
        self.track = track = Track(path, notify, self._hear, as_mix)
        self.name = track.name
        self.artist, self.title, self.key = (track.tags.get(name, "") for name in ("artist", "title", "key"))
        self.analysis: Analysis | None = None if path else Analysis()
        self._found_grid: Grid | None = None
        track.wait(LEAD_SECONDS)
        if fault := track.fatal_fault:
            track.close()
            raise fault
        self._guess, cues = None, CuePoints()
        self.stems_ahead: StemsAhead | None = None
        if path and (identity := self._identity):
            self._guess, cues = guess_cues(identity.mastered.result(), track.stated_seconds, self.name)
            self._take(guess_analysis(identity.played.result(), self.seconds, self.name))
            if DRUMS not in track.brings:
                self.stems_ahead = StemsAhead(path, as_mix, track, lambda: identity.digest, notify)
        self.keeper = CueKeeper(cues, notify)
        self._thread = threading.Thread(target=self._keep, name="cues", daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> float:
        return self.track.expected_seconds

    @property
    def cues(self) -> CuePoints:
        return self.keeper.cues

    @property
    def grid(self) -> Grid | None:
        return self.cues.grid or self._found_grid

    @property
    def is_unsure(self) -> bool:
        """Whether the grid wants checking by ear."""
        return bool(self._found_grid and self.analysis and not (self.analysis.sure or self.cues.grid))

    def close(self) -> None:
        """Returns once its cues are on the disk."""
        with self._lock:
            self._closing = True
            if self._child:
                self._child.process.kill()
        if self.stems_ahead:
            self.stems_ahead.close()
        self.keeper.close()
        if self.keeper.has_edits:
            self._thread.join(SAVE_SECONDS)
            if self.keeper.has_edits:
                self._notify(f"the new cues of {self.name} could not be kept")
        self.track.close()

    def _hear(self, block: Block, sample_rate: int) -> None:
        self._identity = self._identity or Identity(sample_rate)
        self._identity.process(block)

    def _take(self, found: Analysis | None) -> None:
        self._found_grid = found.grid_for(self.track.tags) if found else None
        self.analysis = found

    def _keep(self) -> None:
        if not (self.track.wait() and self.path and self._identity):
            return
        track, played = self._identity.mastered.result(), self._identity.played.result()
        if self._guess and not self.track.is_read_through:  # a pulled stick must not part it from its cues
            track = played = self._guess
        threading.Thread(target=self._analyse, args=(self.path, played), name="analysis", daemon=True).start()
        self.keeper.keep(CueFile(track, self.name))
        self._summarise(self.path, track)

    def _analyse(self, path: Path, track: Fingerprint) -> None:
        if (found := analysis_of(track)) != self.analysis:
            self._take(found)
        no_grid = f"no beat was found in {self.name}; tap or type its tempo to sync it"
        try:
            if not found:
                self._take(self._ask(path, track))
        except (UserError, OSError) as error:
            self._take(Analysis())
            no_grid = f"{self.name} could not be analysed: {error}, or tap or type its tempo"
        self._summarise(path, track)
        if self._closing:
            return
        if not self.grid:
            self._notify(no_grid)
        elif self.is_unsure:
            self._notify(f"the grid of {self.name} is unsure; check it by ear before you sync")

    def _summarise(self, path: Path, track: Fingerprint) -> None:
        if self.track.is_read_through and self.grid:
            keep_summary(path, track.seconds, self.grid)

    def _ask(self, path: Path, track: Fingerprint) -> Analysis:
        with self._lock:
            if self._closing or not is_track(path):  # a pipe cannot be read again
                return Analysis()
            self._child = child = Child(WORKER)
        child.send(path=os.path.realpath(path), as_mix=self._as_mix)
        answer = child.receive() or {"error": "the analyser crashed or was killed; load the track again"}
        child.close()
        if "error" in answer:
            raise UserError(answer["error"])
        found = analysis_in(answer)
        if abs(found.seconds - track.seconds) < 1:  # or the stick was pulled
            keep_analysis(track, found, self.name)
        return found
