"""A track on a deck, with what is known of it. That arrives in the background, while it plays."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from queue import SimpleQueue

from ..beats.grid import Grid
from ..core.child import Child
from ..core.samples import Audio
from ..errors import UserError
from . import track_store
from .fingerprint import Fingerprint, Fingerprinter
from .track import Track
from .track_store import Analysis, CuePoints

WORKER = "rt_hpss.decks.analysis"


class LoadedTrack:
    """With no path, the deck is empty."""

    def __init__(self, path: Path | None, notify: Callable[[str], None]) -> None:
        self.path, self.cues, self._notify = path, CuePoints(), notify
        self.analysis: Analysis | None = None
        self.recalled = False
        """Whether the cues that were kept have been looked for."""
        self._printer: Fingerprinter | None = None
        self._child: Child | None = None
        self._is_edited = False
        self._lock, self._closing, self._edits = threading.Lock(), False, SimpleQueue[bool]()
        self.track = Track(path, notify, self._hear)
        self.name = self.track.name
        self._keeper = threading.Thread(target=self._keep, name="cues", daemon=True)
        self._keeper.start()

    @property
    def seconds(self) -> float:
        return self.track.expected_seconds

    @property
    def grid(self) -> Grid | None:
        return self.cues.grid or (self.analysis.grid if self.analysis else None)

    def set_cues(self, cues: CuePoints) -> None:
        with self._lock:
            self.cues, self._is_edited = cues, True
        self._edits.put(True)

    def close(self) -> None:
        """Returns once its cues are on the disk."""
        with self._lock:
            self._closing = True
            if self._child:
                self._child.process.kill()
        self._edits.put(False)
        if self._is_edited:
            self._keeper.join(5)
        self.track.close()

    def _hear(self, block: Audio, sample_rate: int) -> None:
        self._printer = self._printer or Fingerprinter(sample_rate)
        self._printer.hear(block)

    def _keep(self) -> None:
        if not (self.track.wait() and self.path and self._printer):
            return
        track = self._printer.result()
        self._recall(track)
        threading.Thread(target=self._analyse, args=(self.path, track), name="analysis", daemon=True).start()
        while self._edits.get():
            try:
                track_store.keep_cues(track, self.cues, self.name)
                track_store.keep_summary(self.path, track.seconds, self.grid)
            except UserError as error:
                self._notify(str(error))

    def _recall(self, track: Fingerprint) -> None:
        """CuePoints that the DJ has made meanwhile stay."""
        try:
            kept = track_store.cues_of(track)
        except UserError as error:
            self._notify(str(error))
            return
        with self._lock:
            times = zip((self.cues.cue, *self.cues.hot_cues), (kept.cue, *kept.hot_cues), strict=True)
            cue, *hot_cues = (old if new is None else new for new, old in times)
            self.cues, self.recalled = CuePoints(cue, tuple(hot_cues), kept.grid), True

    def _analyse(self, path: Path, track: Fingerprint) -> None:
        found = track_store.analysis_of(track)
        with suppress(OSError):
            found = found or self._ask(path, track)
        if found:
            self.analysis = found
            track_store.keep_summary(path, track.seconds, self.grid)
        if not (self.grid or self._closing):
            self._notify(f"no beat was found in {self.name}, so it cannot sync, and loops go by the tempo")

    def _ask(self, path: Path, track: Fingerprint) -> Analysis | None:
        with self._lock:
            if self._closing or not os.path.isfile(path):  # a pipe cannot be read again
                return None
            self._child = child = Child(WORKER)
        child.send(path=os.path.realpath(path), **asdict(track))
        answer = child.receive() or {}
        child.close()
        return track_store.analysis_in(answer) if "waveform" in answer else Analysis(None, "", 1)
