import argparse
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY
from ..core.stems import BUSES, FOUR, NAMES, are_buses, chosen_names
from ..engine.deck import deck_table
from ..errors import UserError
from ..files.folders import Search
from ..files.formats.encoders import ALL_FORMATS, STEMS_FILE
from ..files.writer import DiskFull, writing
from ..methods.dictionary import is_auto, shipped_dictionaries
from ..offline.jobs import LIGHT_JOB_BYTES, WHOLE_FILE_JOB_BYTES, run_jobs
from ..offline.library.job import Job, separate_file, settings_digest
from ..offline.library.plan import find_songs, name_folders
from ..offline.separate import stems_of
from ..offline.splitting import Splitting
from . import say
from .flags import add_output, add_workers
from .options import add_file_arguments, add_method_arguments, assignments, encoding_from
from .progress import showing_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="audio files, or folders of them")
    help = "gets a folder of stems for each song; run the same command again to resume"
    add_output(parser, "DIR", help, required=True)
    help = f"any of {', '.join(NAMES)} (default: {','.join(BUSES)})"
    parser.add_argument("--stems", metavar="NAME,...", action="append", help=help)
    add_workers(parser, "files")
    add_file_arguments(parser, "wav; `stem` is one NI Stems file a song, for Traktor and Mixxx", ALL_FORMATS)
    add_method_arguments(parser)
    parser.epilog = "With no --method and no --latency it uses the whole-file form, which separates best."


def is_whole_by_default(args: argparse.Namespace) -> bool:
    return not (args.method or args.latency or args.whole_file)


def splitting_from(args: argparse.Namespace) -> Splitting:
    """Checked here, so that a wrong setting is one line and not one for each file."""
    options = dict(assignments(args))
    focus = deck_table().find("focus").parse(options.pop("focus", 0))
    names, whole = chosen_names(",".join(args.stems or BUSES)), args.whole_file or is_whole_by_default(args)
    if args.format == STEMS_FILE:
        if args.stems and set(names) != set(FOUR):
            raise UserError(f"a Stems file always holds {', '.join(FOUR)}; leave --stems out")
        names = FOUR
    if args.latency and not (whole or are_buses(names)):
        raise UserError("the live form gives only the drums and the music; leave --latency out")
    how = Splitting(
        args.method, whole, args.latency or DEFAULT_LATENCY, focus, args.dictionary, options, names
    )
    stems_of(how, [], 48000, 2)
    if (name := args.dictionary) is None:
        return how
    is_file = not is_auto(name) and name.lower() not in shipped_dictionaries() and os.path.exists(name)
    return replace(how, dictionary=Path(name).absolute() if is_file else name.lower())


def plan(args: argparse.Namespace, search: Search, failures: list[UserError]) -> list[Job]:
    if "-" in args.inputs:
        raise UserError("`separate` cannot read a pipe; give a file, or use `render`")
    how, encoding = splitting_from(args), encoding_from(args)
    songs = find_songs([Path(text) for text in args.inputs], search)
    if not songs and not failures:
        others = f" ({search.summary()})" if search.summary() else ""
        raise UserError(f"there are no audio files in {', '.join(args.inputs)}{others}; give another folder")
    settings, jobs = settings_digest(how, encoding), []
    earlier = settings_digest(replace(how, whole_file=False), encoding) if is_whole_by_default(args) else ""
    sources = {os.path.realpath(song.path) for song in songs}
    for song, name in zip(songs, name_folders(songs), strict=True):
        source, folder = song.path, args.output / name
        if args.scheduler:
            source, folder = source.absolute(), folder.absolute()
        job = Job(source, folder, how, encoding, settings, args.overwrite, earlier)
        if taken := [path for path in job.outputs if os.path.realpath(path) in sources]:
            failures.append(UserError(f"{taken[0]} is an input; choose another output folder"))
        else:
            jobs.append(job)
    return jobs


def size_of(job: Job) -> int:
    """Stands for how long a job takes."""
    return 1 + (os.path.getsize(job.source) if os.path.isfile(job.source) else 0)


def work_through(jobs: Sequence[Job], args: argparse.Namespace, failures: list[UserError]) -> tuple[int, int]:
    """How many files were separated, and how many had been already."""
    sizes = {job.source: size_of(job) for job in jobs}
    running: dict[Path, float] = {}
    warnings: list[str] = []
    total, done, ended, made, kept = sum(sizes.values()), 0, 0, 0, 0

    def show(*, log: bool = False) -> None:
        detail = f"{ended} of {len(jobs)} files" if len(jobs) > 1 else ""
        progress.show((done + sum(running.values())) / (total or 1), detail, log=log)

    def advance(job: Job, share: float) -> None:
        running[job.source] = sizes[job.source] * min(share, 1)
        show()

    size = WHOLE_FILE_JOB_BYTES if jobs and jobs[0].how.whole else LIGHT_JOB_BYTES
    outcomes = run_jobs(
        separate_file, jobs, workers=args.jobs, bytes_each=size, scheduler=args.scheduler, progress=advance
    )
    with showing_progress() as progress, closing(outcomes):
        for job, outcome in outcomes:
            if isinstance(outcome, DiskFull):
                raise outcome
            running.pop(job.source, None)
            ended += 1
            is_new = not isinstance(outcome, UserError) and outcome.made
            if is_new:
                made, done = made + 1, done + sizes[job.source]
            else:
                total -= sizes[job.source]  # it took no time, and must not make the rest seem quick
            if isinstance(outcome, UserError):
                named = str(job.source) in str(outcome) or str(job.destination) in str(outcome)
                failures.append(outcome if named else UserError(f"{job.source}: {outcome}"))
            else:
                kept += not is_new
                warnings += outcome.warnings
            show(log=is_new and len(jobs) > 1)
    for warning in warnings:
        say(warning)
    return made, kept


def run(args: argparse.Namespace) -> int:
    failures: list[UserError] = []
    search = Search(failures.append, avoid=args.output)
    jobs = plan(args, search, failures)
    if len(jobs) > 1:  # or else each would fail in its turn
        with writing(args.output):
            args.output.mkdir(parents=True, exist_ok=True)
    try:
        made, kept = work_through(jobs, args, failures)
    finally:
        for line in sorted(map(str, failures)):
            say(line)
    if made + kept + len(failures) > 1:
        others = (f", {kept} done already" if kept else "") + (
            f", {len(failures)} failed" if failures else ""
        )
        say(f"{made} separated{others}; the stems are in {args.output}")
    elif not failures:
        say(f"the stems are in {jobs[0].destination}{' already' * kept}")
    if left_out := search.summary():
        say(left_out)
    return int(bool(failures))
