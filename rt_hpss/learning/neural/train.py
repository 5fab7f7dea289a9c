"""Train the neural separator. Run the same command again to resume."""

import argparse
import copy
import sys
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ...core.atomic import atomic_path
from ...errors import UserError
from .export import load_weights, save_weights
from .loss import error_of, loss_of
from .mixing import Library
from .model import Memory, Network
from .optimiser import FAST_TYPE, Optimiser
from .streams import Stream
from .validate import validate, validation_songs

BATCH = {"normal": 22, "low": 6, "quality": 4}  # streams that train each head on a step
POOL = 96  # streams beyond those in a step, so that steps in a row hear different songs


def rate_at(step: int, steps: int, peak: float) -> float:
    """A short warm-up, then a straight fall to zero."""
    return peak * min((step + 1) / 100, 1 - step / steps)


def find_gradients(
    network: Network, streams: list[Stream], library: Library
) -> tuple[float, Sequence[Tensor]]:
    """One batch's loss, and the gradient for each of the network's parameters."""
    torch.set_flush_denormal(True)  # each thread has its own setting
    pieces = [stream.next_piece(library) for stream in streams]
    memory = Memory(*(torch.cat(parts, 1) for parts in zip(*(s.memory for s in streams), strict=True)))
    features = torch.stack([p.features.to(FAST_TYPE) for p in pieces], 1)
    with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
        views, memory = network(features, memory)
        shares = views.split(list(BATCH.values()), 2)
        masks = torch.cat(
            [network.heads[setting](share) for setting, share in zip(BATCH, shares, strict=True)]
        )
    for i, stream in enumerate(streams):
        stream.memory = Memory(*(part[:, i : i + 1] for part in memory))

    # One piece at a time, so that its spectra stay in the cache.
    settings = [setting for setting, count in BATCH.items() for _ in range(count)]
    total, gradients = 0.0, list[Tensor]()
    for mask, piece, setting in zip(masks.detach(), pieces, settings, strict=True):
        mask = mask.clone().requires_grad_()
        with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
            error = error_of(mask, piece.mixture, piece.drums, setting)
        loss = loss_of(error, piece.song_powers) / len(pieces)
        gradients += torch.autograd.grad(loss, mask)
        total += loss.item()
    return total, torch.autograd.grad(masks, list(network.parameters()), torch.stack(gradients))


def learn_from(network: Network, batches: list[list[Stream]], library: Library, threads: Executor) -> float:
    """Leaves the mean gradient in the network. A thread for each batch scales better than PyTorch's own."""
    losses, gradients = zip(
        *threads.map(lambda batch: find_gradients(network, batch, library), batches), strict=True
    )
    for parameter, parts in zip(network.parameters(), zip(*gradients, strict=True), strict=True):
        parameter.grad = sum(parts[1:], parts[0]) / len(parts)
    torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
    return float(np.mean(losses))


def train(args: argparse.Namespace) -> None:
    torch.manual_seed(args.seed)
    torch.set_num_threads(1)
    threads = ThreadPoolExecutor(args.threads)
    network = load_weights(args.start_from) if args.start_from else Network()
    optimiser, first, best = Optimiser(network), 0, -np.inf
    average = copy.deepcopy(network)  # of recent steps: steadier than any one of them, so it is what ships
    args.run.mkdir(parents=True, exist_ok=True)
    checkpoint = args.run / "checkpoint.pt"
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        average.load_state_dict(saved["average"])
        optimiser.adam.load_state_dict(saved["adam"])
        optimiser.momenta, first, best = saved["momenta"], saved["step"], saved["best"]
    songs = validation_songs(Library(args.corpus / "valid"), args.valid_songs)

    # Each round draws from its own seed, so a resumed run repeats an unbroken one.
    for start in range(first, args.steps, args.round):
        began, end = time.monotonic(), min(start + args.round, args.steps)
        library, rng = Library(args.corpus / "train", args.stems), np.random.default_rng([args.seed, start])
        pool = [
            Stream(child, channels=1 + (i % 3 == 0))
            for i, child in enumerate(rng.spawn(POOL + 32 * args.threads))
        ]
        losses = []
        for step in range(start, end):
            drawn = rng.choice(len(pool), (args.threads, sum(BATCH.values())), replace=False)
            losses.append(
                learn_from(network, [[pool[i] for i in batch] for batch in drawn], library, threads)
            )
            optimiser.step(rate_at(step, args.steps, args.rate))
            for mean, newest in zip(average.parameters(), network.parameters(), strict=True):
                mean.data.lerp_(newest.data, max(0.002, 5 / (step + 5)))
        scores = validate(average, songs)
        if scores["normal"] > best:
            best = scores["normal"]
            save_weights(average, args.run / "weights.npz")
        parts = {"network": network, "average": average}
        state = {name: part.state_dict() for name, part in parts.items()} | {
            "adam": optimiser.adam.state_dict()
        }
        with atomic_path(checkpoint) as partial:
            torch.save(state | {"momenta": optimiser.momenta, "step": end, "best": best}, partial)
        shown = ", ".join(f"{setting} {score:.2f}" for setting, score in scores.items())
        print(
            f"step {end}: loss {np.mean(losses):.2f}; dB: {shown}; {time.monotonic() - began:.0f} s",
            flush=True,
        )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help="made by rt_hpss.learning.corpus.build")
    parser.add_argument("run", type=Path, help="folder for the checkpoint and the best weights.npz")
    parser.add_argument("--stems", type=Path, action="append", default=[], help="a folder of your own songs")
    parser.add_argument("--start-from", type=Path, help="a weights.npz to train further")
    parser.add_argument("--steps", type=int, default=12000, help="updates of the weights")
    parser.add_argument("--threads", type=int, default=1, help="cores to use; each adds a batch to a step")
    parser.add_argument("--round", type=int, default=1000, help="steps between checkpoints")
    parser.add_argument("--rate", type=float, default=1.1e-3, help="peak learning rate")
    parser.add_argument("--valid-songs", type=int, default=48, help="songs that choose the checkpoint")
    parser.add_argument("--seed", type=int, default=0, help="of the first weights and of every song")
    try:
        train(parser.parse_args(argv))
    except (UserError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("interrupted; run the same command to resume")


if __name__ == "__main__":
    main()
