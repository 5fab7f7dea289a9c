"""A track on a deck, with what is known of it.

Its cues and its analysis are guessed at once from its opening, and confirmed when all of it is decoded.
"""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from ..beats.grid import Grid
from ..core.children import Supervisor
from ..errors import UserError
from .analysis.cache import Analysis, analysis_in, analysis_of, guess_analysis, keep_analysis, keep_summary
from .cues.fingerprint import Fingerprint
from .cues.keeper import CueKeeper
from .cues.points import CueFile, CuePoints, guess_cues
from .stems.ahead import StemsAhead
from .track import LEAD_SECONDS, Track

WORKER = "rt_hpss.decks.analysis.analyser"
SAVE_SECONDS = 30  # On closing, the decoder gets this long to finish, so that new cues can be saved.


class LoadedTrack:
    """Opens a track, or with no path stands for an empty deck. `as_mix` is as for `read_track`.

    Raises UserError for a track whose opening cannot be played.
    """

    def __init__(self, path: Path | None, notify: Callable[[str], None], as_mix: bool = False) -> None:
        self.path, self._notify, self.opened_at = path, notify, time.monotonic()
        self.track = track = Track(path, notify, as_mix)
        crashed = "the analyser crashed or was killed; load the track again"
        self._analyser = Supervisor(WORKER, crashed, files=[track.samples.handle] if path else ())
        self.name = track.name
        self.artist, self.title = (track.tags.get(name, "") for name in ("artist", "title"))
        self.analysis: Analysis | None = None if path else Analysis()
        self.found_grid: Grid | None = None
        track.wait(LEAD_SECONDS)
        if fault := track.fatal_fault:
            track.close()
            raise fault
        self._guess, cues = None, CuePoints()
        self.stems_ahead: dict[str, StemsAhead] = {}
        """By the name of the method that makes them."""
        if path:
            identity = track.identity
            self._guess, cues = guess_cues(identity.mastered.result(), track.stated_seconds, self.name)
            self._take(guess_analysis(identity.played.result(), self.seconds, self.name))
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
        return self.cues.grid or self.found_grid

    @property
    def key(self) -> str:
        return self.track.tags.get("key") or (self.analysis.key if self.analysis else "")

    @property
    def is_unsure(self) -> bool:
        """Whether the grid wants checking by ear."""
        return bool(self.found_grid and self.analysis and not (self.analysis.sure or self.cues.grid))

    def close(self) -> None:
        """Closes the track, and returns once its cues are on the disk."""
        self._analyser.close()
        for ahead in list(self.stems_ahead.values()):
            ahead.close()
        self.keeper.close()
        if self.keeper.has_edits:
            self._thread.join(SAVE_SECONDS)
            if self.keeper.has_edits:
                self._notify(f"the new cues of {self.name} could not be kept")
        self.track.close()

    def _take(self, found: Analysis | None) -> None:
        self.found_grid = found.grid_for(self.track.tags) if found else None
        self.analysis = found

    def _keep(self) -> None:
        if not (self.path and self.track.wait()):
            return
        mastered, played = self.track.identity.mastered.result(), self.track.identity.played.result()
        if self._guess and not self.track.is_read_through:  # A pulled stick must not part it from its cues.
            mastered = played = self._guess
        threading.Thread(target=self._analyse, args=[played], name="analysis", daemon=True).start()
        self.keeper.keep(CueFile(mastered, self.name, self.track.earlier_cues), on_saved=self._summarise)

    def _analyse(self, track: Fingerprint) -> None:
        if (found := analysis_of(track)) != self.analysis:
            self._take(found)
        no_grid = f"no beat was found in {self.name}; tap or type its tempo to sync it"
        try:
            if not found:
                self._take(self._ask(track))
        except UserError as error:
            self._take(Analysis())
            no_grid = f"{self.name} could not be analysed: {error}, or tap or type its tempo"
        self._summarise()
        if self._analyser.closing.is_set():
            return
        if not self.grid:
            self._notify(no_grid)
        elif self.is_unsure:
            self._notify(f"the grid of {self.name} is unsure; check it by ear before you sync")

    def _summarise(self) -> None:
        if self.track.is_complete and self.analysis:
            seconds = round(self.track.seconds, 3)
            keep_summary(self.track.place, seconds, self.grid, not self.is_unsure, self.analysis.key)

    def _ask(self, track: Fingerprint) -> Analysis:
        self._analyser.start(samples=self.track.samples)
        found = analysis_in(self._analyser.answer())
        self._analyser.stop()
        if self.track.is_complete:
            keep_analysis(track, found, self.name)
        return found
