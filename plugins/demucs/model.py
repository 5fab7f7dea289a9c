"""Loads one of demucs's models, and runs it on a section."""

import threading
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
import yaml
from demucs import apply, hf, repo, states

from rt_hpss.core.notices import one_line
from rt_hpss.core.samples import Audio, in_channels, resampled
from rt_hpss.errors import UserError
from rt_hpss.sdk import Section

_LOADING = threading.Lock()  # Sections open side by side, and must share one download.


def separate(source: Path | str, section: Section) -> dict[str, Audio]:
    with _LOADING:
        model = _load(source)
    if lacking := [name for name in section.stems if name not in model.sources]:
        raise UserError(f"the demucs model {source} gives no {lacking[0]} stem; choose another model")
    frames, channels = section.audio.shape
    audio = resampled(section.audio, section.sample_rate, model.samplerate)
    # The models were trained on sound at one level, as demucs's own command gives it to them.
    level = np.float32(audio.mean(axis=1).std() or audio.std())
    mix = torch.tensor(in_channels(audio / (level or 1), model.audio_channels).T[None])

    def report(state: dict[str, Any]) -> None:
        section.progress((state["model_idx_in_bag"] + state["segment_offset"] / len(audio)) / state["models"])

    torch.set_num_threads(section.threads)
    # Its shifts are random, and the same track must give the same stems.
    found = apply.apply_model(model, mix, shifts=0, callback=report)[0].numpy()
    stems = {}
    for name in section.stems:
        stem = resampled(level * found[model.sources.index(name)].T, model.samplerate, section.sample_rate)
        stems[name] = in_channels(np.pad(stem, ((0, max(frames - len(stem), 0)), (0, 0)))[:frames], channels)
    return stems


@cache
def _load(source: Path | str) -> Any:
    try:
        return (hf.get_hf_model(source) if isinstance(source, str) else _from_file(source)).eval()
    except Exception as error:
        cure = "check the network, or set RT_HPSS_DEMUCS to a folder that holds it"
        cure = cure if isinstance(source, str) else "copy its files again"
        raise UserError(f"cannot load the demucs model {source} ({one_line(error)}); {cure}") from None


def _from_file(path: Path) -> Any:
    """A YAML file lists several models by their signatures. demucs reads the hub's kind only from the hub."""
    if path.suffix != ".yaml":
        return states.load_model(path) if path.suffix == ".th" else hf.load_safetensors_model(path)
    bag, checkpoints = yaml.safe_load(path.read_bytes()), repo.LocalRepo(path.parent)
    files = {name: path.with_name(f"{name}.safetensors") for name in bag["models"]}
    models = [_from_file(x) if x.exists() else checkpoints.get_model(name) for name, x in files.items()]
    return apply.BagOfModels(models, bag.get("weights"), bag.get("segment"))
