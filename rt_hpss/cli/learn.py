import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from ..core.atomic import atomic_path
from ..errors import UserError
from ..files.folders import Search
from ..files.reader import read_audio
from ..files.writer import check_output, writing
from ..methods.dictionary_learning import ATOMS, learn_dictionary
from ..methods.spectra import Recording
from ..offline.library.plan import find_songs
from . import say
from .flags import add_output
from .progress import Progress, showing_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="IN", help="recordings of drums alone, or folders of them"
    )
    add_output(parser, "OUT", "the .json file to write", required=True)
    parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
    parser.add_argument(
        "--atoms", default=ATOMS.default, metavar="N", help=f"{ATOMS.help} (default: %(default)s)"
    )


def recordings(paths: list[Path], progress: Progress) -> Iterator[Recording]:
    for index, path in enumerate(paths):
        progress.show(index / len(paths), f"{index} of {len(paths)} files")
        with read_audio(path) as reader:
            yield reader.blocks, reader.sample_rate


def refuse(error: UserError) -> NoReturn:
    raise error


def run(args: argparse.Namespace) -> None:
    atoms = int(ATOMS.parse(args.atoms))
    paths = [song.path for song in find_songs(args.inputs, Search(refuse))]
    if not paths:
        raise UserError(f"there are no audio files in {args.inputs[0]}; give another folder")
    check_output(args.output, paths, args.overwrite)
    if args.output.exists() and not args.output.is_file():
        raise UserError(f"{args.output} is a device or a pipe; give the name of a file")
    with writing(args.output), atomic_path(args.output) as partial, showing_progress() as progress:
        dictionary = learn_dictionary(recordings(paths, progress), atoms)
        partial.write_text(dictionary.to_json(), encoding="utf-8")
    say(f"use it with --method hpnmf --dictionary {args.output}")
