"""What can be scored: any method in any form, and three references."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from ...core.layout import DEFAULT_LATENCY, LATENCIES, layout_for
from ...core.samples import Audio
from ...engine.deck import deck_table
from ...errors import UserError, unknown
from ...hosting.lookup import separators
from ...methods.whole.spectral import stft_for
from ...offline.separate import stems_of
from ...offline.splitting import Splitting


def require(module: str, extra: str) -> None:
    if not find_spec(module):
        raise UserError(f"this needs the {module} package; run `pip install '.[{extra}]'` in the checkout")


def _constant(drums: Audio, rest: Audio, rate: float) -> Audio:
    """No separation: the mixture, turned down to the drums' share of its power."""
    power, others = (float(np.square(stem, dtype=np.float64).sum()) for stem in (drums, rest))
    return (drums + rest) * np.float32(power / (power + others))


def _oracle(drums: Audio, rest: Audio, rate: float) -> Audio:
    """The Wiener mask of the true stems."""
    stft = stft_for({}, rate)
    d, r = stft.forward(drums), stft.forward(rest)
    return stft.inverse(abs(d) ** 2 / (abs(d) ** 2 + abs(r) ** 2 + 1e-20) * (d + r), len(drums))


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
        raise unknown("method", name, (*separators(), *REFERENCES))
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


def estimate(contender: str, drums: Audio, rest: Audio, rate: float) -> tuple[Audio, Audio]:
    """Its `(harmonic, percussive)` for the sum of the true stems."""
    mixture = drums + rest
    if contender in REFERENCES:
        percussive = REFERENCES[contender](drums, rest, rate)
        return mixture - percussive, percussive
    blocks = np.split(mixture, range(1 << 15, len(mixture), 1 << 15))
    stems = stems_of(splitting(contender), blocks, rate, mixture.shape[1])
    harmonic, percussive = map(np.concatenate, zip(*stems, strict=True))
    return harmonic, percussive
