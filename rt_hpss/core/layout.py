"""How audio is cut into frames at each sample rate and latency setting."""

from dataclasses import dataclass
from numbers import Integral, Real

from ..errors import UserError, unknown

LOWEST_RATE, HIGHEST_RATE = 8_000, 192_000

# Hop and synthesis window in sixteenths of the FFT, then frames of look-ahead.
_SHAPES = {"low": (1, 2, 0), "normal": (2, 4, 0), "quality": (2, 16, 4)}
LATENCIES = tuple(_SHAPES)
DEFAULT_LATENCY = "normal"


@dataclass(frozen=True)
class Layout:
    """Mirrors `hpss_layout` in native/rt_hpss.h."""

    sample_rate: float
    channels: int
    fft_size: int
    bins: int
    hop: int
    synthesis: int
    lookahead: int

    @property
    def latency(self) -> int:
        return self.synthesis - 1 + self.lookahead * self.hop

    @property
    def setting(self) -> str:
        """The name of the latency setting, or "whole" for more look-ahead than any has."""
        shape = (16 * self.hop // self.fft_size, 16 * self.synthesis // self.fft_size, self.lookahead)
        return next((name for name in LATENCIES if _SHAPES[name] == shape), "whole")


def fft_size_for(sample_rate: float) -> int:
    """The longest size that the FFT takes within 48 ms, unless a power of two comes close.

    A power of two keeps hops in step with a sound card's blocks, so that every block costs the same.
    """
    longest = int(sample_rate * 0.048)
    power_of_two = 1 << (longest.bit_length() - 1)
    if power_of_two >= sample_rate * 0.042:
        return power_of_two
    # A size divides a high power of 30 just when it has no prime factor above 5.
    return next(size for size in range(longest // 32 * 32, 0, -32) if 30**16 % size == 0)


def check_sample_rate(sample_rate: object) -> None:
    if not isinstance(sample_rate, Real) or not LOWEST_RATE <= float(sample_rate) <= HIGHEST_RATE:
        raise UserError(
            f"a sample rate of {sample_rate!r} Hz is not supported; "
            f"use {LOWEST_RATE} to {HIGHEST_RATE} Hz, resampling if need be"
        )


def layout_for(sample_rate: float, channels: int, latency: str = DEFAULT_LATENCY) -> Layout:
    check_sample_rate(sample_rate)
    if not isinstance(channels, Integral) or channels not in (1, 2):
        raise UserError(f"an engine cannot take {channels!r} channels; use 1 or 2")
    if latency not in LATENCIES:
        raise unknown("latency setting", latency, LATENCIES)
    size = fft_size_for(sample_rate)
    hop, synthesis, lookahead = _SHAPES[latency]
    return Layout(
        sample_rate, int(channels), size, size // 2 + 1, size * hop // 16, size * synthesis // 16, lookahead
    )
