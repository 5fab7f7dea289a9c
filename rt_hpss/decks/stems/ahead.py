"""Gives a deck's track the whole-file separator's drums, from the playhead on.

A thread takes each block from the cache, or has a child make it first. It copies them beside the track's own
samples, so nothing that happens to the cache afterwards can be heard. The child needs seconds to hear a whole
track, so what the playhead needs first is a draft, from the minute around it, which is replaced later.
"""

import math
import os
import threading
from base64 import b64decode
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import chain
from pathlib import Path

import numpy as np

from ...core.child import Child, Message
from ...core.samples import Audio
from ...core.stems import DRUMS
from ...errors import UserError
from ..sample_file import SampleFile, check_room
from ..track import BEHIND_SECONDS, Track
from .cache import BLOCK, OVERLAP, Damaged, Entry, Recipe, limit
from .maker import stamp_of
from .sections import draft_section_of, section_of
from .stored import StoredDrums

WORKER = "rt_hpss.decks.stems.maker"
URGENT_SECONDS, CUE_SECONDS = 20, 3  # after the playhead, and then after each cue, are made first
IN_USE_SECONDS, WAIT_SECONDS = 1, 0.1


class StemsAhead:
    """`digest` gives that of the track's sound, once all of it is decoded."""

    def __init__(
        self, path: Path, as_mix: bool, track: Track, digest: Callable[[], str], notify: Callable[[str], None]
    ) -> None:
        self.places: Sequence[float] = (0,)
        """The playhead, and then where it is likely to jump to."""
        self.sounding: Sequence[float] = ()
        """The playhead and the start of its loop, while the deck plays."""
        self.gives_way = False
        """While another deck needs the processor more."""
        self._path, self._as_mix, self._track = Path(os.path.abspath(path)), as_mix, track
        self._digest, self._notify = digest, notify
        self._recipe: Recipe | None = None
        self._child: Child | None = None
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._is_making, self._was_damaged, self._stamp = False, False, ""
        self._heard = self._drafted = range(0)  # the sections that the child holds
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
                self._fill(entry)
        except (UserError, OSError) as error:
            cause = f"{error.strerror}; check the disk" if isinstance(error, OSError) else error
            if not self._closing.is_set():
                self._notify(f"{track.name} cannot be separated ahead, and is separated live: {cause}")
        finally:
            self._is_making = False
            if self._child:
                self._child.close()

    def _fill(self, entry: Entry) -> None:
        stored = StoredDrums(self._track, entry.blocks)
        unread, lacking = set(entry.blocks), set(entry.blocks)
        while lacking and not self._closing.is_set():
            # All that the cache has comes first, since making a block may take many seconds.
            block, is_urgent = self._next(entry, stored, unread or lacking)
            self._is_making = not unread
            if block is None or (self._is_making and self.gives_way):
                self._closing.wait(WAIT_SECONDS)
                continue
            if (drums := self._kept(entry, block)) is None and not unread:
                drums = self._make(entry, stored, block, is_urgent)
            unread.discard(block)
            if drums is not None and self._may_put(entry, stored, block):
                stored.put(block, drums)
                lacking.remove(block)

    def _blocks(self, entry: Entry, seconds: float, length: float) -> range:
        rate = self._track.sample_rate
        first = min(max(int((seconds - BEHIND_SECONDS) * rate - OVERLAP) // BLOCK, 0), entry.blocks[-1])
        return entry.blocks[first : first + 1 + math.ceil(length * rate / BLOCK)]

    def _may_put(self, entry: Entry, stored: StoredDrums, block: int) -> bool:
        """A draft stays while it is being played, since a change there would click."""
        in_use = (self._blocks(entry, place, IN_USE_SECONDS) for place in self.sounding)
        return block not in stored or not any(block in blocks for blocks in in_use)

    def _next(self, entry: Entry, stored: StoredDrums, among: set[int]) -> tuple[int | None, bool]:
        """The block to get now, and whether the playhead will soon be without drums there."""
        rate, (here, *cues) = self._track.sample_rate, self.places
        soon = self._blocks(entry, here, URGENT_SECONDS)
        # A moving playhead's own block comes second, so that it cannot run off the end of what is ready.
        for block in chain(soon[1:2] if self.sounding else (), soon):
            if block in among and block not in stored:
                return block, True
        section = section_of(soon[-1], entry.frames, rate)
        at_cues = (block for cue in cues for block in self._blocks(entry, cue, CUE_SECONDS))
        near = (block for block in at_cues if section_of(block, entry.frames, rate) == section)
        order = chain(near, entry.blocks[soon.start :], entry.blocks[: soon.start])
        wanted = (block for block in order if block in among and self._may_put(entry, stored, block))
        return next(wanted, None), False

    def _kept(self, entry: Entry, block: int) -> Audio | None:
        try:
            return entry.read(block)
        except Damaged:
            if not self._was_damaged:
                self._notify(f"the kept stems of {self._track.name} are damaged, and are being made again")
            self._was_damaged = True
            return None

    def _make(self, entry: Entry, stored: StoredDrums, block: int, is_urgent: bool) -> Audio | None:
        """One step towards the block. Returns its drums once the cache has them."""
        where, span = (block, entry.frames, self._track.sample_rate), entry.span_of(block)
        section = final = section_of(*where)
        if is_urgent and self._heard != final:
            if span[0] not in self._drafted or span[-1] not in self._drafted:
                self._drafted = draft_section_of(*where)
            section = self._drafted
        answer = self._order(entry, block, section, is_draft=section != final)
        if section == final:
            self._heard = section if "is_kept" in answer else range(0)
        if "draft" in answer:
            stored.put(block, np.frombuffer(b64decode(answer["draft"]), np.float32).reshape(-1, 2).copy())
        if "is_kept" not in answer:
            return None
        with suppress(Damaged):
            if (drums := entry.read(block)) is not None:
                return drums
        raise UserError(f"what was written did not last; check {entry.folder.parent}")

    def _order(self, entry: Entry, block: int, section: range, is_draft: bool) -> Message:
        with self._lock:
            if self._closing.is_set():
                raise UserError("it was closed")
            if not self._child:
                assert self._recipe
                self._child = Child(WORKER)
                track = {"path": str(self._path), "as_mix": self._as_mix, "stamp": self._stamp}
                self._child.send(
                    **track, recipe=asdict(self._recipe), entry=str(entry.folder), frames=entry.frames
                )
        self._child.send(block=block, section=(section.start, section.stop), is_draft=is_draft)
        answer = self._child.receive() or {"error": "the separator was killed; load the track again"}
        if "error" in answer:
            raise UserError(answer["error"])
        return answer
