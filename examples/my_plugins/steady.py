"""A whole-file method: whatever a bin has over its usual level in the section is drums."""

import numpy as np
from scipy import signal

from rt_hpss.sdk import Parameter, Separator, WholeFile


def open_section(section):
    stft = signal.ShortTimeFFT(signal.get_window("hann", 1024), 256, section.sample_rate)
    spectra = stft.stft(np.pad(section.audio.T, ((0, 0), (0, 1024))))
    usual = section.settings["margin"] * np.median(abs(spectra), axis=-1, keepdims=True)
    drums = stft.istft(spectra * np.clip(1 - usual / (abs(spectra) + 1e-9), 0, 1)).T
    return lambda start, stop: {"drums": drums[start:stop]}


PLUGIN = Separator(
    name="steady",
    summary="the drums are what stands over each frequency's usual level",
    parameters=(Parameter("margin", 1, 8, 2, "", "how far over it"),),
    whole=WholeFile(open=open_section, stems=("drums",), seconds=30, margin=1),
    revision=1,
)
