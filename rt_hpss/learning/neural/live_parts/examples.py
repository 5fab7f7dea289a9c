"""Plays songs through the plugin's own C, and keeps what the network is shown and what it should find."""

from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from rt_hpss.plugins.neural.parts.features import mid_and_side
from rt_hpss.plugins.neural.whole.live import live_drums

from ....core.layout import layout_for
from ....native import ffi, floats
from ..features import FFT_SIZE, HOP, LOOKAHEADS, RATE
from ..loss import windows
from ..parts.songs import Song
from ..parts.training import FLOOR
from .model import CELLS, FEATURES, PHASES

BINS, STEP = 768, PHASES * HOP
CELL_OF_BIN = torch.from_numpy(np.arange(CELLS).repeat(np.repeat([1, 1, 2, 8], 64)))
TREBLE_HZ = 1500


class Example(NamedTuple):
    """The first six have a row for each step."""

    trunk: Tensor
    head: Tensor
    """Both are `(steps, CELLS, FEATURES)`."""
    music: Tensor
    """`(steps, mid and side, real and imaginary, BINS)`"""
    lean: Tensor
    parts: Tensor
    """The true parts' spectra: `(steps, PARTS, mid and side, BINS)`."""
    powers: Tensor
    """Theirs, as `heard_powers` gives them."""
    floors: Tensor
    knows_bass: bool
    setting: str
    phase: int

    def piece(self, steps: slice) -> "Example":
        return self._replace(**{name: getattr(self, name)[steps] for name in self._fields[:6]})


@cache
def _synthesis(setting: str) -> Tensor:
    """The engine's synthesis window, at the rate that `BINS` hold."""
    window = windows(setting)[1]
    return functional.interpolate(window[None, None], len(window) * 2 * BINS // FFT_SIZE, mode="linear")[0, 0]


def heard_powers(spectra: Tensor, setting: str) -> Tensor:
    """From `(..., mid and side, BINS)` to the power of what is heard of each frame: all, and the treble."""
    window = _synthesis(setting).to(spectra.device)
    heard = torch.fft.irfft(spectra, 2 * BINS, norm="forward")[..., -len(window) :] * window
    powers = torch.view_as_real(torch.fft.rfft(heard, norm="forward")).square().sum((-3, -1))
    treble = round(TREBLE_HZ / RATE * len(window) * FFT_SIZE / (2 * BINS))
    return torch.stack([powers.sum(-1), powers[..., treble:].sum(-1)], -1)


def weighed(weights: Tensor, example: Example) -> Tensor:
    """The spectra that `weights`, `(steps, CELLS, outputs)`, give for `example.parts`."""
    by_cell = torch.unflatten(weights.mT, 1, (2, -1)).unbind(2)
    by_cell = (by_cell[0], by_cell[1], by_cell[2] * example.lean[:, None], by_cell[3])
    mask, turn, leaning, side_mask = torch.stack(by_cell).index_select(-1, CELL_OF_BIN.to(weights.device))
    re, im, side_re, side_im = example.music.flatten(1, 2)[:, None].unbind(2)
    real = torch.stack([mask * re - turn * im + leaning * side_re, side_mask * side_re], 2)
    imaginary = torch.stack([mask * im + turn * re + leaning * side_im, side_mask * side_im], 2)
    return torch.complex(real, imaginary)


def errors_of(weights: Tensor, example: Example) -> Tensor:
    """The mean power of each part's error, `(PARTS, 2)`."""
    return heard_powers(weighed(weights, example) - example.parts, example.setting).mean(0)


def example_of(song: Song, weights: bytes, setting: str, phase: int, memory: bool = True) -> Example:
    """`weights` are the drums' network's, packed for this latency `setting`."""
    gain, steps = np.float32(np.mean(np.square(song.music)) + 1e-12) ** -0.5, song.music.shape[1] // STEP
    shapes = {"trunk": (FEATURES, CELLS), "head": (FEATURES, CELLS), "music": (2, 2, BINS), "lean": (CELLS,)}
    arrays = {name: np.zeros((steps, *shape), np.float32) for name, shape in shapes.items()}
    buffers = {"weights": ffi.from_buffer(weights)} | {name: floats(x) for name, x in arrays.items()}
    notes = ffi.new("music_notes *", buffers | {"bytes": len(weights), "steps": steps, "phase": phase})
    address, layout = (
        bytes(ffi.buffer(ffi.new("music_notes **", notes))),
        layout_for(RATE, len(song.music), setting),
    )
    deque(live_drums(gain * song.music, layout, address, memory, "listening"), 0)
    trunk, head, music, lean = map(torch.from_numpy, arrays.values())

    stems = (song.vocals, song.vocals if song.bass is None else song.bass)
    signals = torch.from_numpy(gain * np.stack([mid_and_side(x) for x in stems]))
    lead = FFT_SIZE - (phase + 1 - LOOKAHEADS[setting]) * HOP
    frames = functional.pad(signals, (lead, 0)).unfold(-1, FFT_SIZE, STEP)[:, :, :steps].permute(2, 0, 1, 3)
    parts = torch.fft.rfft(frames * windows(setting)[0], norm="forward")[..., :BINS].contiguous()
    floors = FLOOR * heard_powers(torch.complex(*music[::4].unbind(2)), setting).mean(0)
    features = (x.mT.contiguous() for x in (trunk, head))
    known = parts, heard_powers(parts, setting), floors + 1e-4 * floors[0], song.bass is not None
    return Example(next(features), next(features), music, lean, *known, setting, phase)
