"""What can be scored: any method in any form, three references, and the folder of another tool."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from ...core.layout import DEFAULT_LATENCY, LATENCIES, layout_for
from ...core.samples import Audio
from ...core.stems import DRUMS, MUSIC, needed_for
from ...engine.deck import deck_table
from ...errors import UserError, unknown
from ...hosting.lookup import find_separator, separators
from ...methods.whole.spectral import stft_for
from ...offline.separate import stems_of
from ...offline.splitting import Splitting
from .songs import Truth


def require(module: str, extra: str) -> None:
    if not find_spec(module):
        raise UserError(f"this needs the {module} package; run `pip install '.[{extra}]'` in the checkout")


def _constant(stem: Audio, rest: Audio, rate: float) -> Audio:
    """No separation: the mixture, turned down to the stem's share of its power."""
    power, others = (float(np.square(each, dtype=np.float64).sum()) for each in (stem, rest))
    return (stem + rest) * np.float32(power / (power + others or 1))


def _oracle(stem: Audio, rest: Audio, rate: float) -> Audio:
    """The Wiener mask of the true stems."""
    stft = stft_for({}, rate)
    d, r = stft.forward(stem), stft.forward(rest)
    return stft.inverse(abs(d) ** 2 / (abs(d) ** 2 + abs(r) ** 2 + 1e-20) * (d + r), len(stem))


def _librosa(drums: Audio, rest: Audio, rate: float) -> Audio:
    return np.asarray(import_module("librosa").effects.hpss(np.ascontiguousarray((drums + rest).T))[1].T)


REFERENCES: dict[str, Callable[[Audio, Audio, float], Audio]] = {
    "constant": _constant,
    "librosa": _librosa,
    "oracle": _oracle,
}


def splitting(contender: str) -> Splitting:
    """Reads NAME, then any of `:whole`, `:LATENCY` and `:ID=VALUE`."""
    name, *words = contender.split(":")
    if name.lower() not in (*separators(), "default"):
        raise unknown("method or folder", name, (*separators(), *REFERENCES))
    options = {id.lower(): value for id, equals, value in (word.partition("=") for word in words) if equals}
    forms = [word for word in words if "=" not in word]
    if strange := set(forms) - {"whole", *LATENCIES}:
        raise unknown(f"form of {name}", min(strange), ("whole", *LATENCIES, "ID=VALUE"))
    latency = next((form for form in forms if form in LATENCIES), DEFAULT_LATENCY)
    focus = deck_table().find("focus").parse(options.pop("focus", 0))
    dictionary = options.pop("dictionary", None)
    return Splitting(name, "whole" in forms, latency, focus, dictionary, options)


def check(contender: str) -> None:
    if contender == "librosa":
        require("librosa", "evaluate")
    elif contender not in REFERENCES:
        stems_of(splitting(contender), [], 48000, 2)


def latency_ms(contender: str, rate: float) -> float | None:
    """None for one that needs the whole file."""
    if contender in REFERENCES or (how := splitting(contender)).whole:
        return None
    return 1000 * layout_for(rate, 1, how.latency).latency / rate


def is_folder(contender: str) -> bool:
    """Whether it is another tool's output. A method's name wins over a folder's."""
    return contender.split(":")[0].lower() not in (*separators(), *REFERENCES, "default") and os.path.isdir(
        contender
    )


def named_stems(contender: str, wanted: Iterable[str]) -> list[str]:
    """Returns those of the `wanted` parts of the music that it can give."""
    if contender in REFERENCES:
        return [] if contender == "librosa" else list(wanted)
    how, given = splitting(contender), []
    if how.whole and (form := find_separator(how.method).whole):
        for name in wanted:
            with suppress(UserError):
                needed_for([name], form.stems, contender)
                given.append(name)
    return given


def estimate(
    contender: str, names: Sequence[str], truth: Truth, frames: int | None = None
) -> dict[str, Audio]:
    """Returns its stems for the mixture, or for so many `frames` of it."""
    mixture = truth.mix[:frames]
    if contender in REFERENCES:
        true = {name: truth.stems[name][:frames] for name in names if name != MUSIC}
        found = {name: REFERENCES[contender](x, mixture - x, truth.rate) for name, x in true.items()}
        return found | {MUSIC: mixture - found[DRUMS]} if MUSIC in names else found
    blocks = np.split(mixture, range(1 << 15, len(mixture), 1 << 15))
    stems = stems_of(replace(splitting(contender), stems=tuple(names)), blocks, truth.rate, mixture.shape[1])
    return dict(zip(names, map(np.concatenate, zip(*stems, strict=True)), strict=True))
