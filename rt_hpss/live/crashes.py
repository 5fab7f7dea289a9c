"""Finds out which plugin ended the audio process, from the guards that it left raised in shared memory."""

import signal
from typing import Any

from ..engine.mixer import Setup
from ..native import ffi

FAULTS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
KILLS = (signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM))
MOST_UNEXPLAINED = 3


class CrashAnalyser:
    def __init__(self, guards: Any) -> None:
        self._guards, self._unexplained = guards, 0

    def clear(self) -> None:
        for guard in self._guards:
            guard.inside = guard.spoiled = 0

    def culprits(self, setup: Setup, ending: int, stalled: bool) -> set[str]:
        """Plugins' names. `ending` is the fatal signal; `stalled` means that the stream stood still."""
        on_worker = {p.name: bool(p.effect.start) for p in setup.effects}
        on_worker |= {method.separator.name: bool(method.separator.start) for method in setup.methods}
        running = {
            ffi.string(guard.plugin).decode(errors="replace") for guard in self._guards if guard.inside
        }
        # A worker cannot stall the stream, and is often at work while the audio thread crashes.
        on_audio_thread = {name for name in running if not on_worker.get(name)}
        if on_audio_thread or stalled:
            return on_audio_thread
        if running:
            return running
        # A plugin's own thread, or memory that it spoiled, crashes outside any call. Sound comes first.
        self._unexplained += ending in FAULTS
        return set(on_worker) if self._unexplained >= MOST_UNEXPLAINED else set()
