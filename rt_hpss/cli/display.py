"""A set's meters: redrawn in place on a terminal, and a line every few seconds anywhere else."""

import math
import shutil
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from queue import SimpleQueue
from typing import Self

from ..control.keys import HELP, HINT, Keys
from ..control.midi import Midi
from ..control.session import Session
from ..control.status import Status
from ..engine.deck import STEMS
from . import printable

LOG_SECONDS, METER_WIDTH, METER_RANGE_DB = 2.0, 24, 48


def decibels(peak: float) -> float:
    return 20 * math.log10(peak) if peak > 1e-6 else -math.inf


def meter(peak: float) -> str:
    lit = round(METER_WIDTH * min(max(1 + decibels(peak) / METER_RANGE_DB, 0), 1))
    return f"[{'#' * lit:.<{METER_WIDTH}}] {decibels(peak):5.0f} dB"


def clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"


def health(status: Status) -> str:
    if not status.running:
        return "NO SOUND: waiting for the audio device"
    line = f"latency {status.latency_ms:.1f} ms + device {status.device_ms:.1f} ms, "
    line += f"load {status.load:.0%}, dropouts {status.dropouts}"
    return line if status.recorded_seconds is None else f"{line}, recorded {clock(status.recorded_seconds)}"


def panel_lines(session: Session, status: Status) -> list[str]:
    def shown(id: str) -> str:
        return session.store.table.find(id).show(session.store.get(id))

    lines = []
    for deck in session.decks:
        title = f"deck {deck.upper()}  {shown(f'{deck}.method')}, focus {shown(f'{deck}.focus')}"
        if head := status.playheads.get(deck):
            state = "playing" if session.store.get(f"{deck}.play") else "paused"
            title += f"  {state} {clock(head.seconds)}/{clock(head.length)}  {head.name}"
        lines.append(title)
        for stem in STEMS:
            flags = [flag for flag in ("mute", "solo") if session.store.get(f"{deck}.{stem}.{flag}")]
            fader = " ".join([shown(f"{deck}.{stem}.gain"), *flags])
            lines.append(f"  {stem:11}{meter(status.peaks[f'{deck}.{stem}'])}  fader {fader}")
    mixer = [f"{id} {shown(id)}" for id in ("tempo", "crossfader", "swap") if id in session.store.table]
    return [*lines, f"master       {meter(status.peaks['master'])}", ", ".join(mixer), health(status)]


def control_lines(session: Session, midi: Midi, keys: Keys | None) -> list[str]:
    if midi.learning:
        lines = [f"MIDI learn: move a control for {midi.learning}" + "; l cancels" * bool(keys)]
    else:
        lines = [midi.problem or f"MIDI: {', '.join(['port rt-hpss', *midi.controllers])}"]
    if not keys:
        return lines
    parameter, label = session.store.table.find(keys.selected), midi.bindings().get(keys.selected)
    value = "" if parameter.action else f" {parameter.show(session.store.get(parameter.id))}"
    deck = f"keys on deck {keys.deck.upper()} " * (len(session.decks) > 1)
    selected = f"{deck}> {parameter.id}{value}{f' [{label}]' * bool(label)}: {parameter.help}"
    return [*lines, selected, *(HELP if keys.helping else [HINT])]


class Display:
    def __init__(self) -> None:
        self._on_terminal = sys.stdout.isatty()
        self._notices: SimpleQueue[str] = SimpleQueue()
        self._height, self._logged = 0, time.monotonic() - LOG_SECONDS + 0.5
        self._peaks: dict[str, float] = {}
        self._numbers = count(1)
        self.recent: deque[tuple[int, str]] = deque(maxlen=20)
        """The last notices, numbered, for the console."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._write([])

    def notify(self, text: str) -> None:
        """For any thread. It never waits on the terminal."""
        self._notices.put(text)
        self.recent.append((next(self._numbers), text))

    def introduce(self, session: Session) -> None:
        *source, sink = session.audio_process.labels
        route = " ".join([*(["the desktop"] if session.plan.rig.desktop else source), "to", sink])
        self.notify(f"playing {route} at {session.audio_process.rate:g} Hz; Ctrl-C stops")
        if session.recorder:
            self.notify(f"recording into {session.recorder.folder}")
        self._write([])

    def show(self, session: Session, status: Status, controls: Sequence[str] = ()) -> None:
        if self._on_terminal:
            self._write([*panel_lines(session, status), *controls])
            return
        self._peaks = {tap: max(peak, self._peaks.get(tap, 0)) for tap, peak in status.peaks.items()}
        if time.monotonic() - self._logged >= LOG_SECONDS:
            levels = ", ".join(f"{tap} {decibels(peak):.0f} dB" for tap, peak in self._peaks.items())
            self._notices.put(f"{levels}; {health(status)}")
            self._peaks, self._logged = {}, time.monotonic()
        self._write([])

    def _write(self, panel: list[str]) -> None:
        """Notices scroll away above the panel, which is drawn over its old self."""
        notices = [printable(self._notices.get()) for _ in range(self._notices.qsize())]
        width, height = shutil.get_terminal_size()
        panel = [printable(line)[: width - 1] for line in panel[: height - 1]]
        end = "\x1b[K\n" if self._on_terminal else "\n"
        text = f"\x1b[{self._height}F" * bool(self._height) + "".join(line + end for line in notices + panel)
        self._height = len(panel)
        with suppress(OSError, UnicodeError):  # a closed or full output must not stop the music
            print(text + "\x1b[J" * self._on_terminal, end="", flush=True)
