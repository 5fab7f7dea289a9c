"""Records a set. It follows the audio thread through shared memory, so a slow disk cannot stop the music."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from weakref import WeakSet

import numpy as np

from ..core.text import clock
from ..engine.mixer import Setup
from ..engine.moves import Change, Move, Set, Start, first_line, line_of
from ..errors import UserError
from ..files.growing_wav import GrowingWav, StoredWavs, write_all
from ..native import lib
from .audio_process import AudioProcess
from .shared_memory import STORED_TAPS

WRITE_SECONDS, SYNC_SECONDS = 0.25, 5.0
Wav = GrowingWav | StoredWavs


def new_folder(parent: Path) -> Path:
    """A folder that no other recording has, named for the time."""
    name = time.strftime("%Y-%m-%d_%H-%M-%S")
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):
                (folder := parent / (name if number == 1 else f"{name}_{number}")).mkdir()
                break
    except OSError as error:
        raise UserError(f"cannot record into {parent}: {error.strerror}; choose another folder") from None
    return folder


class TrackList:
    """A line for each track, with the time in the recording at which it first went on air."""

    def __init__(self, folder: Path) -> None:
        self._path, self._lines = folder / "tracklist.txt", SimpleQueue[str]()
        self._listed: WeakSet[object] = WeakSet()

    def add(self, seconds: float, track: object, label: str) -> None:
        """Returns at once. A `track` that is listed already is passed over."""
        if track not in self._listed:
            self._listed.add(track)
            minutes, rest = divmod(int(seconds), 60)
            text = "".join(c if c.isprintable() else " " for c in label)
            self._lines.put(f"{minutes // 60}:{minutes % 60:02}:{rest:02} {text}\n")

    def write(self) -> None:
        while not self._lines.empty():
            with self._path.open("a", encoding="utf-8") as file:
                file.write(self._lines.get())


class Recorder:
    """Only a recording `from_the_start` of the audio can be rendered again, so only that one has moves.

    `on_failure` is given what ended it early: FileNotFoundError, if its files were deleted or moved.
    """

    def __init__(
        self,
        audio_process: AudioProcess,
        parent: Path,
        taps: Sequence[str],
        notify: Callable[[str], None],
        on_failure: Callable[["Recorder", OSError], None],
        from_the_start: bool = True,
    ) -> None:
        self.folder, self.recording, self._with_moves = new_folder(parent), True, from_the_start
        self._on_failure, self._paths = on_failure, list[Path]()
        self._first = self.frames = 0 if from_the_start else audio_process.shared.count("frames")
        self._audio_process, self._taps, self._notify = audio_process, taps, notify
        self._ids, self._moves_read = list(audio_process.table.slots), 0
        self._closing, self._tracks = threading.Event(), TrackList(self.folder)
        self._thread = threading.Thread(target=self._record, name="recorder", daemon=True)
        notify(f"recording into {self.folder}")
        self._thread.start()

    @property
    def is_stopping(self) -> bool:
        return self._closing.is_set()

    @property
    def seconds(self) -> float:
        return (self.frames - self._first) / self._audio_process.rate

    def list_track(self, track: object, label: str) -> None:
        """For one that is on air now."""
        frames = self._audio_process.shared.count("frames") - self._first
        self._tracks.add(frames / self._audio_process.rate, track, label)

    def stop(self) -> None:
        """Returns at once."""
        self._closing.set()

    def close(self) -> None:
        self.stop()
        self._thread.join(2)

    def _record(self) -> None:
        try:
            with ExitStack() as stack:
                moves = None
                if self._with_moves:
                    path = self.folder / "moves.jsonl"
                    moves = stack.enter_context(path.open("xb", buffering=0)).fileno()
                    write_all(moves, first_line(self._audio_process.rate).encode())
                files = {tap: stack.enter_context(closing(self._open(tap))) for tap in self._taps}
                self._follow(moves, files)
        except OSError as error:
            self._on_failure(self, error)
        else:
            self._notify(f"recorded {clock(self.seconds)} in {self._paths[0]}")
        self.recording = False

    def _open(self, tap: str) -> Wav:
        path = self.folder / f"{tap.replace('.stored', '.input').replace('.', '-')}.wav"
        self._paths += [path] * (tap not in STORED_TAPS)
        return (StoredWavs if tap in STORED_TAPS else GrowingWav)(path, round(self._audio_process.rate))

    def _follow(self, moves: int | None, files: dict[str, Wav]) -> None:
        last, synced = False, time.monotonic()
        while not last:
            last = self._closing.wait(WRITE_SECONDS)
            end = self._audio_process.shared.count("frames")
            if moves is not None:  # they go first, so that the audio on disk never runs ahead of them
                write_all(moves, "".join(map(line_of, self._new_moves())).encode())
            self._write_audio(files, end)
            for path in self._paths:
                path.stat()  # Writing to a deleted file raises nothing.
            self._tracks.write()
            if time.monotonic() - synced > SYNC_SECONDS and not last:  # against a power cut
                for file in files.values():
                    file.sync()
                synced = time.monotonic()

    def _write_audio(self, files: dict[str, Wav], end: int) -> None:
        shared, lost = self._audio_process.shared, 0
        while self.frames < end:
            stop = min(end, self.frames + 16384)
            blocks = [shared.tap(tap, self.frames, stop) for tap in files]
            behind = shared.count("frames") + lib.HPSS_MAX_FRAMES - self.frames
            for (tap, file), block in zip(files.items(), blocks, strict=True):
                file.append(np.zeros_like(block) if behind > shared.length_of(tap) else block)
            lost += (behind > min(map(shared.length_of, files))) * (stop - self.frames)
            self.frames = stop
        if lost:
            self._notify(
                f"the disk fell behind, so {lost / self._audio_process.rate:.1f} s of the recording is lost"
            )

    def _new_moves(self) -> Iterator[Move]:
        shared = self._audio_process.shared
        first, self._moves_read = self._moves_read, shared.count("move_count")
        if self._moves_read - first > lib.HPSS_MOVES:
            first = self._moves_read - lib.HPSS_MOVES
            self._notify("the disk fell behind, so some control moves are missing from the recording")
        for index in range(first, self._moves_read):
            move = shared.struct.moves[index % lib.HPSS_MOVES]
            if move.slot >= 0:
                yield Set(move.frame, self._ids[move.slot], move.value)
            elif isinstance(meaning := self._audio_process.tickets.get(int(move.value)), Setup):
                yield Start(move.frame, meaning)
            elif meaning:
                yield Change(move.frame, lib.HPSS_MOVE_CHANGE - move.slot, meaning)
