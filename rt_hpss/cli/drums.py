import argparse
from pathlib import Path

from ..offline.drums import transcribing, write_drums
from . import say
from .flags import add_output, add_repeated
from .options import assignments
from .progress import showing_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = list(transcribing())
    parser.add_argument("input", type=Path, metavar="IN", help="a song, or a recording of drums")
    add_output(
        parser, "DIR", "gets a stem for each drum, rest.wav, hits.mid and resynthesis.wav", required=True
    )
    parser.add_argument(
        "--kit",
        type=Path,
        metavar="DIR",
        help="your samples for resynthesis.wav, named as the stems: kick.wav, ...",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files that are in the way")
    parser.add_argument("--method", choices=methods, default=methods[0], help="(default: %(default)s)")
    add_repeated(parser, "--set", "ID=VALUE", "an option of the method; may be repeated")


def run(args: argparse.Namespace) -> None:
    with showing_progress() as progress:
        options = dict(assignments(args))
        hits = write_drums(
            args.input, args.output, args.method, options, args.kit, args.overwrite, progress.of_frames
        )
    counts = ", ".join(f"{count} {drum}" for drum, count in hits.items())
    say(f"found {counts}; the stems and hits.mid are in {args.output}")
