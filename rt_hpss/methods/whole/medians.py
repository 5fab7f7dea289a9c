"""Running medians as networks of minima and maxima, which NumPy computes many at a time.

Neighbouring windows share most of their values. A group of windows sorts the shared ones once and keeps
only those that could be a median; each half of the group then merges in what it alone shares, and so on.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..beta import Matrix

WIRE = 12288  # values a step: enough to hide Python's cost, few enough for the cache


def _merged(a: Sequence[Matrix], b: Sequence[Matrix]) -> list[Matrix]:
    """Batcher's odd-even merge, element by element."""
    if not (a and b):
        return [*a, *b]
    if len(a) == len(b) == 1:
        return [np.minimum(a[0], b[0]), np.maximum(a[0], b[0])]
    (first, *even), odd = _merged(a[::2], b[::2]), _merged(a[1::2], b[1::2])
    merged = [first]
    for x, y in zip(odd, even, strict=False):
        merged += [np.minimum(x, y), np.maximum(x, y)]
    return [*merged, *odd[len(even) :], *even[len(odd) :]]


def _sorted(wires: Sequence[Matrix]) -> Sequence[Matrix]:
    half = len(wires) // 2
    return _merged(_sorted(wires[:half]), _sorted(wires[half:])) if half else wires


def _medians(wires: Sequence[Matrix], candidates: Sequence[Matrix]) -> Iterator[Matrix]:
    """Each window's median, given as many sorted candidates from their shared values as there are windows."""
    count, half = len(candidates), len(candidates) // 2
    if count == 2:
        yield from (np.minimum(np.maximum(wires[end], candidates[0]), candidates[1]) for end in (0, -1))
        return
    yield from _medians(wires[:-half], _merged(candidates, _sorted(wires[half - 1 : count - 1]))[half:count])
    later = wires[len(wires) - count + 1 :][:half]
    yield from _medians(wires[half:], _merged(candidates, _sorted(later))[half:count])


def running_median(x: Matrix, length: int, axis: int) -> Matrix:
    """As SciPy's `median_filter` along one axis of a matrix, for an odd length. The ends are mirrored."""
    if length == 1:
        return x
    x = x.swapaxes(0, axis)
    reach = length // 2
    group = 1 << ((reach + 1).bit_length() - 1)
    groups, span = -(-len(x) // group), length + group - 1
    rounds = groups + (span - 1) // group
    rows = np.pad(np.arange(len(x)), (reach, rounds * group - len(x) - reach), "symmetric")
    phases = rows.reshape(rounds, group).T
    medians = np.empty_like(x)
    step = max(WIRE // groups, 16)
    for columns in (slice(at, at + step) for at in range(0, x.shape[1], step)):
        dealt = x[:, columns].take(phases, axis=0)
        wires = [dealt[place % group, place // group :][:groups] for place in range(span)]
        shared = _sorted(wires[group - 1 : length])[reach - group + 1 : reach + 1]
        found = np.stack(list(_medians(wires, shared)), axis=1)
        medians[:, columns] = found.reshape(groups * group, -1)[: len(x)]
    return medians.swapaxes(0, axis)
