"""Runs the whole-file networks, which rt_hpss/learning/neural/bands.py defines, in ONNX Runtime."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from .frames import Floats

FOLDER = Path(__file__).parents[1]


@cache
def session_of(name: str) -> Any:
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Chunks run side by side instead, which scales better, and gives the same samples on any number of cores.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # Either would hold on to memory that NumPy and the other network need next.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    options.log_severity_level = 3
    model = (FOLDER / f"{name}.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])


def weigh(name: str, features: Floats) -> Floats:
    """From `(features, frames, CELLS)` to the candidate spectra's weights, `(candidates, frames, CELLS)`."""
    return np.asarray(session_of(name).run(None, {"features": features})[0])
