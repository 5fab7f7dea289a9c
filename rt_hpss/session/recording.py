"""Starts and stops a set's recordings, and keeps what went wrong with them in view."""

from collections.abc import Callable, Sequence
from pathlib import Path

from platformdirs import user_music_path

from ..errors import UserError
from ..live.audio_process import AudioProcess
from ..live.recorder import Recorder
from .store import ParameterStore


class Recording:
    def __init__(
        self,
        store: ParameterStore,
        audio: AudioProcess,
        parent: Path | None,
        taps: Sequence[str],
        notify: Callable[[str], None],
    ) -> None:
        self.recorder: Recorder | None = None
        """The newest, which may have ended."""
        self.fault = ""
        """What went wrong. It stays until the DJ dismisses it, or starts another recording."""
        self._store, self._audio, self._taps, self._notify = store, audio, taps, notify
        self._parent = (parent or user_music_path() / "rt-hpss").absolute()

    def start(self, from_the_start: bool = False) -> None:
        """Raises UserError if there is nowhere to record."""
        with self._store.lock:  # A recorder that fails at once must find itself here.
            self._store.show("record", "off")
            try:
                self.recorder = Recorder(
                    self._audio, self._parent, self._taps, self._notify, self._failed, from_the_start
                )
            except UserError as error:
                self.fault = str(error)
                raise
            self._store.show("record", "on")
            self.fault = ""

    def stop(self) -> None:
        if self.recorder:
            self.recorder.stop()

    def close(self) -> None:
        if self.recorder:
            self.recorder.close()

    def _failed(self, recorder: Recorder, error: OSError) -> None:
        """A recording that is no longer where it was goes on in a new folder, so that the rest is kept."""
        with self._store.lock:
            is_running = recorder is self.recorder and not recorder.is_stopping
            if is_running:
                self._store.show("record", "off")
            if not isinstance(error, FileNotFoundError):
                fault = (
                    f"recording stopped: {error.strerror}; the music goes on, and {recorder.folder} is kept"
                )
            else:
                fault = f"the recording was deleted or moved from {recorder.folder}"
                fault += f"; {self._start_again()}" if is_running else ""
            self.fault = fault
        self._notify(fault)

    def _start_again(self) -> str:
        try:
            self.start()
        except UserError as error:
            return str(error)
        return "the rest goes into a new folder"
