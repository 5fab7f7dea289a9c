"""Train the neural separator: its network, its memory, its two whole-file networks, and its live network for
the parts. A stage with no steps keeps the weights that it starts from. Run the same command to resume."""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import torch

from ...errors import UserError
from . import memory_training, network_training
from .band_export import load_arrays, save_arrays, save_bands
from .bands import BandNetwork
from .combiner import BASS, HEADS_SERVED, TREBLE, Band, Combiners, blank_memory
from .export import load_weights, packed_for_heads, save_weights
from .features import LOOKAHEADS
from .library import Library
from .live_parts import training as live_parts_training
from .live_parts.model import LiveParts
from .model import Network
from .parts import training as parts_training
from .parts.songs import Clips
from .rounds import Model, Schedule, train_in_rounds
from .validate import labelled_songs, validate, validation_songs
from .whole import training as whole_training

WHOLE_WEIGHTS, PARTS_WEIGHTS, LIVE_PARTS_WEIGHTS = "whole.npz", "parts.npz", "music.npz"


def train_network(args: argparse.Namespace, library: Library, threads: Executor) -> None:
    network, memory = load_weights(args.start_from) if args.start_from else (Network(), blank_memory())
    if not args.steps:
        return save_weights(network, memory, args.run / "network.npz")
    valid = Library(args.corpus / "valid", with_mixes=True)
    songs, mixes = validation_songs(valid, args.valid_songs), labelled_songs(valid, 2 * args.valid_songs)

    def score(average: Network) -> dict[str, float]:
        scores = validate(average, songs, threads)
        if mixes:
            agreement = validate(average, mixes, threads)
            scores |= {"mixes": agreement["normal"], "mixes' treble": agreement["treble"]}
        return scores

    return train_in_rounds(
        network,
        Schedule(args.steps, args.round, args.rate, args.seed),
        args.run / "network.pt",
        start_round=lambda rng, _: network_training.gradients(network, rng, library, threads, args.threads),
        score=score,
        parts={"": [*LOOKAHEADS, "treble"]},
        keep=lambda best: save_weights(best, memory, args.run / "network.npz"),
    )


def train_memory(args: argparse.Namespace, library: Library, threads: Executor, band: Band) -> None:
    # Each stage has files of its own, so that a run that is resumed cannot undo a later stage's work.
    source, result, checkpoint, total = {
        BASS: ("network.npz", "memory.npz", "memory.pt", args.memory_steps),
        TREBLE: ("memory.npz", "weights.npz", "treble.pt", args.treble_steps),
    }[band]
    network, memory = load_weights(args.run / source)

    def keep(best: Combiners) -> None:
        save_weights(network, memory | {band: best}, args.run / result)

    def packed(combiners: Combiners) -> dict[str, bytes]:
        return packed_for_heads(network, memory | {band: combiners})

    if not total:
        return keep(memory[band])
    steps = 10 * args.round  # they are far cheaper than the network's
    songs = validation_songs(
        Library(args.corpus / "valid"), -(-args.valid_songs // 2), memory_training.SONG_HOPS
    )
    return train_in_rounds(
        memory[band],
        Schedule(total, steps, 2 * args.rate, args.seed),
        args.run / checkpoint,
        start_round=lambda rng, average: memory_training.gradients(
            memory[band], average, packed(average), rng, library, steps, threads, args.threads
        ),
        score=lambda average: memory_training.validate(packed(average), band, songs, threads),
        parts=HEADS_SERVED,
        keep=keep,
    )


def _first_weights(args: argparse.Namespace, name: str, make: Callable[[], Model]) -> Model:
    torch.manual_seed(args.seed)  # A resumed run has drawn other numbers by now.
    earlier = args.start_from and args.start_from.with_name(name)
    return load_arrays(make(), earlier) if earlier and earlier.exists() else make()


def train_whole(args: argparse.Namespace, library: Library, threads: Executor) -> None:
    network = _first_weights(args, WHOLE_WEIGHTS, partial(BandNetwork, whole_training.DESIGN))
    if not args.whole_steps:
        return save_bands(network, args.run / WHOLE_WEIGHTS)
    live = packed_for_heads(*load_weights(args.run / "weights.npz"))["quality"]
    steps = 2 * args.round
    examples = whole_training.validation_examples(
        Library(args.corpus / "valid"), live, 4 * args.valid_songs, threads
    )
    return train_in_rounds(
        network,
        # The rate holds until late, so that a run can be made longer, and each score is a point on one curve.
        Schedule(args.whole_steps, steps, args.rate, args.seed, fall=0.25),
        args.run / "whole.pt",
        start_round=lambda rng, _: whole_training.gradients(
            network, live, rng, library, steps, threads, args.threads
        ),
        score=lambda average: whole_training.validate(average, examples, threads),
        parts={"": ["all", "treble"]},
        keep=lambda best: save_bands(best, args.run / WHOLE_WEIGHTS),
    )


def train_parts(args: argparse.Namespace, threads: Executor) -> None:
    network = _first_weights(args, PARTS_WEIGHTS, partial(BandNetwork, parts_training.DESIGN))
    if not args.parts_steps:
        return save_bands(network, args.run / PARTS_WEIGHTS)
    examples = parts_training.validation_examples(Clips(args.corpus / "valid"), 2 * args.valid_songs, threads)
    return train_in_rounds(
        network,
        Schedule(args.parts_steps, 2 * args.round, 2 * args.rate, args.seed, fall=0.7),
        args.run / "parts.pt",
        # Each round lists the clips again, so training can start while the corpus is still being rendered.
        start_round=lambda rng, _: parts_training.gradients(
            network, rng, Clips(args.corpus / "train"), threads, args.threads
        ),
        score=lambda average: parts_training.validate(average, examples, threads),
        parts={"": ["vocals", "bass"]},
        keep=lambda best: save_bands(best, args.run / PARTS_WEIGHTS),
    )


def train_live_parts(args: argparse.Namespace, threads: Executor) -> None:
    network = _first_weights(args, LIVE_PARTS_WEIGHTS, LiveParts)
    if not args.live_parts_steps:
        return save_arrays(network, args.run / LIVE_PARTS_WEIGHTS)
    live = packed_for_heads(*load_weights(args.run / "weights.npz"))
    examples = live_parts_training.validation_examples(
        Clips(args.corpus / "valid"), live, args.valid_songs, threads
    )
    return train_in_rounds(
        network,
        Schedule(args.live_parts_steps, 2 * args.round, 2 * args.rate, args.seed, fall=0.7),
        args.run / "music.pt",
        start_round=lambda rng, _: live_parts_training.gradients(
            network, live, rng, Clips(args.corpus / "train"), threads, args.threads
        ),
        score=lambda average: live_parts_training.validate(average, examples, threads),
        parts={"": ["vocals", "bass"]},
        keep=lambda best: save_arrays(best, args.run / LIVE_PARTS_WEIGHTS),
    )


def train(args: argparse.Namespace) -> None:
    torch.manual_seed(args.seed)
    torch.set_num_threads(1)  # a thread for each batch scales better than PyTorch's own
    library = Library(args.corpus / "train", args.stems, with_mixes=True)
    threads = ThreadPoolExecutor(args.threads)
    args.run.mkdir(parents=True, exist_ok=True)
    train_network(args, library, threads)
    train_memory(args, library, threads, BASS)
    train_memory(args, library, threads, TREBLE)
    train_whole(args, Library(args.corpus / "train", args.stems), threads)  # it labelled the mixes itself
    train_parts(args, threads)
    train_live_parts(args, threads)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help="made by rt_hpss.learning.corpus.build")
    parser.add_argument("run", type=Path, help="folder for the checkpoints and the best weights")
    parser.add_argument("--stems", type=Path, action="append", default=[], help="a folder of your own songs")
    parser.add_argument("--start-from", type=Path, help="a weights.npz to train further, and those beside it")
    parser.add_argument("--steps", type=int, default=4800, help="updates of the network")
    parser.add_argument("--memory-steps", type=int, default=33000, help="updates of the memory in the bass")
    parser.add_argument("--treble-steps", type=int, default=3000, help="updates of the memory in the treble")
    parser.add_argument("--whole-steps", type=int, default=6300, help="updates of the whole-file network")
    parser.add_argument("--parts-steps", type=int, default=12000, help="updates of the vocals' network")
    parser.add_argument("--live-parts-steps", type=int, default=12000, help="updates of their live network")
    parser.add_argument("--threads", type=int, default=1, help="cores to use; each adds a batch to a step")
    parser.add_argument("--round", type=int, default=300, help="the network's steps between checkpoints")
    parser.add_argument("--rate", type=float, default=1.5e-3, help="peak learning rate")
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
