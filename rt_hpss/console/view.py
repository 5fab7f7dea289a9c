"""What one page is shown. Each update is read afresh from the set, so nothing queues up for a slow page."""

import time
from base64 import b64encode
from dataclasses import asdict

import numpy as np

from ..core.layout import fft_size_for
from ..core.spectrogram import column_levels
from ..core.stems import BUSES, VOCALS
from ..decks.library.track_library import Browser
from ..decks.playback.file_deck import FileDeck
from ..decks.stored_stems import VOICE_COLUMN
from ..live.shared_memory import TAP_FRAMES
from ..session.methods import is_idle_option
from ..session.status import Monitor
from .api import ConsoleApi
from .descriptions import Message, reading

UPDATE_SECONDS, COLUMN_SECONDS, ROWS = 0.04, 0.02, 128
SLOW_SECONDS, STALL_SECONDS = 0.2, 1.5
PAGE_OF_TRACKS = 100
QUIETEST_VOICE_DB = -30  # Against the track's peak. What is quieter is more likely a leak than a voice.


def _voice_of(file: FileDeck) -> tuple[str, float] | None:
    """Returns the level of a track's vocals, as base64 with a byte a column, and the seconds of a column."""
    if not (sources := file.choice.get(VOCALS)):
        return None
    peaks = np.array(max(sources, key=lambda stored: np.count_nonzero(stored.voice[:])).voice[:])
    decibels = 20 * np.log10(peaks / (file.track.peak + 1e-9) + 1e-9)
    levels = 255 * (1 - decibels / QUIETEST_VOICE_DB).clip(0, 1)
    return b64encode(levels.astype(np.uint8).tobytes()).decode(), VOICE_COLUMN / file.track.sample_rate


class View:
    def __init__(self, api: ConsoleApi, browser: Browser) -> None:
        self._browser = browser
        self._api, self._session, self._monitor = api, api.session, Monitor(api.session)
        self._values: dict[str, float] = {}
        self._told: Message = {}
        self._seen: dict[str, object] = {}
        self._frames = self._drawn = self._session.audio_process.shared.count("frames")
        self._advanced, self._slow_due = time.monotonic(), 0.0

    def update(self) -> Message:
        """Returns the levels, and whatever else has changed since the last update."""
        status, now = self._monitor.read(), time.monotonic()
        if (frames := self._session.audio_process.shared.count("frames")) != self._frames:
            self._frames, self._advanced = frames, now
        message: Message = {
            "time": round(now, 3),
            "peaks": {tap: round(peak, 4) for tap, peak in status.peaks.items()},
            "columns": self._columns(),
            "values": self._moved(),
            "playheads": {deck: asdict(head) for deck, head in status.playheads.items()},
            "tracks": self._tracks(),
        }
        tempos = {deck: asdict(tempo) for deck, tempo in status.tempos.items()}
        if self._is_new("tempos", tempos):
            message["tempos"] = tempos
        if any(id.endswith(".method") for id in message["values"]):
            message["idle"] = [id for id in self._values if is_idle_option(id, self._session.store)]
        store = self._session.store
        if self._is_new(
            "unheard", unheard := {"absent": sorted(store.absent), "waiting": sorted(store.waiting)}
        ):
            message["unheard"] = unheard
        if (listing := self._listing()) is not None:
            message["list"] = listing
        if now >= self._slow_due:
            self._slow_due, midi = now + SLOW_SECONDS, self._api.midi
            state = {
                "sound": status.running and now - self._advanced < STALL_SECONDS,
                "health": {
                    "latency": status.latency_ms,
                    "device": status.device_ms,
                    "load": round(status.load, 2),
                    "dropouts": status.dropouts,
                    "recorded": status.recorded_seconds,
                },
                "recording_fault": status.recording_fault,
                "bpms": status.bpms,
                "methods": status.methods,
                "choice": self._choice(),
                "midi": {
                    "learning": midi.learning,
                    "bindings": dict(midi.bindings()),
                    "controllers": list(midi.controllers),
                    "problem": midi.problem,
                },
                "notices": list(self._api.notices),
            }
            message |= {key: value for key, value in state.items() if value != self._told.get(key)}
            self._told = state
        return message

    def _is_new(self, name: str, state: object) -> bool:
        before, self._seen[name] = self._seen.get(name, self), state
        return before != state

    def _choice(self) -> Message:
        """Returns the deck that Enter loads, and the track that a controller's knob has chosen, if any."""
        decks, library = self._session.deck_manager, self._session.loader.library
        entry = None if library.steered.selected is None else library.chosen
        return {"deck": decks.spare_deck() if decks.transports else None, "track": entry and entry.label}

    def _tracks(self) -> Message:
        """Returns each file deck's waveform, voice, grid, cues and loop, but only those that have changed."""
        news: Message = {}
        for deck, transport in self._session.deck_manager.transports.items():
            found, cues, grid = transport.loaded.analysis, transport.loaded.cues, transport.grid
            parts = {
                "waveform": found and (found.waveform, found.column_seconds),
                "grid": grid and grid.times,
                "cues": (cues.cue or 0, *cues.hot_cues),
                "loop": transport.file.loop,
            }
            news[deck] = {name: part for name, part in parts.items() if self._is_new(f"{deck}.{name}", part)}
            file = transport.file
            state = [(id(x), x.spans, x.edition, len(x.voice)) for x in file.choice.get(VOCALS, ())]
            if time.monotonic() >= self._slow_due and self._is_new(f"{deck}.voice", state):
                news[deck]["voice"] = _voice_of(file)
        return news

    def _listing(self) -> Message | None:
        """Returns the page of the list that holds the selected track, or None if it need not be sent.

        A search or a selection sends it at once. New tags send it only a few times a second.
        """
        browser, library = self._browser, self._browser.library
        is_asked = self._is_new("search", (browser.query, browser.order, browser.selected))
        is_due = time.monotonic() >= self._slow_due and self._is_new("entries", library.changes)
        if not (is_asked or is_due):
            return None
        found, row = browser.found, browser.row
        first = row // PAGE_OF_TRACKS * PAGE_OF_TRACKS
        entries = ((number, library.entries[number]) for number in found[first : first + PAGE_OF_TRACKS])
        return {
            "query": browser.query,
            "order": browser.order,
            "first": first,
            "selected": row,
            "found": len(found),
            "rows": [
                (n, e.artist, e.title, e.bpm, e.is_unsure, e.key, e.seconds, library.is_played(e))
                for n, e in entries
            ],
        }

    def _moved(self) -> dict[str, tuple[float, str]]:
        store = self._session.store
        before, self._values = self._values, store.values()
        if before == self._values:
            return {}
        moved = ((id, number) for id, number in self._values.items() if number != before.get(id))
        return {id: reading(store.table.find(id), number) for id, number in moved}

    def _columns(self) -> Message:
        """Returns each live deck's new spectrogram, as base64: a byte for each stem, column and row."""
        audio_process = self._session.audio_process
        decks = [deck for deck in self._session.decks if deck not in self._session.deck_manager.transports]
        hop = round(COLUMN_SECONDS * audio_process.rate)
        count = (self._frames - self._drawn) // hop
        self._drawn += count * hop
        if (count := min(count, TAP_FRAMES // 4 // hop)) <= 0 or not decks:
            return {}
        start = self._drawn - (count - 1) * hop - fft_size_for(audio_process.rate)
        tap = audio_process.shared.tap
        audio = np.array([[tap(f"{deck}.{stem}", start, self._drawn) for stem in BUSES] for deck in decks])
        levels = (255 * column_levels(audio, audio_process.rate, hop, ROWS)).astype(np.uint8)
        return {deck: b64encode(each.tobytes()).decode() for deck, each in zip(decks, levels, strict=True)}
