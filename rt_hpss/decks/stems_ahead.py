"""Gives a deck's track the whole-file separator's drums, from the playhead on.

A thread takes each block from the cache, or has a child make it first. It copies them beside the track's own
samples, so nothing that happens to the cache afterwards can be heard.
"""

import math
import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from ..core.child import Child
from ..core.samples import Audio
from ..core.stems import DRUMS
from ..errors import UserError
from .sample_file import SampleFile, check_room
from .stem_cache import BLOCK, OVERLAP, Damaged, Entry, Recipe, limit
from .stem_maker import section_of, stamp_of
from .track import Spans, Track
from .voice import BEHIND_SECONDS

WORKER = "rt_hpss.decks.stem_maker"
URGENT_SECONDS, CUE_SECONDS = 20, 3  # after the playhead, and then after each cue, are made first
WAIT_SECONDS = 0.1


class StemsAhead:
    """`digest` gives that of the track's sound, once all of it is decoded."""

    def __init__(
        self, path: Path, as_mix: bool, track: Track, digest: Callable[[], str], notify: Callable[[str], None]
    ) -> None:
        self.places: Sequence[float] = (0,)
        """The playhead, and then where it is likely to jump to."""
        self.gives_way = False
        """While another deck needs the processor more."""
        self._path, self._as_mix, self._track = Path(os.path.abspath(path)), as_mix, track
        self._digest, self._notify = digest, notify
        self._recipe: Recipe | None = None
        self._child: Child | None = None
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._made, self._is_making, self._stamp = set[int](), False, ""
        with suppress(OSError):
            self._stamp = stamp_of(self._path)
        self.thread = threading.Thread(target=self._work, name="stems", daemon=True)

    @property
    def is_urgent(self) -> bool:
        """Whether it waits for drums that may soon be heard."""
        here = self.places[0]
        return self._is_making and not self._track.has_drums(here, here + URGENT_SECONDS)

    def serves(self, recipe: Recipe) -> bool:
        """It sets to work on the first recipe that it is asked about, and keeps to that."""
        if not self._recipe:
            self._recipe = recipe
            self.thread.start()
        return recipe == self._recipe

    def close(self) -> None:
        with self._lock:
            self._closing.set()
            if self._child:
                self._child.process.kill()

    def _work(self) -> None:
        track, is_pipe = self._track, self._path.is_fifo()  # which cannot be read again
        if (
            not (track.wait() and track.is_read_through and self._recipe and limit())
            or track.fault
            or is_pipe
        ):
            return
        try:
            check_room(track.frames)
            with self._lock:
                if self._closing.is_set():
                    return
                track.stems[DRUMS] = SampleFile(track.sample_rate, track.frames)
            with Entry.of(self._digest(), track.frames, self._recipe) as entry:
                self._fill(entry, self._recipe)
        except (UserError, OSError) as error:
            cause = f"{error.strerror}; check the disk" if isinstance(error, OSError) else error
            if not self._closing.is_set():
                self._notify(f"{track.name} cannot be separated ahead, and is separated live: {cause}")
        finally:
            self._is_making = False
            if self._child:
                self._child.close()

    def _fill(self, entry: Entry, recipe: Recipe) -> None:
        missing, was_damaged = set[int](), False
        while len(self._made) < len(entry.blocks) and not self._closing.is_set():
            # All that the cache has comes first, since making a block may take many seconds.
            wanted = [block for block in self._in_order(entry) if block not in self._made]
            block = next((block for block in wanted if block not in missing), wanted[0])
            drums = None
            try:
                drums = entry.read(block)
            except Damaged:
                if not was_damaged:
                    self._notify(
                        f"the kept stems of {self._track.name} are damaged, and are being made again"
                    )
                was_damaged = True
            if drums is not None:
                self._take(entry, block, drums)
            elif block not in missing:
                missing.add(block)
            else:
                self._is_making = True
                self._closing.wait(WAIT_SECONDS) if self.gives_way else self._make(entry, recipe, block)

    def _in_order(self, entry: Entry) -> list[int]:
        rate, (here, *cues) = self._track.sample_rate, self.places

        def blocks(seconds: float, length: float) -> range:
            first = min(max(int((seconds - BEHIND_SECONDS) * rate - OVERLAP) // BLOCK, 0), entry.blocks[-1])
            return entry.blocks[first : first + 1 + math.ceil(length * rate / BLOCK)]

        soon = blocks(here, URGENT_SECONDS)
        section = section_of(soon[-1], entry.frames, rate)
        at_cues = (block for cue in cues for block in blocks(cue, CUE_SECONDS))
        near = (block for block in at_cues if section_of(block, entry.frames, rate) == section)
        return list(chain(soon, near, entry.blocks[soon.start :], entry.blocks[: soon.start]))

    def _make(self, entry: Entry, recipe: Recipe, block: int) -> None:
        with self._lock:
            if self._closing.is_set():
                return None
            if not self._child:
                self._child = Child(WORKER)
                track = {"path": str(self._path), "as_mix": self._as_mix, "stamp": self._stamp}
                self._child.send(**track, recipe=asdict(recipe), entry=str(entry.folder), frames=entry.frames)
        self._child.send(block=block)
        answer = self._child.receive() or {"error": "the separator was killed; load the track again"}
        if "error" in answer:
            raise UserError(answer["error"])
        with suppress(Damaged):
            if (drums := entry.read(block)) is not None:
                return self._take(entry, block, drums)
        raise UserError(f"what was written did not last; check {entry.folder.parent}")

    def _take(self, entry: Entry, block: int, drums: Audio) -> None:
        """Neighbours fade into each other, since those of two sections differ."""
        file, start = self._track.stems[DRUMS], block * BLOCK
        rising = np.linspace(0, 1, OVERLAP, dtype=np.float32)[:, None]
        for at, neighbour, ramp in ((0, block - 1, rising), (BLOCK, block + 1, 1 - rising)):
            if neighbour in entry.blocks:
                edge = drums[at : at + OVERLAP]
                edge[:] = edge * ramp[: len(edge)] + file.frames_from(start + at, len(edge))
        file.write(start, drums)
        self._made.add(block)
        self._track.drum_spans = self._spans(entry)

    def _spans(self, entry: Entry) -> Spans:
        runs = (list(run) for is_made, run in groupby(entry.blocks, self._made.__contains__) if is_made)
        rate = self._track.sample_rate
        return tuple(
            (
                (run[0] * BLOCK + OVERLAP) / rate if run[0] else -math.inf,
                (run[-1] + 1) * BLOCK / rate if run[-1] < entry.blocks[-1] else math.inf,
            )
            for run in runs
        )
