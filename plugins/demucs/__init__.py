"""Hosts the models of demucs, which the `demucs` extra installs. See docs/methods.md."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from zlib import crc32

from rt_hpss.core.samples import Audio
from rt_hpss.errors import UserError
from rt_hpss.sdk import Section, Separator, WholeFile, choice

FOLDER_VARIABLE = "RT_HPSS_DEMUCS"
MODELS = ("htdemucs", "htdemucs_ft", "htdemucs_6s", "hdemucs_mmi", "mdx", "mdx_extra")


def _source(settings: Mapping[str, float]) -> Path | str:
    """Returns the model's file in the user's folder, or else its name on the hub."""
    if not find_spec("demucs"):
        raise UserError("the demucs method is not installed; run `pip install '.[demucs]'` in the checkout")
    name = MODELS[round(settings["model"])]
    if not (folder := os.environ.get(FOLDER_VARIABLE)):
        return name
    for pattern in (f"{name}.yaml", "*.yaml", "*.th", "*.safetensors"):
        if len(files := list(Path(folder).expanduser().glob(pattern))) == 1:
            return files[0]
        if files:
            raise UserError(f"{folder} holds several models, but no {name}.yaml; keep only the one to use")
    raise UserError(f"there is no demucs model in {folder}; set {FOLDER_VARIABLE} to its folder, or unset it")


def _revision() -> int:
    """Stems in the cache must not outlast a change to the user's models."""
    with suppress(KeyError, OSError):
        files = sorted(Path(os.environ[FOLDER_VARIABLE]).expanduser().iterdir())
        models = (x for x in files if x.suffix in (".yaml", ".th", ".safetensors"))
        return 1 + crc32(ascii([(x.name, x.stat().st_size, x.stat().st_mtime_ns) for x in models]).encode())
    return 1


def _open(section: Section) -> Callable[[int, int], Mapping[str, Audio]]:
    from .model import separate  # PyTorch takes seconds to load.

    stems = separate(_source(section.settings), section)
    return lambda start, stop: {name: stem[start:stop] for name, stem in stems.items()}


PLUGIN = Separator(
    name="demucs",
    summary="Meta's large networks for drums, bass and vocals; slow, and needs the `demucs` extra",
    parameters=(choice("model", MODELS, MODELS[0], "which of its models to use", live=False),),
    whole=WholeFile(open=_open, check=_source, stems=("drums", "bass", "vocals"), seconds=60, margin=2),
    revision=_revision(),
)
