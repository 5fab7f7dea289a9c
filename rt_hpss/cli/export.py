import argparse
import os
import sys
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY, LATENCIES
from ..core.notices import printable
from ..export.bundles import FORMATS, own_library, usual_folders
from ..export.install import install
from ..export.ports import VARIANTS
from .flags import add_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "formats",
        nargs="+",
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help="vst3, which most DAWs load, clap or lv2; or several",
    )
    add_output(parser, "DIR", "the folder to put it in (default: where hosts look)")
    parser.add_argument(
        "--latency",
        choices=LATENCIES,
        default=DEFAULT_LATENCY,
        help="as for `live`, and fixed in the plugin (default: %(default)s)",
    )


def _hosts_search(format: str, folder: Path) -> bool:
    searched = [str(usual_folders(format)[0])]
    if sys.platform == "linux":
        searched += [f"/usr/lib/{format}", f"/usr/local/lib/{format}"]
    if listed := os.environ.get(f"{format.upper()}_PATH"):  # only LV2's takes the place of the usual ones
        searched = listed.split(os.pathsep) + searched * (format != "lv2")
    return any(os.path.realpath(os.path.expanduser(path)) == os.path.realpath(folder) for path in searched)


def run(args: argparse.Namespace) -> None:
    for format in args.formats:  # all or none
        own_library(format)
    for format in dict.fromkeys(args.formats):
        path = install(format, args.output, args.latency)
        print(f"Installed {printable(str(path))}{', which holds:' if format == 'lv2' else ''}")
        for variant in VARIANTS if format == "lv2" else ():
            print(f"  {variant.name:<19}{variant.uri:<20}{variant.summary}")
        if not _hosts_search(format, path.parent):
            places = "LV2_PATH" if format == "lv2" else f"your host's {format.upper()} folders"
            print(f"Add {printable(str(path.parent.absolute()))} to {places}, so that hosts look there.")
    print("Restart the host, or have it scan for plugins.")
