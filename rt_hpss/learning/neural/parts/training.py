"""Makes examples for the network that finds the vocals and the bass, and trains and scores it on them."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from rt_hpss.plugins.neural.parts.features import CANDIDATES, FEATURES, PARTS, evidence_for, mid_and_side
from rt_hpss.plugins.neural.parts.repeats import Repeats, find_repeats, levels_of
from rt_hpss.plugins.neural.whole.features import CELL_WIDTHS, HEARD_BINS
from rt_hpss.plugins.neural.whole.frames import analyse, window

from ..bands import BandNetwork, Design, Zone
from ..features import FFT_SIZE
from ..optimiser import run_fast
from ..rounds import Gradients
from .songs import Clips, Song, make_song, validation_song

ZONES = (Zone(16, 4, 32), Zone(112, 8, 24), Zone(128, 16, 16), Zone(96, 32, 8))
MASKS = (True, False, False, True) * len(PARTS)  # The mid and the side are masked, and the rest correct them.
DESIGN = Design(FEATURES, len(PARTS) * CANDIDATES, ZONES, band_width=96, memory=48, paths=4, masks=MASKS)
HOP, SIZE = FFT_SIZE // 2, 2 * HEARD_BINS
PIECES, PIECE_FRAMES = 3, 112  # in a batch; a piece lasts 2.6 s
SONG_FRAMES, SONG_PIECES = 660, 4  # A song lasts 15 s, so that its backing can repeat.
POOL = 5  # songs whose pieces are shuffled together, for each piece in a step
VALID_FRAMES = 264  # of each validation song are scored, which is as many as the plugin works at once
TREBLE_BIN, TREBLE_SHARE = 70, 0.25  # Over 1.5 kHz, a voice has little power and most of its words.
BASS_SHARE = 0.6
FLOOR = 1e-3  # of the music's power
# With floors as low as in scoring, passages with no voice would teach it to mute whatever is in doubt.
LENIENCE = 120
_CELL_OF_BIN = torch.from_numpy(np.arange(len(CELL_WIDTHS)).repeat(CELL_WIDTHS))


class Example(NamedTuple):
    """Spectra have their real and imaginary parts on the last axis."""

    features: Tensor
    """`(frames, CELLS, FEATURES)`"""
    candidates: Tensor
    """`(CANDIDATES, frames, HEARD_BINS, 2)`"""
    parts: Tensor
    """The true parts' mid and side: `(PARTS, 2, frames, HEARD_BINS, 2)`."""
    floors: Tensor
    """The power of an error too faint to matter: in all of the sound, and in the treble."""
    knows_bass: bool


def examples_of(song: Song, starts: Iterable[int], frames: int, memory: bool = True) -> list[Example]:
    """So many `frames` of the song from each of the `starts`, none of which is its first frame."""
    gain = np.float32(np.mean(np.square(song.music)) + 1e-12) ** -0.5
    music = analyse(mid_and_side(song.music), FFT_SIZE, HEARD_BINS, gain=gain)
    levels = levels_of(music)
    floors = FLOOR * _powers(torch.view_as_real(torch.from_numpy(music[:, ::8].copy())))
    examples = []
    for start in starts:
        repeats = find_repeats(levels, start, frames)
        repeats = Repeats(repeats.levels, repeats.fits * memory)
        features, candidates = evidence_for(
            np.ascontiguousarray(music[:, start - 1 : start + frames + 1]), repeats
        )
        stems = (song.vocals, song.vocals if song.bass is None else song.bass)
        signals = np.stack([mid_and_side(x[:, start * HOP : (start + frames + 1) * HOP]) for x in stems])
        spectra = (candidates, np.ascontiguousarray(analyse(signals, FFT_SIZE, HEARD_BINS, gain=gain)))
        planes = (torch.view_as_real(torch.from_numpy(each)) for each in spectra)
        shown = torch.from_numpy(features).permute(1, 2, 0).contiguous()
        examples.append(
            Example(shown, next(planes), next(planes), floors + 1e-4 * floors[0], song.bass is not None)
        )
    return examples


def _powers(spectra: Tensor) -> Tensor:
    """The mean power of a frame of `(..., mid and side, frames, bins, 2)`: in all, and in the treble."""
    powers = spectra.square().sum((-4, -3, -1)) / spectra.shape[-3]
    return torch.stack([powers.sum(-1), powers[..., TREBLE_BIN:].sum(-1)], -1)


def _heard(spectra: Tensor) -> Tensor:
    """What is left of spectra after synthesis, which cancels part of any error."""
    taper = torch.from_numpy(window(SIZE)).to(spectra.device)
    rising, falling = (torch.fft.irfft(torch.view_as_complex(spectra), SIZE) * taper).chunk(2, -1)
    return torch.view_as_real(
        torch.fft.rfft(
            (falling[..., :-1, :] + rising[..., 1:, :]).flatten(-2).unfold(-1, SIZE, SIZE // 2) * taper
        )
    )


def _errors(weights: Tensor, example: Example) -> Tensor:
    """The power of each part's error, `(PARTS, 2)`. `weights` are `(frames, CELLS, PARTS * CANDIDATES)`."""
    by_bin = weights.permute(2, 0, 1).contiguous().index_select(2, _CELL_OF_BIN.to(weights.device))
    *mids, side = (torch.unflatten(by_bin, 0, (len(PARTS), -1))[..., None] * example.candidates).unbind(1)
    return _powers(_heard(torch.stack([mids[0] + mids[1] + mids[2], side], 1) - example.parts))


def loss_of(errors: Tensor, powers: Tensor, floors: Tensor, knows_bass: bool) -> Tensor:
    """`errors` and `powers` are each part's, in all of the sound and in the treble."""
    # A song's score is ruled by its worst passages, so decibels count for less once a passage is good.
    floors = LENIENCE * floors + 0.02 * powers
    vocals, bass = 10 * torch.log10((errors + floors) / floors)
    loss: Tensor = vocals[0] + TREBLE_SHARE * vocals[1] + BASS_SHARE * knows_bass * bass[0]
    return loss


def _gradients(network: BandNetwork, pieces: list[Example]) -> Gradients:
    torch.set_flush_denormal(True)  # Each thread has its own setting.
    weights = run_fast(network, torch.stack([each.features for each in pieces]))
    losses = (
        loss_of(_errors(own, piece), _powers(piece.parts), piece.floors, piece.knows_bass)
        for own, piece in zip(weights, pieces, strict=True)
    )
    loss = torch.stack(list(losses)).mean()
    return loss.item(), torch.autograd.grad(loss, list(network.parameters()))


def gradients(
    network: BandNetwork, rng: Generator, clips: Clips, threads: Executor, batches: int
) -> Iterator[Iterable[Gradients]]:
    """Yields `batches` of them for each step. A song's pieces are shuffled among many steps."""

    def pieces(own: Generator) -> list[Example]:
        torch.set_flush_denormal(True)
        song = make_song(own, clips, SONG_FRAMES * HOP, 1 + (own.random() < 0.65))
        room = (SONG_FRAMES - PIECE_FRAMES - 3) / SONG_PIECES
        starts = 1 + (room * (np.arange(SONG_PIECES) + own.random())).astype(int)
        return examples_of(song, starts, PIECE_FRAMES, memory=own.random() > 0.1)

    while True:
        pool = [piece for song in threads.map(pieces, rng.spawn(POOL * PIECES * batches)) for piece in song]
        for step in rng.permutation(len(pool)).reshape(-1, batches, PIECES):
            yield threads.map(partial(_gradients, network), [[pool[i] for i in batch] for batch in step])


def validation_examples(clips: Clips, count: int, threads: Executor, memory: bool = True) -> list[Example]:
    """So many songs, and a quarter as many more with no voice."""

    def example(number: int) -> Example:
        song = validation_song(clips, number, SONG_FRAMES * HOP, number < count)
        return examples_of(song, [20], VALID_FRAMES, memory)[0]

    return list(threads.map(example, range(count + count // 4)))


def mean_scores(errors: list[Tensor], wanted: list[tuple[Tensor, Tensor, bool]]) -> dict[str, float]:
    """Returns mean SDRs in dB, and how far under the music the vocals of a song with no voice are.

    `wanted` has the rest of `loss_of`'s arguments for each song.
    """
    error, powers = (torch.stack(each)[..., 0].T for each in (errors, [song[0] for song in wanted]))
    floor, arranged = torch.stack([song[1][0] for song in wanted]), torch.tensor([song[2] for song in wanted])
    (vocals, bass), sung = 10 * torch.log10((powers + floor) / (error + floor)), powers[0] > 0
    means = {
        "vocals": vocals[sung],
        "bass": bass[sung & arranged],
        "vocals over real backing": vocals[sung & ~arranged],
        "no voice": 10 * torch.log10(floor / FLOOR / error[0])[~sung],
    }
    return {name: float(values.mean()) for name, values in means.items()}


def validate(network: BandNetwork, examples: list[Example], threads: Executor) -> dict[str, float]:
    def errors(example: Example) -> Tensor:
        torch.set_flush_denormal(True)
        with torch.no_grad():
            return _errors(run_fast(network, example.features[None])[0], example)

    wanted = [(_powers(each.parts), each.floors, each.knows_bass) for each in examples]
    return mean_scores(list(threads.map(errors, examples)), wanted)
