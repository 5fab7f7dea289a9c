import argparse

from ..core.layout import DEFAULT_LATENCY, LATENCIES, layout_for
from ..core.text import table_lines
from ..demo.music import compose
from ..engine.bench import BLOCKS, block_loads, speed_of
from ..engine.deck import choose_method
from ..hosting.lookup import find_live_separator, live_separators

# The system, the driver and other programs need the rest of each block.
SAFE_LOAD = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", metavar="M", help="only this one")
    parser.add_argument("--rate", type=int, default=48000, metavar="HZ", help="(default: %(default)s)")
    parser.add_argument(
        "--latency", choices=LATENCIES, default=DEFAULT_LATENCY, help="(default: %(default)s)"
    )
    parser.add_argument("--decks", type=int, choices=(1, 2), default=1, help="(default: %(default)s)")


def run(args: argparse.Namespace) -> None:
    layout = layout_for(args.rate, 2, args.latency)
    names = [find_live_separator(args.method).name] if args.method else list(live_separators())
    harmony, drums = compose(args.rate)
    audio = harmony + drums
    print(f"{args.decks} stereo deck(s) at {args.rate} Hz, {1000 * layout.latency / args.rate:.1f} ms late.")
    print("For each block size: the share of its time that the slowest block in 1,000 takes.\n", flush=True)
    rows = []
    for name in names:
        case = (choose_method(name), args.latency, args.decks, audio, args.rate)
        loads = block_loads(*case)
        too_small = [block for block, load in loads.items() if load >= SAFE_LOAD]
        safe = [block for block in BLOCKS if block > max(too_small, default=0)]
        verdict = (
            f"blocks of {safe[0]} and up" if safe else "no block size; try a lighter method or a lower rate"
        )
        rows.append([name, f"{speed_of(*case):.0f}x", *(f"{load:.1%}" for load in loads.values()), verdict])
    print(*table_lines(["method", "speed", *map(str, BLOCKS), "holds"], rows), sep="\n")
