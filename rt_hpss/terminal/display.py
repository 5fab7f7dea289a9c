"""A set's meters: redrawn in place on a terminal, and a line every few seconds anywhere else."""

import math
import shutil
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from queue import SimpleQueue

from ..core.notices import printable
from ..core.stems import BUSES
from ..core.text import clock
from ..decks.library.scanner import label_of
from ..decks.library.track_library import Browser
from ..engine.deck import PART_IDS
from ..session.midi_learning import HAS_OWN_PORT, MidiLearning
from ..session.session import Session
from ..session.status import Status
from ..session.store import ParameterStore
from .keys import HELP, HINT, PADS, Keys

LOG_SECONDS, METER_WIDTH, METER_RANGE_DB = 2.0, 24, 48
CLEAR = "\x1b[H\x1b[J"
SWITCHES = ("sync", "key_lock", "click", "headphones")
LISTED, SHORTEST_LABEL = 7, 12


def decibels(peak: float) -> float:
    return 20 * math.log10(peak) if peak > 1e-6 else -math.inf


def meter(peak: float) -> str:
    lit = round(METER_WIDTH * min(max(1 + decibels(peak) / METER_RANGE_DB, 0), 1))
    return f"[{'#' * lit:.<{METER_WIDTH}}] {decibels(peak):5.0f} dB"


def health(status: Status) -> str:
    if not status.running:
        return "NO SOUND: waiting for the audio device"
    line = f"latency {status.latency_ms:.1f} ms + device {status.device_ms:.1f} ms, "
    line += f"load {status.load:.0%}, dropouts {status.dropouts}"
    return line if status.recorded_seconds is None else f"{line}, recorded {clock(status.recorded_seconds)}"


def panel_lines(session: Session, status: Status) -> list[str]:
    table = session.store.table

    def get(id: str) -> float:
        return session.store.get(id) if id in table else 0

    def shown(id: str) -> str:
        return table.find(id).show(get(id))

    lines = []
    for deck in session.decks:
        title = [f"deck {deck.upper()}", f"{bpm:.1f} BPM" if (bpm := status.bpms[deck]) else "- BPM"]
        label = ""
        if head := status.playheads.get(deck):
            still = "waiting" if head.waiting else "paused"
            state = "ENDING" if head.ending else "playing" if head.speed else still
            title[1] += "?" * head.unsure
            title += [f"{state} {clock(head.seconds)}/{clock(head.length)}", head.key]
            ready = sum(end - start for start, end in head.stored) / (head.length or 1)
            title += [f"stems {math.floor(100 * ready)}%"] * bool(head.stored)
            label = label_of(head.artist, head.title or head.name)
            if (own := status.tempos[deck]).taps:
                title[1] += f" (tap {own.taps}" + f", {own.bpm} at pitch 0" * bool(own.bpm) + ")"
        settings = [
            f"{id} {shown(f'{deck}.{id}')}" for id in ("volume", "focus", "pitch") if f"{deck}.{id}" in table
        ]
        switches = [id.replace("_", " ") for id in SWITCHES if get(f"{deck}.{id}")]
        switches += [f"transposed {semitones:+g}"] if (semitones := get(f"{deck}.transpose")) else []
        switches += [f"loop {shown(f'{deck}.loop_beats')}"] if get(f"{deck}.loop") else []
        lines.append(with_label("  ".join(filter(None, title)) + "  ", label).rstrip())
        lines.append(f"  {', '.join([status.methods[deck], *settings, *switches])}")
        for stem in BUSES:
            flags = [
                id.replace(".", " ") for id in ("mute", "solo", "echo.out") if get(f"{deck}.{stem}.{id}")
            ]
            fader = " ".join([shown(f"{deck}.{stem}.gain"), *flags])
            lines.append(f"  {BUSES[stem]:11}{meter(status.peaks[f'{deck}.{stem}'])}  fader {fader}")
        if parts := list(part_levels(session.store, deck)):
            lines.append(f"  {', '.join(parts)}")
    mixer = [f"{id} {shown(id)}" for id in ("tempo", "crossfader", "swap") if id in session.store.table]
    lines += [f"master       {meter(status.peaks['master'])}", ", ".join(mixer), health(status)]
    return lines + [f"CHECK THE RECORDING: {status.recording_fault}"] * bool(status.recording_fault)


def part_levels(store: ParameterStore, deck: str) -> Iterator[str]:
    """Yields the state of each part that a deck has. A cut that is not heard yet is in brackets."""
    for part, ids in PART_IDS.items():
        level, *switches = (f"{deck}.{id}" for id in ids)
        if level in store.table and level not in store.absent:
            words = [id.rpartition(".")[2] for id in switches if store.get(id)]
            state = " ".join([store.table.find(level).show(store.get(level)), *words])
            if level in store.waiting:
                state = "not ready" + f" ({' '.join(words) or state} waits)" * bool(words or store.get(level))
            yield f"{part} {state}"


def with_label(start: str, label: str) -> str:
    """Ends a line with a track's label. One that is too long loses its middle, as its end names the mix."""
    room = max(shutil.get_terminal_size().columns - 1 - len(start), SHORTEST_LABEL)
    return start + (label if len(label) <= room else f"{label[: room // 3]}..{label[room // 3 + 2 - room :]}")


def track_lines(browser: Browser, deck: str) -> list[str]:
    library, found, row, lines = browser.library, browser.found, browser.row, []
    first = max(min(row - LISTED // 2, len(found) - LISTED), 0)
    for place, number in enumerate(found[first : first + LISTED], first):
        entry = library.entries[number]
        bpm, length = f"{entry.bpm:.1f}" if entry.bpm else "", clock(entry.seconds) if entry.seconds else ""
        marks = " >"[place == row] + " *"[library.is_played(entry)]
        facts = f"{marks} {bpm:>5}{' ?'[entry.is_unsure]} {entry.key:>3} {length:>5}  "
        lines.append(with_label(facts, entry.label))
    order = f" by {browser.order[0]}" * bool(browser.order[0])
    keys = f"up/down choose  left/right sort  Enter loads deck {deck.upper()}  Tab other deck  Esc back"
    return [f"find: {browser.query}_  ({len(found)} of {len(library.entries)}){order}", *lines, keys]


def control_lines(session: Session, midi: MidiLearning, keys: Keys | None) -> list[str]:
    if midi.learning:
        lines = [f"MIDI learn: move a control for {midi.learning}" + "; l cancels" * bool(keys)]
    else:
        ports = ["port rt-hpss"] * HAS_OWN_PORT + [*midi.controllers]
        lines = [midi.problem or f"MIDI: {', '.join(ports) or 'no controller'}"]
    library = session.loader.library
    if keys and keys.question:
        return [f"{keys.question[0]} y for yes"]
    if keys and keys.clearing:
        return [f"clear which hot cue of deck {keys.deck.upper()}? {'/'.join(PADS)}, or Esc for none"]
    if keys and keys.searching and keys.browser:
        return track_lines(keys.browser, keys.deck)
    if len(library.entries) > 2 and (entry := library.chosen):
        lines.append(with_label("next to load: ", entry.label))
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
        self._size = shutil.get_terminal_size()
        self._logged = time.monotonic() - LOG_SECONDS + 0.5
        self._peaks: dict[str, float] = {}
        self._numbers = count(1)
        self.recent: deque[tuple[int, str]] = deque(maxlen=20)
        """The last notices, numbered, for the console."""

    def notify(self, text: str) -> None:
        """Queues a notice. Any thread may call it, and it never waits on the terminal."""
        self._notices.put(text)
        self.recent.append((next(self._numbers), text))

    def introduce(self, session: Session) -> None:
        *source, sink = session.audio_process.labels
        route = " ".join([*(["the desktop"] if session.plan.device_settings.desktop else source), "to", sink])
        self.notify(f"playing {route} at {session.audio_process.rate:g} Hz; Ctrl-C stops")
        self.flush()

    def show(self, session: Session, status: Status, controls: Sequence[str] = ()) -> None:
        if self._on_terminal:
            self.flush([*panel_lines(session, status), *controls])
            return
        self._peaks = {tap: max(peak, self._peaks.get(tap, 0)) for tap, peak in status.peaks.items()}
        if time.monotonic() - self._logged >= LOG_SECONDS:
            levels = ", ".join(f"{tap} {decibels(peak):.0f} dB" for tap, peak in self._peaks.items())
            self._notices.put(f"{levels}; {health(status)}")
            self._peaks, self._logged = {}, time.monotonic()
        self.flush()

    def flush(self, panel: Sequence[str] = ()) -> None:
        """Prints the waiting notices, and the panel under them. The cursor goes back to the panel's top."""
        text = "".join(printable(self._notices.get()) + "\n" for _ in range(self._notices.qsize()))
        if self._on_terminal:
            before, self._size = self._size, shutil.get_terminal_size()
            lines = [printable(line)[: self._size.columns - 1] for line in panel[: self._size.lines - 1]]
            # A resized terminal has wrapped the old lines in a way of its own. Wide letters must not wrap.
            start = CLEAR * (before != self._size) + text.replace("\n", "\x1b[K\n")
            drawn = "".join(f"{line}\x1b[K\n" for line in lines)
            text = f"{start}\x1b[?7l{drawn}\x1b[?7h\x1b[J" + f"\x1b[{len(lines)}F" * bool(lines)
        with suppress(OSError, UnicodeError):  # a closed or full output must not stop the music
            print(text, end="", flush=True)
