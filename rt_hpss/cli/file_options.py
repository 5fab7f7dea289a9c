"""The flags that `render` and `separate` share."""

import argparse
from pathlib import Path

from ..files.formats.encoders import FORMATS
from ..files.writer import GAIN, Encoding, choose_encoding


def add_file_arguments(parser: argparse.ArgumentParser, default_format: str) -> None:
    parser.add_argument(
        "--whole-file", action="store_true", help="use the method's slower form that sees the whole recording"
    )
    group = parser.add_argument_group("output")
    group.add_argument("--overwrite", action="store_true", help="replace files that are in the way")
    group.add_argument("--format", type=str.lower, choices=FORMATS, help=f"(default: {default_format})")
    group.add_argument(
        "--bits",
        type=int,
        choices=(16, 24, 32),
        help="32 is floating point, which cannot clip (default: 32 for WAV, 24 for AIFF and FLAC)",
    )
    group.add_argument("--dither", action="store_true", help="with --bits 16, add triangular dither")
    group.add_argument("--gain", default=GAIN.default, metavar="DB", help=f"{GAIN.help} (default: 0)")


def encoding_from(args: argparse.Namespace, path: Path | None = None) -> Encoding:
    return choose_encoding(path, args.format, args.bits, GAIN.parse(args.gain), args.dither)
