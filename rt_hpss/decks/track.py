"""A file that is decoded once, in the background, with the stems that it brings."""

import hashlib
import math
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from ..core.samples import Audio, as_stereo
from ..errors import UserError
from ..files.reader import Reader
from ..files.tracks import Block, TrackReader, read_track
from ..offline.library.stamps import place_of
from .cues.fingerprint import Fingerprinter
from .cues.points import CuePoints
from .cues.unmended import unmended_cues
from .sample_file import SampleFile, Samples
from .stored_stems import EVERYWHERE, StoredStems

LEAD_SECONDS = 2.5  # This much must be decoded ahead, to fill the feed and for key lock to read.
BEHIND_SECONDS, BEYOND_SECONDS = 0.1, 0.25  # Key lock and fades read this far around the playhead.


class NoRoom(UserError):
    def __init__(self, name: str, error: OSError) -> None:
        super().__init__(
            f"cannot decode {name}: {error.strerror}; free some space in {tempfile.gettempdir()}"
        )


class Identity:
    """The fingerprints and the hash that a track is known by, worked out as it is decoded."""

    def __init__(self, sample_rate: int) -> None:
        self.played = Fingerprinter(sample_rate)
        """The fingerprint of what the deck plays. Its analysis is stored under this."""
        self.mastered = self.played
        """The fingerprint that its cues are stored under. For a Stems file, it is of the file's own mix."""
        self._rate, self._hash = sample_rate, hashlib.sha256(str(sample_rate).encode())

    @property
    def digest(self) -> str:
        """A hash of every sample. Its stems are stored under this, since a fingerprint is too forgiving."""
        return self._hash.hexdigest()

    def process(self, block: Block) -> None:
        """Takes the next stereo block."""
        if block.master is not None:
            self.mastered = Fingerprinter(self._rate) if self.mastered is self.played else self.mastered
            self.mastered.process(block.master)
        self.played.process(block.mix)
        self._hash.update(block.mix.tobytes())


class Track:
    def __init__(self, path: Path | None, notify: Callable[[str], None], as_mix: bool = False) -> None:
        """With no path, the track is empty. `as_mix` is as for `read_track`."""
        self.name = os.path.basename(os.path.abspath(path)) if path else "no track"
        self.frames, self.whole, self.peak = 0, False, 0.0
        self.fault: UserError | None = None
        """The error that ended the decoding early, if any."""
        self.is_read_through = False
        """True once `identity` is that of the whole file, even if the disk has had no room for it all."""
        self.place = ""
        """The file's path, size and time from before it was opened, since it may be replaced afterwards."""
        with suppress(OSError):
            self.place = place_of(path) if path else ""
        self._lock, self._closing = threading.Condition(), False
        self._path, self._as_mix, self._may_be_damaged = path, as_mix, False

        def warn(text: str) -> None:
            self._may_be_damaged = True
            notify(text)

        with ExitStack() as stack, ExitStack() as files:
            reader = TrackReader(Reader(48000, 2, iter(())), iter(()))
            if path:
                reader = stack.enter_context(read_track(path, as_mix, with_master=True, warn=warn))
            mix, self.brings = reader.mix, reader.names
            self.sample_rate, self.tags = mix.sample_rate, mix.metadata.tags
            self.identity, self._channels = Identity(mix.sample_rate), min(mix.channels, 2)
            self.stated_seconds = mix.frames / self.sample_rate if mix.frames else None
            self._expected = mix.frames or mix.guessed_frames or 0

            def new_file() -> SampleFile:
                files.callback((file := SampleFile(mix.sample_rate, self._expected if path else None)).close)
                return file

            try:
                self._mix = new_file()
                self.own = StoredStems({name: new_file() for name in self.brings}, EVERYWHERE)
                """The stems that it brings."""
            except OSError as error:
                raise NoRoom(self.name, error) from None
            files.pop_all()
            self._decoder = threading.Thread(target=self._decode, args=(reader, stack.pop_all()), daemon=True)
        self._decoder.start()

    @property
    def seconds(self) -> float:
        """The length that has been decoded so far."""
        return self.frames / self.sample_rate

    @property
    def expected_seconds(self) -> float:
        return self.seconds if self.whole else max(self.seconds, self._expected / self.sample_rate)

    @property
    def is_complete(self) -> bool:
        """True once its samples are all of the file's. Only then may what is found in them be stored."""
        return self.is_read_through and not self.fault

    @property
    def samples(self) -> Samples:
        """Its mix, for a child to map once it is `whole`."""
        return Samples(self._mix.handle, self.frames, self.sample_rate, self._channels)

    @property
    def fatal_fault(self) -> UserError | None:
        """A fault that makes it not worth loading.

        A file that breaks off later is played as far as it goes.
        """
        return self.fault if isinstance(self.fault, NoRoom) or self.seconds < LEAD_SECONDS else None

    def earlier_cues(self) -> CuePoints:
        """Returns any cues that release 0.1 stored under another fingerprint."""
        if self._path and self._may_be_damaged and self.is_read_through:
            return unmended_cues(self._path, self._as_mix)
        return CuePoints()

    def can_play(self, seconds: float) -> bool:
        """Whether enough is decoded to play from there."""
        return self.whole or self.seconds >= seconds + LEAD_SECONDS

    def wait(self, seconds: float = math.inf, timeout: float | None = None) -> bool:
        """Waits until so much is decoded, or the file has ended. Returns False if it was closed first."""
        with self._lock:
            self._lock.wait_for(lambda: self.whole or self.seconds >= seconds, timeout)
            return not self._closing

    def frames_from(self, start: int, count: int) -> Audio:
        """Returns stereo frames of the mix, which are silent outside the track."""
        return self._mix.frames_from(start, count)

    def close(self) -> None:
        self._closing = True
        self._decoder.join(0.5)
        self._mix.close()
        self.own.close()

    def _decode(self, reader: TrackReader, opened: ExitStack) -> None:
        try:
            with opened:
                for mix, stems, master in reader.blocks:
                    stems = {name: as_stereo(audio) for name, audio in stems.items()}
                    block = Block(as_stereo(mix), stems, None if master is None else as_stereo(master))
                    self.identity.process(block)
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
            with suppress(OSError):
                for file in (self._mix, *self.own.files.values()):
                    file.end_at(self.frames)
            with self._lock:
                self.whole = True
                self._lock.notify_all()

    def _append(self, block: Block) -> None:
        try:
            self.own.write(self.frames, block.stems)
            self._mix.write(self.frames, block.mix)
            self.frames += len(block.mix)
            self.peak = max(self.peak, float(abs(block.mix).max(initial=0)))
        except OSError as error:
            self.fault = NoRoom(self.name, error)
