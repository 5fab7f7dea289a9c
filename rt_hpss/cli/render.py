import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..core.samples import Audio
from ..errors import UserError
from ..files.writer import check_output
from ..offline.render_files import RECORDED, Inputs, render_file
from . import say
from .file_options import add_file_arguments, encoding_from
from .options import add_method_arguments, add_mix_arguments, assignments
from .progress import showing_progress
from .render_settings import settings_from


def path_or_pipe(text: str) -> Path | None:
    return None if text == "-" else Path(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=path_or_pipe,
        metavar="IN",
        help="an audio file or a folder of stems for each deck; - is a pipe",
    )
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the file to write; - is a pipe")
    parser.add_argument(
        "--automation", type=Path, metavar="FILE", help="a MIDI file, or a recording's moves.jsonl"
    )
    parser.add_argument(
        "--mapping",
        metavar="NAME",
        help="the mapping that the MIDI file plays through (default: CC 20 and 21)",
    )
    parser.add_argument(
        "--preset", metavar="NAME", help="start from a preset's name or file; flags win over it"
    )
    add_file_arguments(parser, "by OUT's extension")
    add_mix_arguments(parser)
    add_method_arguments(parser)


def master_of(args: argparse.Namespace, inputs: Inputs) -> Iterator[Audio]:
    if not args.automation:
        if args.mapping:
            raise UserError("--mapping is for a MIDI file; add --automation FILE.mid")
        return inputs.mixed(settings_from(args))
    from ..midi.file import is_midi_file, midi_file_moves

    if is_midi_file(args.automation):
        settings, decks = settings_from(args), len(args.inputs)
        moves = midi_file_moves(args.automation, args.mapping, inputs.form[0], decks, settings.values, say)
        return inputs.mixed(settings, moves)
    if any(
        [
            args.method,
            args.latency,
            args.dictionary,
            args.preset,
            args.mapping,
            args.whole_file,
            *assignments(args),
        ]
    ):
        raise UserError(RECORDED)
    return inputs.replayed(args.automation)


def run(args: argparse.Namespace) -> None:
    output = path_or_pipe(args.output)
    check_output(output, filter(None, [args.automation]), overwrite=True)
    with showing_progress() as progress:
        render_file(
            args.inputs, output, partial(master_of, args), as_mix=bool(args.method),
            encoding=encoding_from(args, output), overwrite=args.overwrite, progress=progress.of_frames,
        )  # fmt: skip
