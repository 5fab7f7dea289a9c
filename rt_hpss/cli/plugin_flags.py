"""`--plugin-path` and `--effect`. They go into the environment, where every child process finds them too."""

import argparse
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from ..errors import UserError
from ..hosting.discovery import PATH_VARIABLE
from .flags import add_repeated

# These mix. The others give stems, which come before any effect.
WITH_EFFECTS = ("live", "play", "render", "bench", "plugins")
WITH_PATH = (*WITH_EFFECTS, "separate", "evaluate")


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("plugins")
    if command in WITH_PATH:
        add_repeated(group, "--plugin-path", "DIR", "a folder of plugins to load; may be repeated", type=Path)
    if command in WITH_EFFECTS:
        what = "a plugin, lv2:NAME, an LV2 URI or a VST3 file"
        where = "harmonic, percussive, one deck's stem (a.harmonic) or master"
        add_repeated(group, "--effect", "PLACE=EFFECT", f"add {what} to {where}; may be repeated")
    elif command in WITH_PATH:
        group.add_argument("--effect", type=_refuse, help=argparse.SUPPRESS, dest="refused_effect")


def _refuse(text: str) -> NoReturn:
    raise argparse.ArgumentTypeError("stems come before effects, so use `render` with one stem muted")


@contextmanager
def applied(args: argparse.Namespace) -> Iterator[None]:
    folders, effects = getattr(args, "plugin_path", []), getattr(args, "effect", [])
    before = dict(os.environ)
    try:
        for folder in folders:
            if not folder.exists() or os.pathsep in str(folder.resolve())[2:]:
                raise UserError(
                    f"{folder} cannot be a plugin path; give a folder, with no {os.pathsep!r} in it"
                )
        if folders:
            paths = [*(str(folder.resolve()) for folder in folders), before.get(PATH_VARIABLE, "")]
            os.environ[PATH_VARIABLE] = os.pathsep.join(filter(None, paths))
        if effects:
            from ..hosting.placement import EFFECTS_VARIABLE, parse_placements, to_json

            os.environ[EFFECTS_VARIABLE] = json.dumps(to_json(parse_placements(effects)))
        yield
    finally:
        if folders or effects:
            for name in os.environ.keys() - before.keys():
                del os.environ[name]
            os.environ.update(before)
