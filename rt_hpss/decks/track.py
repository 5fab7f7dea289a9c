"""A file that is decoded once, in the background, with the stems that it brings."""

import math
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..core.samples import Audio, as_stereo
from ..core.stems import DRUMS
from ..errors import UserError
from ..files.reader import Reader
from ..files.tracks import Block, TrackReader, read_track
from .sample_file import SampleFile, check_room

LEAD_SECONDS = 2.5  # of the track, which fill the feed and what key lock reads beyond it
BEHIND_SECONDS, BEYOND_SECONDS = 0.1, 0.25  # Key lock and fades read this far around the playhead.
Spans = tuple[tuple[float, float], ...]
"""In seconds."""


class NoRoom(UserError):
    def __init__(self, name: str, error: OSError) -> None:
        super().__init__(
            f"cannot decode {name}: {error.strerror}; free some space in {tempfile.gettempdir()}"
        )


class Track:
    def __init__(
        self,
        path: Path | None,
        notify: Callable[[str], None],
        hear: Callable[[Block, int], None] = lambda block, sample_rate: None,
        as_mix: bool = False,
    ) -> None:
        """With no path it is empty. `hear` is given all of its sound in turn, on the decoder's thread."""
        self.name, self.frames, self.whole = (
            (path.name or path.absolute().name) if path else "no track",
            0,
            False,
        )
        self.fault: UserError | None = None
        """Why it ends early."""
        self.is_read_through = False
        """Whether `hear` has had all of the file, even if the disk has not."""
        self._lock, self._closing, self._hear = threading.Condition(), False, hear
        with ExitStack() as stack, ExitStack() as files:
            reader = TrackReader(Reader(48000, 2, iter(())), iter(()))
            if path:
                reader = stack.enter_context(read_track(path, as_mix, with_master=True, warn=notify))
            mix, self.brings = reader.mix, reader.names
            self.sample_rate, self.tags = mix.sample_rate, mix.metadata.tags
            self.stated_seconds = mix.frames / self.sample_rate if mix.frames else None
            self._expected = mix.frames or mix.guessed_frames or 0

            def new_file() -> SampleFile:
                files.callback((file := SampleFile(mix.sample_rate, self._expected if path else None)).close)
                return file

            try:
                check_room(self._expected * (1 + len(self.brings)))
                self._mix, self.stems = new_file(), {name: new_file() for name in self.brings}
            except OSError as error:
                raise NoRoom(self.name, error) from None
            self.drum_spans: Spans = ((-math.inf, math.inf),) * (DRUMS in self.brings)
            """Where `stems` has the drums: its own, or those that have been separated ahead."""
            self.drum_edition = 0
            """It rises whenever some of those are replaced by better ones."""
            files.pop_all()
            self._decoder = threading.Thread(target=self._decode, args=(reader, stack.pop_all()), daemon=True)
        self._decoder.start()

    @property
    def seconds(self) -> float:
        """That have been decoded."""
        return self.frames / self.sample_rate

    @property
    def expected_seconds(self) -> float:
        return self.seconds if self.whole else max(self.seconds, self._expected / self.sample_rate)

    @property
    def fatal_fault(self) -> UserError | None:
        """One that makes it not worth loading. A file that breaks off later is played as far as it goes."""
        return self.fault if isinstance(self.fault, NoRoom) or self.seconds < LEAD_SECONDS else None

    def can_play(self, seconds: float) -> bool:
        """Whether enough is decoded to play from there."""
        return self.whole or self.seconds >= seconds + LEAD_SECONDS

    def wait(self, seconds: float = math.inf, timeout: float | None = None) -> bool:
        """Until so much is decoded, or the file has ended. False if it was closed first."""
        with self._lock:
            self._lock.wait_for(lambda: self.whole or self.seconds >= seconds, timeout)
            return not self._closing

    def frames_from(self, start: int, count: int) -> Audio:
        """Of the mix: stereo, and silent outside the track."""
        return self._mix.frames_from(start, count)

    def has_drums(self, start: float, end: float) -> bool:
        return any(first <= start and end <= last for first, last in self.drum_spans)

    def close(self) -> None:
        self._closing = True
        self._decoder.join(0.5)
        for file in (self._mix, *self.stems.values()):
            file.close()

    def _decode(self, reader: TrackReader, opened: ExitStack) -> None:
        try:
            with opened:
                for block in map(in_stereo, reader.blocks):
                    self._hear(block, self.sample_rate)
                    if self._closing:
                        return
                    if not self.fault:
                        self._append(block)
                    with self._lock:
                        self._lock.notify_all()
                self.is_read_through = True
        except UserError as error:
            self.fault = self.fault or error
        finally:
            with self._lock:
                self.whole = True
                self._lock.notify_all()

    def _append(self, block: Block) -> None:
        try:
            for name, audio in block.stems.items():
                self.stems[name].write(self.frames, audio)
            self._mix.write(self.frames, block.mix)
            self.frames += len(block.mix)
        except OSError as error:
            self.fault = NoRoom(self.name, error)


def in_stereo(block: Block) -> Block:
    stems = {name: as_stereo(audio) for name, audio in block.stems.items()}
    return Block(as_stereo(block.mix), stems, None if block.master is None else as_stereo(block.master))
