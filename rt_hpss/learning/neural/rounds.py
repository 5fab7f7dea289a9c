"""Trains a model in rounds, each of which ends in a score and a checkpoint."""

import copy
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from ...core.atomic import atomic_path
from ...errors import UserError
from .optimiser import Optimiser

Model = TypeVar("Model", bound=nn.Module)
Gradients = tuple[float, Sequence[Tensor]]
"""A batch's loss, and the gradient for each of the model's parameters."""


@dataclass(frozen=True)
class Schedule:
    steps: int
    round: int
    rate: float
    seed: int
    fall: float = 1
    """The share of the steps over which the rate falls to zero."""

    def rate_at(self, step: int) -> float:
        return self.rate * min((step + 1) / 100, 1, (1 - step / self.steps) / self.fall)


def _shapes(weights: Mapping[str, Tensor]) -> dict[str, torch.Size]:
    return {name: values.shape for name, values in weights.items()}


def _take_mean(model: nn.Module, batches: Iterable[Gradients]) -> float:
    """Leaves the mean gradient in the model."""
    losses, gradients = zip(*batches, strict=True)
    for parameter, parts in zip(model.parameters(), zip(*gradients, strict=True), strict=True):
        parameter.grad = sum(parts[1:], parts[0]) / len(parts)
    torch.nn.utils.clip_grad_norm_(model.parameters(), 3.0, error_if_nonfinite=True)
    return float(np.mean(losses))


def train_in_rounds(
    model: Model,
    schedule: Schedule,
    checkpoint: Path,
    start_round: Callable[[Generator, Model], Iterator[Iterable[Gradients]]],
    score: Callable[[Model], dict[str, float]],
    parts: Mapping[str, Sequence[str]],
    keep: Callable[[Model], None],
) -> None:
    """`start_round` yields each step's gradients. The model that it and `score` are given is an
    average of recent steps, which is steadier than any one. `parts` names the model's independent modules
    ("" is all of it), and the scores that judge each. `keep` is given the best of each so far."""
    optimiser, first, bests = Optimiser(model), 0, dict.fromkeys(parts, -float("inf"))
    average, kept = copy.deepcopy(model), copy.deepcopy(model)
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        if _shapes(saved["model"]) != _shapes(model.state_dict()):
            raise UserError(f"{checkpoint} is from another design of network; train in a new folder")
        model.load_state_dict(saved["model"])
        average.load_state_dict(saved["average"])
        optimiser.adam.load_state_dict(saved["adam"])
        kept.load_state_dict(saved["kept"])
        optimiser.momenta, first, bests = saved["momenta"], saved["step"], saved["bests"]

    # Each round draws from its own seed, so a resumed run repeats an unbroken one.
    for start in range(first, schedule.steps, schedule.round):
        began, end = time.process_time(), min(start + schedule.round, schedule.steps)
        steps, losses = start_round(np.random.default_rng([schedule.seed, start]), average), []
        for step in range(start, end):
            losses.append(_take_mean(model, next(steps)))
            optimiser.step(schedule.rate_at(step))
            for mean, newest in zip(average.parameters(), model.parameters(), strict=True):
                mean.data.lerp_(newest.data, max(0.002, 5 / (step + 5)))
        del steps  # a round's examples are large
        scores = score(average)
        for part, heads in parts.items():
            if (mean_score := float(np.mean([scores[head] for head in heads]))) > bests[part]:
                bests[part] = mean_score
                kept.get_submodule(part).load_state_dict(average.get_submodule(part).state_dict())
        keep(kept)
        models = {"model": model.state_dict(), "average": average.state_dict(), "kept": kept.state_dict()}
        progress = {"step": end, "bests": bests, "momenta": optimiser.momenta}
        with atomic_path(checkpoint) as partial:
            torch.save({**models, **progress, "adam": optimiser.adam.state_dict()}, partial)
        shown = ", ".join(f"{head} {decibels:.2f}" for head, decibels in scores.items())
        spent = f"{time.process_time() - began:.0f} core-seconds"
        print(
            f"{checkpoint.stem} step {end}: loss {np.mean(losses):.3f}; dB: {shown}; {spent}",
            flush=True,
        )
