"""Puts silence where a decoder has left damaged sound out, so that the rest stays in time."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...core.samples import BLOCK_FRAMES, Audio

# Times are rounded in some containers, and those of the first few packets after damage may be too late.
ROUNDING_SECONDS, SHORTEST_SECONDS, UNSURE_PACKETS = 0.0015, 0.005, 16


class Packet(NamedTuple):
    """Its start and its length are in frames, by the file's own times."""

    start: int
    length: int
    size: int


class Gap(NamedTuple):
    after: int
    """The frames that were decoded before it."""
    start: int
    length: int


def gaps_in(decoded: Iterable[Packet], rate: int) -> Iterator[Gap]:
    """Yields a gap before each packet. Most are empty, and let the reader stop where it has got to."""

    def with_lateness() -> Iterator[tuple[int, Packet, int]]:
        done = 0
        for packet in decoded:
            yield done, packet, packet.start - done
            done += packet.length

    coming = with_lateness()
    ahead, before = deque(islice(coming, UNSURE_PACKETS)), None
    while ahead:
        late = min(each[2] for each in ahead)
        done, packet, _ = ahead.popleft()
        ahead.extend(islice(coming, 1))
        jump = 0 if before is None or late - before < SHORTEST_SECONDS * rate else late - before
        whole = round(jump / (packet.length or 1)) * packet.length
        yield Gap(done, done + late - jump, whole if abs(whole - jump) < ROUNDING_SECONDS * rate else jump)
        before = late


def by_their_bytes(gaps: Iterable[Gap], packets: Sequence[Packet], stated: int | None) -> Iterator[Gap]:
    """Corrects the gaps of a format that has no times, in which ffmpeg takes any run of junk for one packet.

    With the `stated` count of packets, the gaps share all that are missing. Without it, junk may be a tag
    between joined files, so it counts only if it is just the size of so many packets.
    """
    if not packets:
        return
    starts, lengths, sizes = np.array(packets).T
    length, missing = int(np.median(lengths)), (stated or 0) - len(packets)

    def bytes_in(gap: Gap) -> int:
        return int(
            sizes[(gap.start <= starts + length // 2) & (starts + length // 2 < gap.start + gap.length)].sum()
        )

    if stated and not missing:
        yield from gaps
    elif stated:
        found = [gap for gap in gaps if gap.length]
        shares = np.cumsum([0, *(bytes_in(gap) + 1 for gap in found)])
        added = np.diff(np.rint(missing * shares / max(shares[-1], 1)))
        yield from (
            gap._replace(length=gap.length + length * int(n)) for gap, n in zip(found, added, strict=True)
        )
    else:
        usual = sizes[abs(sizes - np.median(sizes)) <= 1]
        is_constant = len(usual) > 0.8 * len(sizes)
        for gap in gaps:
            count = bytes_in(gap) / usual.mean() if gap.length and is_constant else 0
            yield gap._replace(length=length * round(count) * bool(abs(count - round(count)) < 0.01))


class Mender:
    """Passes a decoder's blocks on, with silence in each gap."""

    def __init__(self, fills: bool, frames: int = 0) -> None:
        """`frames` have come before, from another decoder. Unless it `fills`, silences are only counted."""
        self.frames, self._decoded, self._fills = frames, 0, fills
        self.filled: list[range] = []
        """The frames of each silence."""
        self._gaps: Iterator[Gap] = iter(())
        self._next: Gap | None = None

    def follow(self, gaps: Iterator[Gap]) -> None:
        self._gaps, self._next = gaps, next(gaps, None)

    def mended(self, block: Audio, most: int) -> Iterator[Audio]:
        """A gap that would take the sound past `most` frames is itself damage, and is passed over."""
        for part in self._parts(block, most):
            if len(part):
                self.frames += len(part)
                yield part

    def _parts(self, block: Audio, most: int) -> Iterator[Audio]:
        self._decoded += len(block)
        while (gap := self._next) and gap.after < self._decoded:
            self._next = next(self._gaps, None)
            if 0 < gap.length <= most - self.frames:
                before, block = np.split(block, [max(len(block) - (self._decoded - gap.after), 0)])
                yield before
                self.filled.append(range(self.frames, self.frames + gap.length))
                self.frames += 0 if self._fills else gap.length
                for at in range(0, gap.length * self._fills, BLOCK_FRAMES):
                    yield np.zeros((min(gap.length - at, BLOCK_FRAMES), block.shape[1]), np.float32)
        yield block
