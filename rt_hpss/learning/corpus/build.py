"""Renders the training corpus: `python -m rt_hpss.learning.corpus.build CORPUS`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ...errors import UserError
from . import collection, drums, projects, rest
from .clips import write_families
from .mixes import label_mixes

ROLES = ("drums", "bass", "other", "voice")


def build(corpus: Path, sources: Path, roles: Sequence[str] = ROLES, recordings: Path | None = None) -> None:
    """Render every clip that `corpus` lacks. Packages are fetched into `sources` as they are needed."""
    families = [*drums.FAMILIES, *rest.FAMILIES, *projects.families(corpus, sources)]
    families += collection.families(recordings) if recordings else ()
    families = [family for family in families if family.role in roles]
    if {"drums", "other"} & set(roles):
        projects.render_songs(corpus, sources)
    total = sum(family.train_count + family.valid_count for family in families)
    for done, _ in enumerate(write_families(families, corpus, sources), 1):
        if done % 100 == 0 or done == total:
            print(f"{done} of {total} clips", flush=True)


def main() -> None:
    """Run the command line."""
    parser = argparse.ArgumentParser(description="Render the training corpus. Existing clips are kept.")
    parser.add_argument("corpus", type=Path, help="folder for the clips")
    parser.add_argument("--sources", type=Path, help="folder for Debian packages (default: beside CORPUS)")
    parser.add_argument("--roles", nargs="+", choices=ROLES, default=ROLES, help="roles to render")
    parser.add_argument("--recordings", type=Path, help="a folder of more audio, sorted as ROLE/SOURCE/FILE")
    parser.add_argument("--mixes", action="store_true", help="label finished mixes too (1.7 GB to fetch)")
    arguments = parser.parse_args()
    sources = arguments.sources or arguments.corpus.parent / "sources"
    try:
        build(arguments.corpus, sources, arguments.roles, arguments.recordings)
        for folder in label_mixes(arguments.corpus, sources) if arguments.mixes else ():
            print(f"labelled {folder.name}", flush=True)
    except UserError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
