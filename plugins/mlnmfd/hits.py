"""Finds the strokes in a drum's activations."""

from collections.abc import Iterator

import numpy as np

from rt_hpss.methods.beta import Matrix
from rt_hpss.methods.whole.stft import Stft

CLOSEST_MS, BACKGROUND_MS = 60, 400


def strokes(activations: Matrix, stft: Stft, threshold: float) -> Iterator[tuple[float, float]]:
    """Each stroke's place in frames, and its strength."""
    from scipy import ndimage, signal  # slow to load, and live use has no need of them

    # A stroke between two frames is shared by both.
    padded = np.pad(activations, 2)
    summed = np.convolve(padded, [1, 1, 1], "same")
    summed -= ndimage.median_filter(summed, stft.frames_in(BACKGROUND_MS), mode="constant")
    peaks, _ = signal.find_peaks(summed, height=1e-12, distance=stft.frames_in(CLOSEST_MS))
    if not len(peaks):
        return
    for peak in peaks[summed[peaks] >= threshold * np.quantile(summed[peaks], 0.95)]:
        near = padded[peak - 1 : peak + 2]
        frame = peak - 2 + (near[2] - near[0]) / near.sum()
        yield max(float(frame), 0), float(summed[peak])
