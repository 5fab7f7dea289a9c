"""Keyboards, winds, strings and mallets from soundfonts, on made-up parts and on MIDI songs."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import mido
import numpy as np

from . import notes as parts
from .amps import guitar_amp, level, place, produce, seconds, single
from .clips import CLIP_FRAMES, Audio
from .notes import SECONDS, Note, Rng, humanise, pick
from .packages import unpack
from .soundfonts import choose_preset, perform

KEYS = (0, 0, 0, 0, 1, 1, 2, 3, 4, 4, 4, 5, 6, 7, 7, 16, 16, 17, 18, 18, 21)
SECTIONS = (61, 61, 61, 62, 56, 57, 59, 60, 64, 65, 65, 66, 66, 67, 71, 73, 22, 40, 42, 44, 45, 48, 48, 49)
OTHERS = (8, 9, 11, 11, 12, 46, 50, 52, 53, 80, 81, 88, 89, 90, 104, 105, 107, 108)
# No basses, timpani, orchestra hits, effects or percussive programs.
MELODIC = frozenset(range(96)) - set(range(32, 40)) - {47, 55}
MIDI_PACKAGES = ("openttd-openmsx", "planetblupi-music-midi", "simutrans-data")
DRUM_CHANNEL = 9


def _part(rng: Rng, bpm: float) -> list[Note]:
    draw = rng.random()
    if draw < 0.25:
        return parts.melody(rng, bpm, int(rng.integers(50, 68)))
    if draw < 0.35:
        return parts.arpeggio(rng, bpm, int(rng.integers(43, 60)))
    style = pick(rng, ("syncopated", "syncopated", "eighths", "quarters", "offbeat", "long", "backbeat"))
    return parts.block_chords(rng, bpm, style, int(rng.integers(43, 60)))


def keys(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    preset, notes = choose_preset(rng, KEYS, split, sources), _part(rng, bpm)
    if rng.random() < 0.5:
        left_hand = parts.bass_line(rng, bpm, "halves")
        notes += [replace(note, pitch=note.pitch + 12, slide=0) for note in left_hand]
    x = perform(preset, humanise(rng, notes))
    if preset.program > 3 and rng.random() < 0.35:
        x = place(rng, guitar_amp(rng, single(x[:, 0] + x[:, 1]), rng.uniform(0, 22)))
    if preset.program > 3 and rng.random() < 0.35:  # Tremolo, or a rotating speaker.
        wobble = np.sin(seconds(CLIP_FRAMES) * rng.uniform(15, 45)) * rng.uniform(0.2, 0.6)
        x = single(x * np.stack([1 + wobble, 1 - wobble], axis=1))
    return produce(rng, x, bpm)


def section(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    preset = choose_preset(rng, pick(rng, (SECTIONS, SECTIONS, OTHERS)), split, sources)
    x = perform(preset, humanise(rng, _part(rng, bpm)))
    return produce(rng, x if rng.random() < 0.6 else place(rng, single(x[:, 0] + x[:, 1])), bpm, room=0.8)


@cache
def read_song(path: Path) -> list[tuple[int, list[Note]]]:
    """The melodic parts of a MIDI file as programs and notes, with times in beats."""
    song = mido.MidiFile(path, clip=True)
    messages = []
    for track in song.tracks:
        ticks = np.cumsum([message.time for message in track])
        messages += list(zip(ticks / song.ticks_per_beat, track, strict=True))
    programs = [0] * 16
    held: dict[tuple[int, int], tuple[float, int]] = {}
    found: dict[tuple[int, int], list[Note]] = {}
    for beat, message in sorted(messages, key=lambda pair: pair[0]):
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.type in ("note_on", "note_off") and message.channel != DRUM_CHANNEL:
            key, program = (message.channel, message.note), programs[message.channel]
            if key in held:
                start, velocity = held.pop(key)
                note = Note(start, max(beat - start, 0.1), message.note, velocity / 127)
                found.setdefault((message.channel, program), []).append(note)
            if message.type == "note_on" and message.velocity:
                held[key] = beat, message.velocity
    return [
        (program, notes) for (_, program), notes in found.items() if program in MELODIC and len(notes) > 30
    ]


@cache
def _songs(split: str, sources: Path) -> list[Path]:
    paths = [path for package in MIDI_PACKAGES for path in sorted(unpack(package, sources).rglob("*.mid"))]
    return [path for i, path in enumerate(paths) if (i % 10 == 0) == (split == "valid")]


def song(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    tracks: list[tuple[int, list[Note]]] = []
    while not tracks:
        path = pick(rng, _songs(split, sources))
        with suppress(OSError, EOFError, ValueError, mido.KeySignatureError):  # Skip a malformed file.
            tracks = read_song(path)
    beat, shift = 60 / bpm, int(rng.integers(-4, 5))
    first = pick(rng, pick(rng, tracks)[1]).start // 4 * 4
    out, count = np.zeros((CLIP_FRAMES, 2), np.float32), 0
    for index in rng.permutation(len(tracks)):
        program, notes = tracks[index]
        notes = [
            replace(
                note, start=(note.start - first) * beat, length=note.length * beat, pitch=note.pitch + shift
            )
            for note in notes
            if 0 <= (note.start - first) * beat < SECONDS
        ]
        if notes and count < 3:
            x = level(perform(choose_preset(rng, (program,), split, sources), humanise(rng, notes)))
            out += x * rng.uniform(0.3, 1, 2).astype(np.float32)
            count += 1
    return produce(rng, out, bpm, room=0.8)
