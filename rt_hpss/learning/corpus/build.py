"""Renders the training corpus: `python -m rt_hpss.learning.corpus.build CORPUS`."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from ...errors import UserError
from . import collection, projects
from .clips import Family, write_families
from .mixes import label_mixes
from .packages import Source, unpack

RECIPE_MODULES = {"drums": "drums", "bass": "rest", "other": "rest", "voice": "rest"}
ROLES = tuple(RECIPE_MODULES)


def recipes(roles: Sequence[str] = ROLES) -> tuple[list[Family], list[Source]]:
    """Return the families of some roles and their packages, importing only what those roles need."""
    families: list[Family] = []
    packages: list[Source] = []
    for name in sorted({RECIPE_MODULES[role] for role in roles}):
        module = importlib.import_module(f".{name}", __package__)
        families += [family for family in module.FAMILIES if family.role in roles]
        packages += module.SOURCES
    return families, packages


def build(corpus: Path, sources: Path, roles: Sequence[str] = ROLES, recordings: Path | None = None) -> None:
    """Fetch the packages into `sources`, and render every clip that `corpus` lacks."""
    families, packages = recipes(roles)
    for source in packages:
        unpack(source.package, sources)
    more = [*projects.families(corpus, sources), *(collection.families(recordings) if recordings else ())]
    families += [family for family in more if family.role in roles]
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
