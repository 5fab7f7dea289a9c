"""From onsets to a grid: one exact grid if that fits, or one for each section, or else beats that follow."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .grid import Grid
from .onsets import Curve, Levels, smoothed
from .steady import PHASES, beat_scores, edits, exact_period, folded, keeps_time, phase_scores, steady_grid
from .tempo import find_period, has_rival, tempo_changes

SHORTEST_SECONDS = 2
FAINT_HITS, CLEAR_HITS = 3, 8  # a held chord's beating gives up to 2, and drums give 14 and more
JOIN_SECONDS = 2.5  # by which a section's end may be misplaced
HIT_SECONDS = 0.04


class Section(NamedTuple):
    """In frames. It has a grid, in seconds of the track, if it keeps time."""

    start: int
    end: int
    period: float
    grid: Grid | None


def find_grid(levels: Levels, hint: float | None = None, *, steady: bool = False) -> Grid | None:
    """None where nothing repeats. `hint` is a BPM that may be wrong. `steady` allows no other kind."""
    if len(levels.peaks) < SHORTEST_SECONDS * levels.rate or _strength_of_hits(levels) < FAINT_HITS:
        return None
    onsets = levels.onsets()
    if not (period := find_period(onsets, levels.rate, hint)):
        return None
    if steady:
        return steady_grid(levels, exact_period(onsets, period), tidy=False)
    sections = list(_sections(levels, period))
    if len(sections) == 1 and sections[0].grid:
        return sections[0].grid
    beats = _followed(levels, sections)
    if len(sections) > 1:  # exact grids are better, unless the tempo glides
        joined, accents = _joined(levels, sections), smoothed(levels.accents(), HIT_SECONDS * levels.rate)
        on_joined, on_followed = (_at(accents, levels.rate * each).mean() for each in (joined, beats))
        beats = joined if on_joined > 0.9 * on_followed else beats
    return Grid(tuple(beats.tolist())) if len(beats) > 2 else None


def is_sure(grid: Grid, levels: Levels) -> bool:
    """Whether the hits are clear, keep to the grid throughout, and favour its beats over any other place."""
    last = np.ceil(grid.beat_at(len(levels.peaks) / levels.rate))
    numbers = np.arange(grid.beat_at(0) // 1, last + 1)
    beats = levels.rate * np.array([grid.seconds_at(beat) for beat in numbers])
    return (
        _strength_of_hits(levels) > CLEAR_HITS
        and not has_rival(levels, 60 * levels.rate / grid.bpm)
        and _is_on_the_beat(levels, beats)
        and _is_in_time(levels, beats)
    )


def _is_on_the_beat(levels: Levels, beats: Curve) -> bool:
    """Over the whole, and in nearly every passage of eight bars."""
    near, whole = np.roll(np.arange(PHASES) < PHASES // 4, -PHASES // 8), beat_scores(levels, beats)
    rows = phase_scores(levels, beats)
    passages = np.array([each.sum(0) for each in np.array_split(rows, max(len(rows) // 32, 1))])
    on, off = passages[:, near].max(1), passages[:, ~near].max(1)
    return bool(
        whole[near].max() > 1.04 * whole[~near].max() and off[off > 1.02 * on].sum() < 0.15 * off.sum()
    )


def _is_in_time(levels: Levels, beats: Curve) -> bool:
    """Whether nearly every two bars have their hits where the whole has them. At a wrong tempo they smear."""
    rows = folded(smoothed(levels.onsets(), HIT_SECONDS * levels.rate), beats)
    passages = np.array_split(rows - rows.mean(1, keepdims=True), max(len(rows) // 8, 1))
    profiles = np.array([each.sum(0) for each in passages])
    whole, energies = profiles.sum(0), np.array([np.square(each).sum() for each in passages])
    likeness = profiles @ whole / (np.linalg.norm(whole) * np.sqrt(8 * energies) + 1e-20)
    return bool(energies[likeness < 0.2].sum() < 0.1 * energies.sum())


def _at(curve: Curve, frames: Curve) -> Curve:
    return np.asarray(np.interp(frames, np.arange(len(curve)), curve))


def _strength_of_hits(levels: Levels) -> float:
    """Of the hardest hit in each second, in the busier seconds. The opening is no hit."""
    seconds = np.array_split(levels.onsets()[10:], max(int(len(levels.peaks) / levels.rate), 1))
    return float(np.percentile([each.max() for each in seconds], 90))


def _sections(levels: Levels, period: float) -> Iterator[Section]:
    length, margin = len(levels.peaks), round(JOIN_SECONDS * levels.rate)

    def core(start: int, end: int) -> tuple[int, Levels]:
        """Without the ends that may belong to its neighbours."""
        trim = min(margin, (end - start) // 5)
        first = start + trim * (start > 0)
        return first, levels.cut(first, end - trim * (end < length))

    def section(start: int, end: int, period: float) -> Section:
        first, part = core(start, end)
        exact = exact_period(onsets := part.onsets(), period)
        is_steady = keeps_time(onsets, exact, part.rate)
        grid = steady_grid(part, exact).shifted(first / part.rate) if is_steady else None
        return Section(start, end, period, grid)

    changes = tempo_changes(levels, period)
    for start, end in pairwise([0, *changes, length]):
        own = (changes and find_period(core(start, end)[1].onsets(), levels.rate)) or period
        nearest = own * 2.0 ** round(np.log2(period / own))  # of its octaves, to the section before
        period = own = nearest if start and 80 <= 60 * levels.rate / nearest <= 200 else own
        ends = [start, *(start + frame for edit in edits(levels.cut(start, end), own) for frame in edit), end]
        pieces = [section(*span, own) for span in zip(ends[::2], ends[1::2], strict=True)]
        # A drummer's lapse is no edit.
        keeps_pieces = len(pieces) == 1 or all(each.grid for each in pieces)
        yield from pieces if keeps_pieces else [section(start, end, own)]


def _joined(levels: Levels, sections: list[Section]) -> Curve:
    """In seconds. Each section gives way to the next at the place that leaves the most hits on beats."""
    rate, onsets = levels.rate, smoothed(levels.accents(), HIT_SECONDS * levels.rate)
    ends = [0.0, *(each.end / rate for each in sections)]
    starts = [*(each.start / rate for each in sections), len(onsets) / rate]
    beats = np.zeros(0)
    for number, section in enumerate(sections):
        first = max(ends[number] - 2 * JOIN_SECONDS, -0.02)
        last = min(starts[number + 1] + 2 * JOIN_SECONDS, starts[-1])
        if section.grid:
            new = np.array(section.grid.between(first, last))
        else:
            start = max(round(first * rate), 0)
            new = start / rate + _followed(levels.cut(start, round(last * rate)), [section])
        if len(beats):
            old, early = (_at(onsets, rate * each) for each in (beats, new))
            due = 0.3 * min(old.mean(), early.mean())  # a beat with less than this on it is better left out
            follows = np.searchsorted(new, beats + 0.6 * section.period / rate)
            scores = np.cumsum(old - due) + np.r_[np.cumsum((early - due)[::-1])[::-1], 0][follows]
            kept = int(np.argmax(np.where(beats >= min(first, beats[-1]), scores, -np.inf)))
            beats, new = beats[: kept + 1], new[follows[kept] :]
        beats = np.r_[beats, new]
    return beats


def _followed(levels: Levels, sections: list[Section]) -> Curve:
    """In seconds, by dynamic programming (Ellis, 2007): strong onsets, about a section's period apart."""
    onsets, periods = levels.onsets(), [each.period for each in sections]
    level = np.sqrt(smoothed(onsets**2, 16 * periods[0]))
    strength = smoothed(onsets / (level + 0.3 * level.mean()), periods[0] / 10)
    gaps = np.arange(round(0.75 * min(periods)), round(1.3 * max(periods)))
    reach, starts = gaps[-1], [each.start for each in sections[1:]]
    total, came_from = np.zeros(reach + len(onsets)), np.zeros(len(onsets), int)
    for start in range(0, len(onsets), gaps[0]):  # no beat in such a stretch can follow another in it
        frames = np.arange(start, min(start + gaps[0], len(onsets)))
        cost = 400 * np.log(gaps / periods[np.searchsorted(starts, start)]) ** 2
        options = total[reach + frames[:, None] - gaps] - cost
        total[reach + frames] = strength[frames] + options.max(1)
        came_from[frames] = frames - gaps[options.argmax(1)]
    beats = [len(onsets) - round(periods[-1]) + int(total[-round(periods[-1]) :].argmax())]
    while came_from[beats[-1]] >= 0:
        beats.append(came_from[beats[-1]])
    # Each beat moves part of the way to where its neighbours put it, so that a synced deck does not wobble.
    found = np.array(beats[::-1], float)
    found[1:-1] = (found[:-2] + 2 * found[1:-1] + found[2:]) / 4
    return levels.on_attacks(found)
