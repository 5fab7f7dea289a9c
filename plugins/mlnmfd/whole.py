"""V ≈ Σ_τ W_τ H(shifted by τ) + W_H W_H' U (equation 3). The paper has U = V."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rt_hpss.core.parameters import Parameter, choice
from rt_hpss.methods.beta import FLOOR, Gradient, Matrix, updated
from rt_hpss.methods.whole.projection import Projection, projecting, projection_for
from rt_hpss.methods.whole.spectral import (
    PRINTED,
    Hit,
    Resynthesis,
    Segment,
    SpectralForm,
    Transcriber,
    Transcription,
    fitting,
    framing,
    masking,
    random_factor,
)
from rt_hpss.methods.whole.stft import Spectra, Stft

from .kit import DRUMS, samples
from .templates import Templates

CLOSEST_MS, BACKGROUND_MS = 60, 400


def deconvolve(
    v: Matrix,
    harmonic: Projection,
    templates: Templates,
    h: Matrix,
    beta: float,
    iterations: int,
    adapt: float = 0,
) -> Matrix:
    """Equations 5 and 6. Fits `harmonic` in place, and returns H.

    With `adapt`, the templates move that far from the kit's towards the song's drums. The paper fixes them.
    """

    def gradient() -> Gradient:
        return Gradient(v, harmonic.model + percussive + FLOOR, beta)

    kit = templates.w
    percussive = kit @ templates.shifted(h)
    for _ in range(iterations):
        h = updated(h, templates.gradient(gradient()))
        shifted = templates.shifted(h)
        percussive = templates.w @ shifted
        fit = gradient()
        harmonic.update(fit, beta)
        if adapt:
            templates.w = kit ** (1 - adapt) * updated(templates.w, fit.of_basis(shifted)) ** adapt
            percussive = templates.w @ shifted
    return h


@dataclass(frozen=True)
class Fitted:
    templates: Templates
    h: Matrix
    """Scaled so that 1 plays a drum's sample as it is."""
    percussive: Matrix
    mask: Matrix
    spectra: Matrix
    """The kit's complex frames, laid out as the templates."""


def fit(segment: Segment) -> Fitted:
    v, settings, rng, stft = segment.magnitudes(), segment.settings, segment.rng(), segment.stft
    lead = stft.size // stft.hop // 2 - 1
    sounds = (np.pad(hit, (lead * stft.hop, 0)) for hit in samples(stft.sample_rate).values())
    hits = [stft.forward(sound[:, None])[0] for sound in sounds]
    templates = Templates([abs(hit) + FLOOR for hit in hits], lead)
    harmonic = projection_for(segment, v, rng)
    sizes = np.array([abs(hit).sum() for hit in hits], np.float32)[:, None]
    h = random_factor(rng, len(hits), v.shape[1], 0.5 * len(v) / len(hits)) / sizes
    h = deconvolve(
        v, harmonic, templates, h, settings["cost"], int(settings["iterations"]), settings["adapt"]
    )
    percussive = templates.w @ templates.shifted(h)
    return Fitted(templates, h, percussive, segment.share(percussive, harmonic.model), np.hstack(hits))


def split(segment: Segment) -> Spectra | Resynthesis:
    fitted = fit(segment)
    drums = segment.spectra * fitted.mask
    if not segment.settings["output"]:
        return drums
    # Equation 9. Frames that add up in magnitude partly cancel in phase, so the level is matched afterwards.
    played = fitted.spectra @ fitted.templates.shifted(fitted.h)
    gains = np.linalg.norm(drums, axis=(1, 2), keepdims=True) / (np.linalg.norm(played) + FLOOR)
    return Resynthesis(drums, (gains * played).astype(np.complex64))


def strokes(activations: Matrix, stft: Stft, threshold: float) -> Iterator[tuple[float, float]]:
    """Finds the strokes in a drum's activations. Yields each one's place in frames, and its strength."""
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


def transcribe(segment: Segment) -> Transcription:
    fitted, stft = fit(segment), segment.stft
    shifted, share = fitted.templates.shifted(fitted.h), fitted.mask / (fitted.percussive + FLOOR)
    power = (abs(segment.spectra) ** 2).mean(axis=0)
    masks = np.empty((len(DRUMS), *share.shape), np.float32)
    hits = []
    for index, name in enumerate(DRUMS):
        own = fitted.templates.columns(index)
        masks[index] = share * (fitted.templates.w[:, own] @ shifted[own])
        found = [
            (frame * stft.hop / stft.sample_rate, strength)
            for frame, strength in strokes(fitted.h[index], stft, segment.settings["threshold"])
            if strength * fitted.templates.presence(index, round(frame), fitted.percussive)
            >= DRUMS[name].presence
        ]
        # Levels at which the samples, played on these strokes, have the energy of the drum's stem.
        played = sum(strength**2 for _, strength in found) * (abs(fitted.spectra[:, own]) ** 2).sum()
        gain = float(np.sqrt((power * masks[index] ** 2).sum() / (played + FLOOR)))
        hits += [Hit(seconds, name, gain * strength) for seconds, strength in found]
    return Transcription(masks, sorted(hits))


FORM = SpectralForm(
    parameters=(
        *framing("paper"),
        *fitting(rank=100, iterations=15),
        *projecting(time=400, headroom=1),
        Parameter("adapt", 0, 1, 0.8, "", "how far the templates follow the song's drums; 0 is as printed"),
        *masking(margin=0.8, power=1.25),
        choice(
            "output", ("wiener", "resynthesis"), "wiener", "filter the drums out, or play them from the kit"
        ),
        Parameter(
            "threshold", 0.01, 1, 0.3, "", "for `drums`: the weakest hit, against that drum's strong ones"
        ),
    ),
    split=split,
    presets={"paper": lambda rate: {**PRINTED, "project": "all", "rank": 150, "iterations": 100, "adapt": 0}},
    transcriber=Transcriber({name: drum.note for name, drum in DRUMS.items()}, transcribe, samples),
)
