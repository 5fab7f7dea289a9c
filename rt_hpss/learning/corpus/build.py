"""Renders the training corpus: `python -m rt_hpss.learning.corpus.build CORPUS`."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import UserError
from . import basses, collection, drums, projects, rest, spill
from .clips import write_families
from .mixes import label_mixes

ROLES = ("drums", "bass", "other", "voice", "spill")


def build(
    corpus: Path,
    sources: Path,
    roles: Sequence[str] = ROLES,
    recordings: Path | None = None,
    instruments: Path | None = None,
    share: float = 1,
) -> None:
    """Render every clip that `corpus` lacks. Packages are fetched into `sources` as they are needed."""
    families = [*drums.FAMILIES, *rest.FAMILIES, *projects.families(corpus, sources)]
    families += collection.families(recordings) if recordings else ()
    families += basses.families(instruments) if instruments else ()
    if {"drums", "other"} & set(roles):
        projects.render_songs(corpus, sources)
    for stage in (families, [spill.family(corpus)]):
        chosen = [replace(f, train_count=round(share * f.train_count)) for f in stage if f.role in roles]
        total = sum(family.train_count + family.valid_count for family in chosen)
        for done, _ in enumerate(write_families(chosen, corpus, sources), 1):
            if done % 100 == 0 or done == total:
                print(f"{done} of {total} clips", flush=True)


def main() -> None:
    """Run the command line."""
    parser = argparse.ArgumentParser(description="Render the training corpus. Existing clips are kept.")
    parser.add_argument("corpus", type=Path, help="folder for the clips")
    parser.add_argument("--sources", type=Path, help="folder for Debian packages (default: beside CORPUS)")
    parser.add_argument("--roles", nargs="+", choices=ROLES, default=ROLES, help="roles to render")
    parser.add_argument("--recordings", type=Path, help="a folder of more audio, sorted as ROLE/SOURCE/FILE")
    parser.add_argument("--instruments", type=Path, help="a folder of notes, sorted as basses/NAME/FILE")
    parser.add_argument("--share", type=float, default=1, help="how much of the training split to render")
    parser.add_argument("--mixes", action="store_true", help="label finished mixes too (1.7 GB to fetch)")
    args = parser.parse_args()
    sources = args.sources or args.corpus.parent / "sources"
    try:
        build(args.corpus, sources, args.roles, args.recordings, args.instruments, args.share)
        for folder in label_mixes(args.corpus, sources, args.share) if args.mixes else ():
            print(f"labelled {folder.name}", flush=True)
    except UserError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
