import argparse
from contextlib import ExitStack, closing
from pathlib import Path

from ..core.atomic import atomic_path
from ..core.notices import printable
from ..core.parameters import Parameter
from ..errors import UserError
from ..files.writer import check_output, writing
from ..learning.evaluation import report
from ..learning.evaluation.contenders import REFERENCES, check, is_folder, require
from ..learning.evaluation.measures import Job, Scores, score_song
from ..learning.evaluation.outputs import outputs_for
from ..learning.evaluation.songs import Song, find_songs
from ..offline.jobs import run_jobs
from . import say
from .flags import add_output, add_workers
from .progress import showing_progress

OUTPUTS = ("table.md", "scores.csv", "box-plots.png")
USUAL = ("constant", "default", "oracle", "default:whole")
SECONDS = Parameter("seconds", 1, 36000, 30, "s", "score only this much of the middle of each song")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "songs", type=Path, metavar="SONGS", help="a folder of stem folders or .stem.mp4 files"
    )
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help="NAME[:whole|:low|:quality][:ID=VALUE]..., a folder that another tool wrote, or a reference: "
        f"{', '.join(REFERENCES)} (default: {' '.join(USUAL)})",
    )
    add_output(parser, "DIR", f"gets {', '.join(OUTPUTS)}")
    parser.add_argument("--overwrite", action="store_true", help="replace files that are in the way")
    parser.add_argument("--no-vocals", action="store_true", help="leave the vocals out of the mixtures")
    parser.add_argument("--seconds", metavar="S", help=SECONDS.help)
    parser.add_argument(
        "--no-bss", action="store_true", help="skip BSS Eval, which is slower than most methods"
    )
    parser.add_argument("--peass", action="store_true", help="add the drums' perceptual scores; very slow")
    add_workers(parser, "songs")


def plan(args: argparse.Namespace) -> list[Job]:
    """Whatever can be refused is refused here, before the long work."""
    contenders = tuple(dict.fromkeys(args.methods or USUAL))
    seconds = None if args.seconds is None else SECONDS.parse(args.seconds)
    songs = [song.without_vocals() if args.no_vocals else song for song in find_songs(args.songs)]
    folders = {name: outputs_for(songs, Path(name)) for name in filter(is_folder, contenders)}
    for contender in contenders:
        if contender not in folders:
            check(contender)
        elif not folders[contender]:
            raise UserError(f"{contender} has no stems of these songs; give each a folder of the song's name")
    if not args.no_bss:
        require("mir_eval", "evaluate")
    if args.peass:
        require("peass", "peass")
    if args.output:
        require("matplotlib", "evaluate")
        for name in OUTPUTS:
            check_output(args.output / name, [], args.overwrite)
        with writing(args.output):
            args.output.mkdir(parents=True, exist_ok=True)
    say_roles(songs)
    return [
        Job(
            song,
            contenders,
            seconds,
            not args.no_bss,
            args.peass,
            {name: found.get(song.name, ()) for name, found in folders.items()},
        )
        for song in songs
    ]


def say_roles(songs: list[Song]) -> None:
    """Songs whose files are named alike share a line."""
    alike: dict[str, list[str]] = {}
    for song in songs:
        alike.setdefault(song.roles, []).append(song.name)
    for roles, (first, *others) in alike.items():
        say(f"in {first}{f' and {len(others)} more' * bool(others)}, {roles}")


def score(jobs: list[Job], args: argparse.Namespace) -> report.Results:
    results: dict[str, dict[str, Scores]] = {}
    shares: dict[str, float] = {}

    def advance(job: Job, share: float) -> None:
        shares[job.song.name] = share
        progress.show(sum(shares.values()) / len(jobs), f"{len(results)} of {len(jobs)} songs")

    outcomes = run_jobs(score_song, jobs, workers=args.jobs, scheduler=args.scheduler, progress=advance)
    with showing_progress() as progress, closing(outcomes):
        for job, outcome in outcomes:
            if isinstance(outcome, UserError):
                progress.clear()
                say(f"{job.song.name}: {outcome}")
            else:
                results[job.song.name] = outcome
            advance(job, 1)
    return results


def run(args: argparse.Namespace) -> int:
    jobs = plan(args)
    if not (results := score(jobs, args)):
        return 1
    count = f"{len(results)} song{'s' * (len(results) != 1)}{', without vocals' * args.no_vocals}"
    text = "\n".join(map(printable, [*report.table(results), "", f"Means over {count}. Ratios are in dB."]))
    print(text, flush=True)
    if args.output:
        with writing(args.output), ExitStack() as stack:
            table, scores, plots = (stack.enter_context(atomic_path(args.output / name)) for name in OUTPUTS)
            table.write_text(f"{text}\n", encoding="utf-8")
            report.write_csv(results, scores)
            report.write_plots(results, plots)
        say(f"the table, each song's scores and the box plots are in {args.output}")
    return int(len(results) < len(jobs))
