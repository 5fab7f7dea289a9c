"""Gives a deck's track a whole-file method's stems, from the playhead on.

A thread takes each block from the cache, or has a child make it first. It copies them beside the track's own
samples, so nothing that happens to the cache afterwards can be heard. The child needs seconds to index a
whole track, so what the playhead needs first is a draft, from the minute around it, which is replaced later.
"""

import math
import threading
from base64 import b64decode
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import chain, groupby

import numpy as np

from ...core.children import Message, Supervisor
from ...core.samples import Audio
from ...errors import UserError
from ...offline.cutter import FADE, faded
from ..sample_file import SampleFile
from ..stored_stems import Spans, StoredStems
from ..track import BEHIND_SECONDS, Track
from .cache import Damaged, Entry, Recipe, limit

WORKER = "rt_hpss.decks.stems.maker"
URGENT_SECONDS, CUE_SECONDS = 20, 3  # This much after the playhead is made first, then this much at each cue.
DRAFT_SECONDS = 60
IN_USE_SECONDS, WAIT_SECONDS = 1, 0.1


def draft_section_of(entry: Entry, block: int, sample_rate: int) -> range:
    """Returns the minute around a block, for a deck that cannot wait until its whole section is indexed."""
    length, section = DRAFT_SECONDS * sample_rate, entry.section_of(block)
    if len(section) < 1.5 * length:
        return section
    start = min(max(entry.span_of(block).start - length // 5, 0), entry.frames - length)
    return range(start, start + length)


class Joiner:
    """Joins blocks, which come in any order, into a track's stored stems. `names` are a block's stems."""

    def __init__(self, stored: StoredStems, names: Sequence[str], entry: Entry, sample_rate: int) -> None:
        self._stored, self._names, self._rate = stored, names, sample_rate
        self._blocks, self._length = entry.blocks, entry.cutter.block
        self._ends: dict[int, tuple[Audio, Audio]] = {}  # where each block overlaps its neighbours

    def __contains__(self, block: int) -> bool:
        return block in self._ends

    def put(self, block: int, stems: Audio) -> None:
        """Adds or replaces a block.

        Neighbours fade into each other, since they may be from different sections.
        """
        is_again = block in self
        self._ends[block] = stems[:FADE].copy(), stems[self._length :].copy()
        for at, later in ((0, block), (self._length, block + 1)):
            if later in self and later - 1 in self:
                stems[at : at + FADE] = faded(self._ends[later - 1][1], self._ends[later][0])
        by_name = dict(zip(self._names, np.hsplit(stems, len(self._names)), strict=True))
        self._stored.write(block * self._length, by_name)
        self._stored.spans = self._spans()
        self._stored.edition += is_again

    def _spans(self) -> Spans:
        runs = (list(run) for is_there, run in groupby(self._blocks, self.__contains__) if is_there)
        rate = self._rate
        return tuple(
            (
                (run[0] * self._length + FADE) / rate if run[0] else -math.inf,
                (run[-1] + 1) * self._length / rate if run[-1] < self._blocks[-1] else math.inf,
            )
            for run in runs
        )


class StemsAhead:
    """Starts at once to make `names`, which are among the stems of the recipe."""

    def __init__(
        self, track: Track, recipe: Recipe, names: Sequence[str], notify: Callable[[str], None]
    ) -> None:
        self.recipe, self.names, self.stored = recipe, names, StoredStems({})
        self.places: Sequence[float] = (0,)
        """The playhead, and then where it is likely to jump to."""
        self.sounding: Sequence[float] = ()
        """The playhead and the start of its loop, while the deck plays."""
        self.gives_way = False
        """True while another deck needs the processor more."""
        self.is_wanted = True
        """While it is False, nothing is made, and the child's memory is given back."""
        self._track, self._notify = track, notify
        crashed = "the separator was killed; load the track again"
        self._child = Supervisor(WORKER, crashed, files=[track.samples.handle])
        self._lock, self._closing = threading.Lock(), self._child.closing
        self._is_making = self._has_child = self._was_damaged = False
        self._indexed = self._drafted = range(0)  # The child has these sections open.
        self.thread = threading.Thread(target=self._work, name="stems", daemon=True)
        self.thread.start()

    @property
    def is_urgent(self) -> bool:
        """Whether it waits for stems that may soon be heard."""
        here = self.places[0]
        return self._is_making and not self.stored.has(here, here + URGENT_SECONDS)

    @property
    def has_failed(self) -> bool:
        """Whether it has ended with no stems at all."""
        return not (self.thread.is_alive() or self.stored.spans)

    def close(self) -> None:
        with self._lock:
            self._child.close()
            self.stored.close()

    def _work(self) -> None:
        track = self._track
        if not (track.wait() and track.is_complete and limit()):
            return
        try:
            with self._lock:
                if self._closing.is_set():
                    return
                for name in self.names:
                    self.stored.files[name] = SampleFile(track.sample_rate, track.frames)
            with Entry.of(track.identity.digest, track.samples, self.recipe) as entry:
                self._fill(entry)
        except (UserError, OSError) as error:
            cause = f"{error.strerror}; check the disk" if isinstance(error, OSError) else error
            if not self._closing.is_set():
                self._notify(
                    f"{track.name} cannot be separated ahead by the {self.recipe.method} method: {cause}"
                )
        finally:
            self._is_making = False
            self._child.stop()

    def _fill(self, entry: Entry) -> None:
        stored = Joiner(self.stored, self.recipe.stems, entry, self._track.sample_rate)
        unread, lacking = set(entry.blocks), set(entry.blocks)
        while lacking and not self._closing.is_set():
            # All that the cache has comes first, since making a block may take many seconds.
            block, is_urgent = self._next(entry, stored, unread or lacking)
            self._is_making = not unread
            if self._has_child and not self.is_wanted:
                self._child.stop()
                self._has_child, self._indexed, self._drafted = False, range(0), range(0)
            if block is None or (self._is_making and (self.gives_way or not self.is_wanted)):
                self._closing.wait(WAIT_SECONDS)
                continue
            if (stems := self._kept(entry, block)) is None and not unread:
                stems = self._make(entry, stored, block, is_urgent)
            unread.discard(block)
            if stems is not None and self._may_put(entry, stored, block):
                stored.put(block, stems)
                lacking.remove(block)

    def _blocks(self, entry: Entry, seconds: float, length: float) -> range:
        rate, size = self._track.sample_rate, entry.cutter.block
        first = min(max(int((seconds - BEHIND_SECONDS) * rate - FADE) // size, 0), entry.blocks[-1])
        return entry.blocks[first : first + 1 + math.ceil(length * rate / size)]

    def _may_put(self, entry: Entry, stored: Joiner, block: int) -> bool:
        """Returns False for a draft that is being played, since a change there would click."""
        in_use = (self._blocks(entry, place, IN_USE_SECONDS) for place in self.sounding)
        return block not in stored or not any(block in blocks for blocks in in_use)

    def _next(self, entry: Entry, stored: Joiner, among: set[int]) -> tuple[int | None, bool]:
        """Returns the block to get now, and whether the playhead will soon be without stems there."""
        here, *cues = self.places
        soon = self._blocks(entry, here, URGENT_SECONDS)
        # A moving playhead's own block comes second, so that it cannot run off the end of what is ready.
        for block in chain(soon[1:2] if self.sounding else (), soon):
            if block in among and block not in stored:
                return block, True
        section = entry.section_of(soon[-1])
        at_cues = (block for cue in cues for block in self._blocks(entry, cue, CUE_SECONDS))
        near = (block for block in at_cues if entry.section_of(block) == section)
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

    def _make(self, entry: Entry, stored: Joiner, block: int, is_urgent: bool) -> Audio | None:
        """Takes one step towards the block. Returns its stems once the cache has them."""
        section = final = entry.section_of(block)
        span = entry.span_of(block)
        if is_urgent and self._indexed != final:
            if span[0] not in self._drafted or span[-1] not in self._drafted:
                self._drafted = draft_section_of(entry, block, self._track.sample_rate)
            section = self._drafted
        answer = self._order(entry, block, section, is_draft=section != final)
        if section == final:
            self._indexed = section if "is_kept" in answer else range(0)
        if "draft" in answer:
            draft = np.frombuffer(b64decode(answer["draft"]), np.float32)
            stored.put(block, draft.reshape(len(span), -1).copy())
        if "is_kept" not in answer:
            return None
        with suppress(Damaged):
            if (stems := entry.read(block)) is not None:
                return stems
        raise UserError(f"what was written did not last; check {entry.folder.parent}")

    def _order(self, entry: Entry, block: int, section: range, is_draft: bool) -> Message:
        if not self._has_child:
            self._has_child = True
            self._child.start(
                samples=self._track.samples, recipe=asdict(self.recipe), entry=str(entry.folder)
            )
        self._child.send(block=block, section=(section.start, section.stop), is_draft=is_draft)
        return self._child.answer()
