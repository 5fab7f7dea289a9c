import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ..core.samples import Audio
from ..core.stems import DRUMS
from ..engine.mixer import DECKS, PART_IDS
from ..engine.moves import Set, Start, read_moves
from ..errors import UserError
from ..files.formats.tags import STAMP
from ..files.own_stems import own_stems
from ..files.reader import Reader
from ..files.stored_wavs import with_stored
from ..files.tracks import TrackReader, read_track
from ..files.writer import check_output, write_together
from ..hosting.lookup import DEFAULT_METHOD
from ..hosting.placement import chosen
from ..offline.render import render, render_stems, replay
from ..offline.render_tracks import split_by_own_drums, with_own_parts, with_own_stems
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


def replayed(args: argparse.Namespace, readers: list[Reader], stack: ExitStack) -> Iterator[Audio]:
    moves = read_moves(args.automation, readers[0].sample_rate)
    start = next(moves)
    assert isinstance(start, Start)
    settings = args.method, args.latency, args.dictionary, args.preset, args.mapping, args.whole_file
    unrecorded = {effect.source for effect in chosen()} - {effect.source for effect in start.setup.effects}
    if any(settings) or unrecorded or list(assignments(args)):
        raise UserError("recorded moves hold every setting already; leave the other settings out")
    if len(start.setup.methods) != len(readers):
        raise UserError(f"{args.automation} is for {len(start.setup.methods)} decks; give one input for each")
    streams = [with_stored(path, reader, stack) for path, reader in zip(args.inputs, readers, strict=True)]
    return replay(streams, readers[0].sample_rate, readers[0].channels, chain([start], moves))


def check_parts(args: argparse.Namespace, tracks: list[TrackReader], values: dict[str, float]) -> None:
    """A level for a stem that no deck has would be passed over without a word."""
    for part, ids in PART_IDS.items():
        decks = [n for n, deck in enumerate(DECKS) if any(values.get(f"{deck}.{id}") for id in ids)]
        if decks and not any(part in tracks[deck].names for deck in decks):
            cure = "leave --method out, and " * bool(args.method) + "give a .stem.mp4 or a folder of stems"
            raise UserError(f"{args.inputs[decks[0]] or 'the input'} gives no {part} stem; {cure} with one")


def master_of(args: argparse.Namespace, tracks: list[TrackReader], stack: ExitStack) -> Iterator[Audio]:
    readers = [track.mix for track in tracks]
    rate, channels = readers[0].sample_rate, readers[0].channels
    moves: list[Set] = []
    if args.automation:
        from ..midi.file import is_midi_file, midi_file_moves

        if not is_midi_file(args.automation):
            return replayed(args, readers, stack)
    elif args.mapping:
        raise UserError("--mapping is for a MIDI file; add --automation FILE.mid")
    settings = settings_from(args)
    if args.automation:
        moves = midi_file_moves(args.automation, args.mapping, rate, len(readers), settings.values, say)
    check_parts(args, tracks, settings.values)
    setup, streams = settings.setup(readers)
    decks = list(zip(args.inputs, tracks, settings.splittings, streams, strict=True))

    def again(path: Path) -> TrackReader:
        """Its first reading may have gone to pick a dictionary, or may run far ahead in a separator."""
        return stack.enter_context(read_track(path, warn=lambda text: None))

    if not settings.whole:
        streams = [
            with_own_stems(again(path), how.method == DEFAULT_METHOD) if track.names else mix
            for path, track, how, mix in decks
        ]
        return render(streams, rate, channels, setup, moves)
    stems = []
    for path, track, how, mix in decks:
        if DRUMS in track.names and how.method == DEFAULT_METHOD:
            stems.append(split_by_own_drums(track))
        elif track.names:
            stems.append(with_own_parts(stems_of(how, mix, rate, channels), again(path)))
        else:
            stems.append(stems_of(how, mix, rate, channels))
    return render_stems(stems, rate, channels, setup, moves)


def run(args: argparse.Namespace) -> None:
    if len(args.inputs) > len(DECKS):
        raise UserError("render takes one input for each of at most two decks; for many files use `separate`")
    if args.inputs.count(None) > 1:
        raise UserError("only one deck can read the pipe; give a file for the other")
    output = path_or_pipe(args.output)
    stems = [stem.path for path in args.inputs if path for stem in own_stems(path)]
    check_output(output, [*args.inputs, *stems, *filter(None, [args.automation])], args.overwrite)
    encoding = encoding_from(args, output)
    with showing_progress() as progress, ExitStack() as stack:
        tracks = [stack.enter_context(read_track(path, as_mix=bool(args.method))) for path in args.inputs]
        readers = [track.mix for track in tracks]
        if len({(reader.sample_rate, reader.channels) for reader in readers}) > 1:
            raise UserError(
                "the two inputs differ in sample rate or channels; convert one to match the other"
            )
        rate, channels = readers[0].sample_rate, readers[0].channels
        tags = {name: text for name, text in readers[0].metadata.tags.items() if name != STAMP}
        metadata, frames = replace(readers[0].metadata, tags=tags), max(each.frames or 0 for each in readers)
        tell = progress.of_frames(frames or max(reader.guessed_frames or 0 for reader in readers), rate)
        master = counted(master_of(args, tracks, stack), tell)
        with write_together([output], rate, channels, encoding, metadata, frames) as write:
            for block in master:
                write([block])
            check_output(output, [], args.overwrite)  # another program may have taken the name meanwhile
