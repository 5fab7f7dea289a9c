"""Keeps the cue playing on a second card, and waits for that card whenever it goes."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from ..core.child import Child
from ..errors import UserError
from .device_settings import DeviceSettings

RETRY_SECONDS = 0.5
CUE_CLIENT = "rt-hpss headphones"
"""Its own name on a desktop's server, so that it has a volume of its own there."""


class CueProcess:
    """Returns once the cue plays."""

    def __init__(
        self, worker: str, settings: DeviceSettings, shared: str, notify: Callable[[str], None]
    ) -> None:
        self._worker, self._request, self._notify = (
            worker,
            {"settings": asdict(settings), "shared": shared},
            notify,
        )
        self._lock, self._closing = threading.Lock(), threading.Event()
        self.label = self._open()
        threading.Thread(target=self._keep_running, name="cue keeper", daemon=True).start()

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._child.stop()

    def _open(self) -> str:
        with self._lock:
            if self._closing.is_set():
                raise UserError("the set has ended")
            self._child = Child(self._worker)
            self._child.send(**self._request)
        answer = self._child.answer(self._pass_on)
        if not answer or "error" in answer:
            self._child.close()
            raise UserError(answer["error"] if answer else "the headphones did not start; replug their card")
        return str(answer["label"])

    def _pass_on(self, text: str) -> None:
        if CUE_CLIENT in text:  # the master's process gives the other notices too
            self._notify(text)

    def _keep_running(self) -> None:
        while True:
            for _ in self._child:
                pass
            self._child.close()
            if self._closing.is_set():
                return
            self._notify(f"the headphones stopped; waiting for {self.label}")
            while not self._closing.wait(RETRY_SECONDS):
                with suppress(UserError, OSError):
                    self._open()
                    self._notify("the headphones are back")
                    break
            else:
                return
