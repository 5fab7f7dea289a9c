import argparse
import json
import os
from contextlib import closing
from functools import partial
from pathlib import Path

from ..core.notices import printable
from ..decks.analysis.keys import key_in
from ..decks.preparing import Prepared, prepare
from ..decks.stems.cache import limit, recipe_for
from ..engine.deck import deck_table
from ..errors import UserError
from ..files.folders import Search
from ..files.playlists import no_tracks, tracks_in
from ..hosting.lookup import find_separator
from ..offline.jobs import LIGHT_JOB_BYTES, WHOLE_FILE_JOB_BYTES, run_jobs
from . import say, stem_cache_flag
from .progress import showing_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="tracks, folders or playlists")
    parser.add_argument(
        "--json", action="store_true", help="print a line for each, with path, bpm, beats in seconds and key"
    )
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help="files at a time (default: one a core)")
    parser.add_argument(
        "--stems", action="store_true", help="separate each too, so that a deck has its best stems at once"
    )
    parser.add_argument("--method", metavar="M", help="with --stems, a method that has no live form")
    stem_cache_flag.add_argument(parser)


def _line(path: Path, found: Prepared, as_json: bool) -> str:
    grid = found.grid
    if as_json:
        beats = [round(max(time, 0), 4) for time in grid.between(-0.02, found.seconds)] if grid else []
        facts = {"bpm": grid and round(grid.bpm, 3), "beats": beats, "steady": bool(grid and grid.steady)}
        key = known.name if (known := key_in(found.key)) else None
        return json.dumps({"path": os.fspath(path), **facts, "sure": found.sure, "key": key}) + "\n"
    kind = "unsure" if not found.sure else "steady" if grid and grid.steady else "varies"
    tempo = f"{grid.bpm:6.2f} BPM, {kind}" if grid else "no beat"
    return f"{tempo:18}  {printable(str(path))}\n"


def run(args: argparse.Namespace) -> int:
    if args.stems and stem_cache_flag.is_off(args):
        raise UserError("--stem-cache 0 turns stems off; leave out that, or --stems")
    if args.method and not args.stems:
        raise UserError("--method says what makes the stems; add --stems, or leave it out")
    separator = find_separator(args.method)
    recipe = recipe_for(separator, deck_table().defaults().__getitem__) if args.stems else None
    if args.stems and not recipe:
        raise UserError(f"a deck runs {separator.name} live, and keeps none of its stems; leave --method out")
    if not args.files:
        if not (args.empty_stem_cache or (args.stem_cache and not stem_cache_flag.is_off(args))):
            raise UserError("there is nothing to analyse; name tracks, folders or playlists")
        stem_cache_flag.apply(args)
        return 0
    failures: list[UserError] = []
    search = Search(failures.append)
    paths = list(dict.fromkeys(tracks_in(args.files, search)))
    if not paths and not failures:
        raise no_tracks(args.files, search)
    stem_cache_flag.apply(args)
    if args.stems and not limit():
        raise UserError("the cache has no room for stems; give it some with --stem-cache")
    waiting, lines, entries = paths[::-1], dict[Path, str](), list[Path]()
    done, shares = 0, dict[Path, float]()

    def advance(path: Path, share: float) -> None:
        shares[path] = share
        if args.stems:
            progress.show((done + sum(shares.values())) / len(paths), f"{done} of {len(paths)} tracks")

    size = WHOLE_FILE_JOB_BYTES if args.stems else LIGHT_JOB_BYTES
    work = partial(prepare, recipe=recipe)
    jobs = run_jobs(work, paths, workers=args.jobs, bytes_each=size, progress=advance)
    with showing_progress() as progress, closing(jobs):
        for path, outcome in jobs:
            done, lines[path] = done + 1, ""
            shares.pop(path, None)
            if isinstance(outcome, UserError):
                failures.append(outcome)
            else:
                lines[path] = _line(path, outcome, args.json)
                entries += filter(None, [outcome.stems])
            while waiting and waiting[-1] in lines:  # in the order given
                progress.clear()
                print(lines.pop(waiting.pop()), end="", flush=True)
    if dropped := sum(not entry.exists() for entry in entries):
        cause = f"the cache may hold only {limit() / 1e9:g} GB, so the stems of {dropped} were dropped again"
        failures.append(UserError(f"{cause}; raise that with --stem-cache"))
    for line in (*map(str, failures), *filter(None, [search.summary()])):
        say(line)
    return int(bool(failures))
