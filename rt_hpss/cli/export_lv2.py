import argparse
import os
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY, LATENCIES
from ..lv2_export.bundle import BUNDLE, install_bundle, user_folder
from ..lv2_export.ports import VARIANTS
from . import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=user_folder(),
        metavar="DIR",
        help=f"the folder to put {BUNDLE} in (default: %(default)s)",
    )
    parser.add_argument(
        "--latency",
        choices=LATENCIES,
        default=DEFAULT_LATENCY,
        help="as for `live`, and fixed in the bundle (default: %(default)s)",
    )


def _hosts_search(folder: Path) -> bool:
    listed = os.environ.get("LV2_PATH")
    usual = [str(user_folder()), "/usr/lib/lv2", "/usr/local/lib/lv2"]
    searched = listed.split(os.pathsep) if listed else usual
    return any(os.path.realpath(os.path.expanduser(path)) == os.path.realpath(folder) for path in searched)


def run(args: argparse.Namespace) -> None:
    bundle = install_bundle(args.output, args.latency)
    print(f"Installed {printable(str(bundle))}, which holds:")
    for variant in VARIANTS:
        print(f"  {variant.name:<19}{variant.uri:<20}{variant.summary}")
    if not _hosts_search(args.output):
        print(f"Add {printable(str(args.output.absolute()))} to LV2_PATH, so that hosts look there.")
    print("Restart the host, or have it scan for plugins.")
