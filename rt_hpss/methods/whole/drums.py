"""A stem for each drum, the hits as MIDI, and the hits played on another kit."""

from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from pathlib import Path

import numpy as np

from ...core.channels import pairs_of
from ...core.samples import Audio
from .form import Hit, Segment, Settings, Transcriber, stft_for
from .segments import QUIETEST, Piece, in_pieces

TICKS_A_BEAT, TICKS_A_SECOND = 480, 960  # at MIDI's default of 120 BPM
DRUM_CHANNEL, NOTE_TICKS = 9, 30


def drum_stems(
    transcriber: Transcriber, blocks: Iterable[Audio], sample_rate: float, settings: Settings, hits: list[Hit]
) -> Iterator[list[Audio]]:
    """Blocks of each drum and then of the rest, which sum to the input. `hits` grows on the way."""
    stft = stft_for(settings, sample_rate)

    def work(piece: Piece) -> Audio:
        stems = np.zeros((len(transcriber.notes), *piece.audio.shape), np.float32)
        if (peak := abs(piece.audio).max()) > QUIETEST:
            spectra = stft.forward(piece.audio / peak)
            masks, found = transcriber.transcribe(Segment(spectra, stft, settings))
            for stem, mask in zip(stems, masks, strict=True):
                for pair in pairs_of(len(spectra)):
                    stem[:, pair] = peak * stft.inverse(spectra[pair] * mask, len(stem))
            for hit in found:
                if (frame := piece.start + round(hit.seconds * sample_rate)) in piece.own:
                    hits.append(Hit(frame / sample_rate, hit.drum, hit.level * float(peak)))
        return stems

    return ([*stems, audio - stems.sum(axis=0)] for audio, stems in in_pieces(blocks, stft, work))


def played(
    hits: Iterable[Hit], kit: Mapping[str, Audio], sample_rate: float, frames: int, channels: int
) -> Iterator[Audio]:
    """Blocks of the hits, which are in time order, on samples shaped (frames, 1 or `channels`)."""
    step, ringing = 1 << 15, max(map(len, kit.values()))
    waiting, sound = list(hits)[::-1], np.zeros((step + ringing, channels), np.float32)
    for start in range(0, frames, step):
        while waiting and (at := round(waiting[-1].seconds * sample_rate) - start) < step:
            hit = waiting.pop()
            sound[at : at + len(kit[hit.drum])] += np.float32(hit.level) * kit[hit.drum]
        yield sound[: min(step, frames - start)]
        sound = np.pad(sound[step:], ((0, step), (0, 0)))


def write_midi(hits: list[Hit], notes: Mapping[str, int], path: Path) -> None:
    """General MIDI drums at 120 BPM. Each drum's loudest hit has full velocity."""
    mido = import_module("mido")
    loudest = {drum: max((hit.level for hit in hits if hit.drum == drum), default=0) or 1 for drum in notes}
    events = []
    for hit in hits:
        tick, velocity = (
            round(hit.seconds * TICKS_A_SECOND),
            round(127 * (hit.level / loudest[hit.drum]) ** 0.5),
        )
        events += [
            (tick, "note_on", notes[hit.drum], max(velocity, 1)),
            (tick + NOTE_TICKS, "note_off", notes[hit.drum], 0),
        ]
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(120))]), 0
    for tick, kind, note, velocity in sorted(events):
        track.append(mido.Message(kind, channel=DRUM_CHANNEL, note=note, velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(type=0, ticks_per_beat=TICKS_A_BEAT, tracks=[track]).save(path)
