"""What a performer watches: levels, latency, load and dropouts."""

from dataclasses import dataclass

import numpy as np

from ..decks.playback.grid_editor import TrackTempo
from ..decks.playback.playhead import Playhead, playhead_of
from ..live.shared_memory import TAP_FRAMES, TAPS
from .session import Session


@dataclass(frozen=True)
class Status:
    running: bool
    peaks: dict[str, float]
    """Each tap's and deck's peak since the last reading, ahead of its own fader. 1 is full scale."""
    latency_ms: float
    """What separation adds to a live input; with files alone, how far they are read ahead."""
    device_ms: float
    """What the sound card says that it adds."""
    load: float
    """The share of the audio's time that the audio thread worked."""
    dropouts: int
    recorded_seconds: float | None
    recording_fault: str
    methods: dict[str, str]
    playheads: dict[str, Playhead]
    bpms: dict[str, float | None]
    tempos: dict[str, TrackTempo]


class Monitor:
    """Reads the status. Each display has its own, since a reading covers the time since the last."""

    def __init__(self, session: Session) -> None:
        self._session, self._shared = session, session.audio_process.shared
        self._frames, self._busy = self._shared.count("frames"), self._shared.count("busy_nanoseconds")
        self._load = 0.0

    def read(self) -> Status:
        session, shared, rate = self._session, self._shared, self._session.audio_process.rate
        frames, busy = shared.count("frames"), shared.count("busy_nanoseconds")
        start = max(self._frames, frames - TAP_FRAMES // 4)
        if seconds := (frames - self._frames) / rate:
            self._load += min(seconds * 2, 1) * ((busy - self._busy) / 1e9 / seconds - self._load)
        self._frames, self._busy = frames, busy
        taps = TAPS[: 1 + 3 * len(session.decks)]
        peaks = {
            tap: float(np.nan_to_num(abs(shared.tap(tap, start, frames))).max(initial=0)) for tap in taps
        }
        peaks |= {deck: shared.peak(number, start, frames) for number, deck in enumerate(session.decks)}
        recorder = session.recorder
        return Status(
            running=session.audio_process.running,
            peaks=peaks,
            latency_ms=1000 * min(map(session.latency_of, session.decks)) / rate,
            device_ms=1000 * session.audio_process.device_latency,
            load=self._load,
            dropouts=shared.count("dropouts") + session.audio_process.restarts,
            recorded_seconds=recorder.seconds if recorder and recorder.recording else None,
            recording_fault=session.recording.fault,
            methods={deck: session.methods.label_of(deck) for deck in session.decks},
            playheads={deck: playhead_of(each) for deck, each in session.deck_manager.transports.items()},
            bpms={deck: beat.bpm for deck, beat in session.deck_manager.beats.items()},
            tempos={deck: each.editor.tempo for deck, each in session.deck_manager.transports.items()},
        )
