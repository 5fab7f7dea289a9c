"""Reads the drum presets of a SoundFont 2 file as plain samples."""

import struct
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from .clips import RATE, Audio
from .effects import pan, repitch

# Generator numbers from the SoundFont 2 specification.
PAN, HOLD, DECAY, SUSTAIN, INSTRUMENT, KEYS, VELOCITIES, ATTENUATION = 17, 35, 36, 37, 41, 43, 44, 48
COARSE_TUNE, FINE_TUNE, SAMPLE, SCALE_TUNING, ROOT_KEY = 51, 52, 53, 56, 58
ADDED_BY_PRESET = (PAN, ATTENUATION, COARSE_TUNE, FINE_TUNE)

Zone = dict[int, int]


@dataclass(frozen=True)
class Bank:
    """A file's presets by (bank, program), and its samples as (start, end, rate, root key)."""

    presets: dict[tuple[int, int], list[Zone]]
    samples: list[tuple[int, int, int, int]]
    data_offset: int


def _zones(chunks: dict[bytes, bytes], level: bytes, first_bags: list[int], link: int) -> list[list[Zone]]:
    """Return each preset's or instrument's zones, with its global zone folded in."""
    bags = [start for start, _ in struct.iter_unpack("<HH", chunks[level + b"bag"])]
    generators = list(struct.iter_unpack("<Hh", chunks[level + b"gen"]))
    owners = []
    for first, last in pairwise(first_bags):
        zones = [dict(generators[bags[bag] : bags[bag + 1]]) for bag in range(first, last)]
        shared = zones[0] if zones and link not in zones[0] else {}
        owners.append([shared | zone for zone in zones if link in zone])
    return owners


def _span(zone: Zone, generator: int) -> range:
    packed = zone.get(generator, 127 << 8)
    return range(packed & 255, (packed >> 8) + 1)


def _merge(preset: Zone, instrument: Zone) -> Zone:
    zone = instrument | {key: instrument.get(key, 0) + preset.get(key, 0) for key in ADDED_BY_PRESET}
    for generator in (KEYS, VELOCITIES):
        outer, inner = _span(preset, generator), _span(instrument, generator)
        zone[generator] = max(outer.start, inner.start) | (min(outer.stop, inner.stop) - 1) << 8
    return zone


@cache
def read_bank(path: Path) -> Bank:
    """Parse a SoundFont's tables, leaving the audio on disk."""
    chunks: dict[bytes, bytes] = {}
    data_offset = 0
    with path.open("rb") as file:
        while len(header := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", header)
            if name in (b"RIFF", b"LIST"):
                file.read(4)
            elif name == b"smpl":
                data_offset = file.seek(size, 1) - size
            else:
                chunks[name] = file.read(size)
    headers = list(struct.iter_unpack("<20xHHH12x", chunks[b"phdr"]))
    first_bags = [bag for (bag,) in struct.iter_unpack("<20xH", chunks[b"inst"])]
    instruments = _zones(chunks, b"i", first_bags, SAMPLE)
    layouts = _zones(chunks, b"p", [bag for _, _, bag in headers], INSTRUMENT)
    presets = {
        (bank, program): [_merge(outer, inner) for outer in zones for inner in instruments[outer[INSTRUMENT]]]
        for (program, bank, _), zones in zip(headers, layouts, strict=False)
        if bank in (0, 128)
    }
    return Bank(presets, list(struct.iter_unpack("<20xII8xIB5x", chunks[b"shdr"])), data_offset)


def _play(path: Path, zone: Zone, key: int) -> Audio:
    """Return a zone's sample with its tuning, decay and pan. Loops and filters are left out."""
    bank = read_bank(path)
    start, end, rate, root = bank.samples[zone[SAMPLE]]
    data = np.fromfile(path, "<i2", end - start, offset=bank.data_offset + 2 * start) / np.float32(32768)
    root = zone[ROOT_KEY] if zone.get(ROOT_KEY, -1) >= 0 else root
    cents = (key - root) * zone.get(SCALE_TUNING, 100) + 100 * zone[COARSE_TUNE] + zone[FINE_TUNE]
    audio = repitch(pan(data, zone[PAN] / 500), rate / RATE * 2 ** (cents / 1200))
    hold, decay = (2 ** (zone.get(generator, -12000) / 1200) for generator in (HOLD, DECAY))
    fall_db = (100 * (np.arange(len(audio)) / RATE - hold) / decay).clip(0, max(zone.get(SUSTAIN, 0), 0) / 10)
    gain = 10 ** (-(fall_db + 0.04 * zone[ATTENUATION]) / 20)
    return np.asarray(audio * gain[:, None], np.float32)


def key_layers(path: Path, preset: tuple[int, int], key: int) -> list[Audio]:
    """Return the distinct velocity layers of one key, softest first."""
    zones = [zone for zone in read_bank(path).presets[preset] if key in _span(zone, KEYS)]
    stacks: dict[tuple[int, ...], list[Zone]] = {}
    for velocity in range(15, 128, 16):
        if sounding := [zone for zone in zones if velocity in _span(zone, VELOCITIES)]:
            stacks[tuple(zone[SAMPLE] for zone in sounding)] = sounding
    layers = []
    for stack in stacks.values():
        parts = [_play(path, zone, key) for zone in stack]
        layer = np.zeros((max(map(len, parts)), 2), np.float32)
        for part in parts:
            layer[: len(part)] += part
        layers.append(layer)
    return layers
