"""Tests a plugin against the contract. It runs in a child process, since a plugin can crash or hang."""

import time
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.children import Link, Message, Supervisor, serve
from ..core.layout import LATENCIES
from ..core.notices import telling
from ..core.parameters import Parameter
from ..core.samples import Audio
from ..core.stems import STORED
from ..errors import UserError
from ..hosting.lookup import find_live_separator, separators
from ..hosting.placement import Placement, find_effect, resolve_source
from ..native import lib
from .deck import choose_method
from .engine import Engine
from .mixer import Mixer, Setup

RATE, PATIENCE_SECONDS = 48000, 120
MOST_LOAD = 0.5  # the system, the other deck and the other plugins need the rest


class Verdict(NamedTuple):
    test: str
    passed: bool
    finding: str


class SeparatorTrial:
    def __init__(self, name: str, rate: int = RATE, channels: int = 2, latency: str = "normal") -> None:
        self._engine, self._name = Engine(rate, channels, name, latency=latency), name
        self.parameters, self.latency = separators()[name].parameters, self._engine.latency
        self.reset = self._engine.reset

    def set(self, parameter: Parameter, number: float) -> None:
        self._engine.set(f"{self._name}.{parameter.id}", number)

    def run(self, audio: Audio) -> Audio:
        if not separators()[self._name].has_parts:
            return self._engine.split(audio)[1]
        found = self._engine.stems(audio)
        return np.asarray(sum(found[name] for name in STORED))


class EffectTrial:
    """The effect is on the percussive stem, which is given the whole input."""

    def __init__(self, source: str, rate: int = RATE, channels: int = 2, latency: str = "normal") -> None:
        self._placement, self._form = Placement("a.percussive", "checked", source), (rate, channels)
        self._setup = Setup((choose_method(),), (latency,), {"master.limiter": 0}, (self._placement,))
        self._mixer = Mixer(*self._form, self._setup)
        self.parameters = self._placement.effect.parameters
        self.latency = self._setup.delays(rate, self._mixer.external).stems

    def set(self, parameter: Parameter, number: float) -> None:
        self._mixer.set(f"{self._placement.id}.{parameter.id}", number)

    def run(self, audio: Audio) -> Audio:
        return self._mixer.process([audio], [audio])

    def reset(self) -> None:
        if self._mixer.external.beyond_reset:
            self._mixer = Mixer(*self._form, self._setup)
        else:
            lib.hpss_engine_reset(lib.hpss_mixer_deck(self._mixer.pointer, 0))


Trial = SeparatorTrial | EffectTrial
Start = Callable[..., Trial]
Finding = tuple[bool, str]


def _bursts(seconds: float, channels: int = 2) -> Audio:
    """Noise in hits that die away, so that it has drums in it, and no period."""
    frames = int(seconds * RATE)
    noise = np.random.default_rng(0).standard_normal((frames, channels))
    return np.asarray(0.2 * noise * np.exp(-(np.arange(frames) % 9000) / 1500)[:, None], np.float32)


def _turn(trial: Trial, position: float | None) -> None:
    """Every knob to one place, or with None to its default."""
    for p in trial.parameters:
        if p.live:
            trial.set(p, p.default if position is None else p.at(position))


def _same(first: Audio, second: Audio, fault: str) -> Finding:
    gap = float(abs(first - second).max())
    return (False, f"{fault}, by up to {gap:.2g}") if gap > 1e-6 else (True, "the same samples")


def starts(start: Start) -> Finding:
    for rate, channels in product((8000, 44100, 192000), (1, 2)):
        start(rate, channels).run(_bursts(0.1, channels))
    return True, "at 8, 44.1 and 192 kHz, mono and stereo"


def block_size(start: Start) -> Finding:
    def heard(lengths: list[int]) -> Audio:
        trial, outputs = start(), list[Audio]()
        for half in np.split(_bursts(0.6), 2):
            ends = np.cumsum(np.resize(lengths, len(half)))
            outputs += map(trial.run, np.split(half, ends[ends < len(half)]))
            _turn(trial, 0.7)
        return np.concatenate(outputs)

    whole, ragged = heard([RATE]), heard([1, 37, 256, 3, 700, 64])
    return _same(whole, ragged, "the output changes with the blocks' lengths")


def true_latency(start: Start) -> Finding:
    """Where the output is most like the input."""
    findings = []
    for setting in LATENCIES:
        trial = start(latency=setting)
        audio = np.pad(_bursts(0.5), ((0, trial.latency + RATE // 4), (0, 0)))
        sent, heard, size = audio[:, 0], trial.run(audio)[:, 0], 2 * len(audio)
        match = abs(np.fft.irfft(np.fft.rfft(heard, size) * np.fft.rfft(sent, size).conj())[: len(audio)])
        lag = int(match.argmax())
        likeness = match.max() / (np.linalg.norm(sent) * np.linalg.norm(heard) + 1e-20)
        if likeness < 0.2:
            why = "the output is too unlike the input"
            return True, f"{trial.latency} samples declared; not measured, as {why}"
        # A filter smears its peak a little, which is not latency.
        if abs(lag - trial.latency) > (0 if likeness > 0.99 else RATE // 2000):
            return False, f"its sound is {lag} samples late, where {trial.latency} are declared"
        if isinstance(trial, EffectTrial):
            return True, f"{trial.latency} samples at 48 kHz"
        findings.append(f"{trial.latency} ({setting})")
    return True, f"{', '.join(findings)} samples at 48 kHz"


def reset(start: Start) -> Finding:
    trial, outputs = start(), []
    for _ in range(2):
        _turn(trial, 0.7)
        outputs.append(trial.run(_bursts(0.55)))
        trial.reset()
    return _same(outputs[0], outputs[1], "earlier audio changes the output after a reset")


def finite_output(start: Start) -> Finding:
    """The host hides NaN from the output, and tells of it."""
    burst = _bursts(0.1)
    audio = np.concatenate([0 * burst, burst, 1e-38 * burst, np.sign(burst), 1 + 0 * burst, 0 * burst])
    for position, where in ((None, "default"), (0, "lowest"), (1, "highest")):
        troubles: list[str] = []
        with telling(troubles.append):
            _turn(trial := start(), position)
            trial.run(audio)
        if troubles:
            trouble = troubles[0].split(" ", 3)[3].partition(";")[0]
            return False, f"with parameters at their {where}, it {trouble}"
    return True, "on silence, full scale and DC, with parameters at their defaults and both ends"


def load(start: Start) -> Finding:
    trial, blocks = start(), np.split(_bursts(1.024), 192)
    _turn(trial, 0.7)
    began = time.process_time()
    for block in blocks:
        trial.run(block)
    share = (time.process_time() - began) / 1.024
    finding = f"{share:.1%} of a core with the host, stereo at 48 kHz; the limit is {MOST_LOAD:.0%}"
    return share < MOST_LOAD, finding


TESTS = (starts, block_size, true_latency, reset, finite_output, load)


def check(name: str) -> Iterator[Verdict]:
    """`name` is a separator's, or anything that `--effect` takes."""
    is_separator = name.lower() in separators()
    source = find_live_separator(name).name if is_separator else resolve_source(name)
    if not is_separator:
        find_effect(source)
    with Supervisor(__name__, "it crashed or hung") as child:
        child.start(source=source, is_separator=is_separator)
        for title in (test.__name__.replace("_", " ") for test in TESTS):
            try:
                yield Verdict(title, **child.answer(PATIENCE_SECONDS))
            except UserError as error:
                yield Verdict(title, False, str(error))
                return


def _work(link: Link, request: Message) -> None:
    kind = SeparatorTrial if request["is_separator"] else EffectTrial
    for test in TESTS:
        try:
            passed, finding = test(lambda *form, **options: kind(request["source"], *form, **options))
        except UserError as error:
            passed, finding = False, str(error).partition(";")[0]
        link.send(passed=bool(passed), finding=finding)


if __name__ == "__main__":
    serve(_work)
