import argparse
import json
import os
from contextlib import closing
from pathlib import Path

from ..decks.analysis import grid_of
from ..errors import UserError
from ..files.folders import Search
from ..files.playlists import no_tracks, tracks_in
from ..offline.jobs import run_jobs
from . import printable, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="tracks, folders or playlists")
    parser.add_argument(
        "--json", action="store_true", help="print a line for each, with path, bpm and beats in seconds"
    )
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help="files at a time (default: one a core)")


def run(args: argparse.Namespace) -> int:
    failures: list[UserError] = []
    search = Search(failures.append)
    paths = list(dict.fromkeys(tracks_in(args.files, search)))
    if not paths and not failures:
        raise no_tracks(args.files, search)
    waiting, lines = paths[::-1], dict[Path, str]()
    with closing(run_jobs(grid_of, paths, workers=args.jobs)) as outcomes:
        for path, outcome in outcomes:
            if isinstance(outcome, UserError):
                failures.append(outcome)
                lines[path] = ""
            elif args.json:
                grid, sure, seconds = outcome
                beats = [round(max(time, 0), 4) for time in grid.between(-0.02, seconds)] if grid else []
                found = {
                    "bpm": grid and round(grid.bpm, 3),
                    "beats": beats,
                    "steady": bool(grid and grid.steady),
                    "sure": sure,
                }
                lines[path] = json.dumps({"path": os.fspath(path)} | found) + "\n"
            else:
                grid, sure, _ = outcome
                kind = "unsure" if not sure else "steady" if grid and grid.steady else "varies"
                tempo = f"{grid.bpm:6.2f} BPM, {kind}" if grid else "no beat"
                lines[path] = f"{tempo:18}  {printable(str(path))}\n"
            while waiting and waiting[-1] in lines:  # in the order given
                print(lines.pop(waiting.pop()), end="", flush=True)
    for line in (*map(str, failures), *filter(None, [search.summary()])):
        say(line)
    return int(bool(failures))
