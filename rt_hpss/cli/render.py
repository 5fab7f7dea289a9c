import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ..core.samples import Audio
from ..engine.mixer import DECKS
from ..engine.moves import Set, Start, read_moves
from ..errors import UserError
from ..files.formats.tags import STAMP
from ..files.reader import Reader, read_audio
from ..files.writer import check_output, write_together
from ..hosting.placement import chosen
from ..offline.render import render, render_stems, replay
from ..offline.separate import counted, stems_of
from . import say
from .file_options import add_file_arguments, encoding_from
from .options import add_method_arguments, add_mix_arguments, assignments
from .progress import showing_progress
from .render_settings import settings_from


def path_or_pipe(text: str) -> Path | None:
    return None if text == "-" else Path(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=path_or_pipe, metavar="IN", help="an audio file for each deck; - is a pipe"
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


def replayed(args: argparse.Namespace, readers: list[Reader]) -> Iterator[Audio]:
    moves = read_moves(args.automation, readers[0].sample_rate)
    start = next(moves)
    assert isinstance(start, Start)
    settings = args.method, args.latency, args.dictionary, args.preset, args.mapping, args.whole_file
    unrecorded = {effect.source for effect in chosen()} - {effect.source for effect in start.setup.effects}
    if any(settings) or unrecorded or list(assignments(args)):
        raise UserError("recorded moves hold every setting already; leave the other settings out")
    if len(start.setup.methods) != len(readers):
        raise UserError(f"{args.automation} is for {len(start.setup.methods)} decks; give one input for each")
    streams = [reader.blocks for reader in readers]
    return replay(streams, readers[0].sample_rate, readers[0].channels, chain([start], moves))


def master_of(args: argparse.Namespace, readers: list[Reader]) -> Iterator[Audio]:
    rate, channels = readers[0].sample_rate, readers[0].channels
    moves: list[Set] = []
    if args.automation:
        from ..control.midi.file import is_midi_file, midi_file_moves

        if not is_midi_file(args.automation):
            return replayed(args, readers)
    elif args.mapping:
        raise UserError("--mapping is for a MIDI file; add --automation FILE.mid")
    settings = settings_from(args)
    if args.automation:
        moves = midi_file_moves(args.automation, args.mapping, rate, len(readers), settings.values, say)
    setup, streams = settings.setup(readers)
    if not settings.whole:
        return render(streams, rate, channels, setup, moves)
    stems = [stems_of(*deck, rate, channels) for deck in zip(settings.splittings, streams, strict=True)]
    return render_stems(stems, rate, channels, setup, moves)


def run(args: argparse.Namespace) -> None:
    if len(args.inputs) > len(DECKS):
        raise UserError("render takes one input for each of at most two decks; for many files use `separate`")
    if args.inputs.count(None) > 1:
        raise UserError("only one deck can read the pipe; give a file for the other")
    output = path_or_pipe(args.output)
    check_output(output, [*args.inputs, *filter(None, [args.automation])], args.overwrite)
    encoding = encoding_from(args, output)
    with showing_progress() as progress, ExitStack() as stack:
        readers = [stack.enter_context(read_audio(path)) for path in args.inputs]
        if len({(reader.sample_rate, reader.channels) for reader in readers}) > 1:
            raise UserError(
                "the two inputs differ in sample rate or channels; convert one to match the other"
            )
        rate, channels = readers[0].sample_rate, readers[0].channels
        tags = {name: text for name, text in readers[0].metadata.tags.items() if name != STAMP}
        metadata, frames = replace(readers[0].metadata, tags=tags), max(each.frames or 0 for each in readers)
        tell = progress.of_frames(frames or max(reader.guessed_frames or 0 for reader in readers), rate)
        master = counted(master_of(args, readers), tell)
        with write_together([output], rate, channels, encoding, metadata, frames) as write:
            for block in master:
                write([block])
            check_output(output, [], args.overwrite)  # another program may have taken the name meanwhile
