"""The percussive layer: Σ_τ W_τ H shifted by τ frames, for one template of several frames a drum."""

import numpy as np
from numpy.typing import NDArray

from rt_hpss.methods.beta import FLOOR, Gradient, Matrix, Parts


class Templates:
    """All frames of all templates stand side by side in `w`, so that the convolution is one product."""

    def __init__(self, templates: list[Matrix], lead: int = 0) -> None:
        """A template starts `lead` frames early, since a window hears a hit before it is centred on it."""
        self.w: Matrix = np.hstack(templates)
        self.drum_of = np.repeat(range(len(templates)), [template.shape[1] for template in templates])
        self._delays = [delay - lead for template in templates for delay in range(template.shape[1])]
        self._reach = max(map(abs, self._delays))

    def shifted(self, h: Matrix) -> Matrix:
        """A row of H for each column of `w`, delayed by that column's τ."""
        padded = np.pad(h, ((0, 0), (self._reach, self._reach)))
        places = zip(self.drum_of, self._delays, strict=True)
        return np.stack([padded[drum, self._reach - delay :][: h.shape[1]] for drum, delay in places])

    def _unshifted(self, rows: Matrix, frames: int) -> Matrix:
        """The transpose of `shifted`."""
        padded = np.zeros((self.drum_of[-1] + 1, frames + 2 * self._reach), rows.dtype)
        for drum, delay, row in zip(self.drum_of, self._delays, rows, strict=True):
            padded[drum, self._reach - delay :][:frames] += row
        return padded[:, self._reach :][:, :frames]

    def gradient(self, fit: Gradient) -> Parts:
        """With respect to H (equation 6)."""
        return Parts(*(self._unshifted(part, fit.z.shape[1]) for part in fit.of_activations(self.w)))

    def presence(self, drum: int, frame: int, model: Matrix) -> float:
        """The share of `model` that a stroke of strength one would explain, where its template is strong."""
        own = self.columns(drum)
        frames = np.clip(frame + np.array(self._delays)[own], 0, model.shape[1] - 1)
        template = self.w[:, own]
        return float((template**2 / (model[:, frames] + FLOOR)).sum() / template.sum())

    def columns(self, drum: int) -> NDArray[np.bool_]:
        return np.asarray(self.drum_of == drum)
