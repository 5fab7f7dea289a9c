import argparse
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY
from ..core.parameters import Table, Value, prefixed
from ..core.text import seconds_in
from ..decks.playback.controls import PLAYING
from ..engine.mixer import DECKS, mixer_controls
from ..errors import UserError
from ..files.reader import Reader
from ..files.writer import check_output
from ..hosting.lookup import find_separator
from ..methods.dictionary import shipped_dictionaries
from ..offline.render_files import RECORDED, Inputs, Settings, render_file
from ..offline.splitting import Splitting
from . import say
from .options import (
    add_file_arguments,
    add_method_arguments,
    add_mix_arguments,
    assignments,
    chosen_values,
    encoding_from,
)
from .progress import showing_progress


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
    parser.add_argument("--from", dest="start", metavar="TIME", help="start here, in seconds or as in 1:05.5")
    parser.add_argument("--to", dest="end", metavar="TIME", help="end here; both count along the track")
    add_file_arguments(parser, "by OUT's extension")
    add_mix_arguments(parser)
    add_method_arguments(parser)


def settings_from(args: argparse.Namespace) -> tuple[Settings, dict[str, float]]:
    """Returns what a render starts from: the defaults, then a preset, then the flags.

    The second is for the `PLAYING` controls that have been moved, which the mixer does not know.
    """
    decks, preset = DECKS[: len(args.inputs)], _preset(args.preset)
    table = Table(mixer_controls(len(decks)))
    methods = [args.method or str(preset.get(f"{deck}.method", "default")) for deck in decks]
    separator = find_separator(methods[0])
    whole = args.whole_file or not separator.live
    # The mixer's table has the live forms' parameters only, so a whole-file form is given its own apart.
    own = (*separator.parameters, *separator.whole_parameters) if whole else ()
    own_ids = {prefix + parameter.id for parameter in own for prefix in ("", f"{separator.name}.")}
    options = {id: value for id, value in assignments(args) if id in own_ids}
    rest = [f"{id}={value}" for id, value in assignments(args) if id not in own_ids]
    for_mixer = argparse.Namespace(method=separator.name, set=rest)
    playing = [parameter for deck in decks for parameter in prefixed(deck, PLAYING)]
    values = (
        {"master.limiter": 0.0}  # a file can hold what is over full scale
        | {id: table.find(id).parse(value) for id, value in preset.items() if id in table}
        | chosen_values(for_mixer, Table([*table, *playing]), decks)
    )
    played = {p.id: number for p in playing if (number := values.pop(p.id, 0))}
    splittings = []
    for deck, method in zip(decks, methods, strict=True):
        chosen, dictionary = find_separator(method), args.dictionary
        kept = preset.get(f"{deck}.dictionary")
        if dictionary is None and chosen.uses_dictionary and kept in shipped_dictionaries():
            dictionary = kept
        latency, focus = args.latency or DEFAULT_LATENCY, values.get(f"{deck}.focus", 0)
        splittings.append(Splitting(chosen.name, whole, latency, focus, dictionary, options))
    return Settings(splittings, values), played


def _preset(name: str | None) -> Mapping[str, Value]:
    if name is None:
        return {}
    from ..session.presets import load_preset
    from ..session.settings import name_or_path

    return load_preset(name_or_path(name), say)


def master_of(args: argparse.Namespace, inputs: Inputs) -> Reader:
    if args.mapping and not args.automation:
        raise UserError("--mapping is for a MIDI file; add --automation FILE.mid")
    if args.automation:
        from ..midi.file import midi_file_moves
        from ..midi.smf import is_midi_file

        if not is_midi_file(args.automation):
            flags = args.method, args.latency, args.dictionary, args.preset, args.mapping, args.whole_file
            if dict(assignments(args)) or any(flags) or args.start or args.end:
                raise UserError(RECORDED)
            return inputs.replayed(args.automation)
    start = 0 if args.start is None else seconds_in(args.start, "--from")
    if (end := math.inf if args.end is None else seconds_in(args.end, "--to")) <= start:
        raise UserError(f"--to {args.end} is not after the start; give the time at which the passage ends")
    (settings, played), moves = settings_from(args), []
    if args.automation:
        rate, decks = inputs.form[0], len(args.inputs)
        moves = midi_file_moves(args.automation, args.mapping, rate, decks, settings.values, say)
    if not (played or start or args.end):
        return inputs.mixed(settings, moves)
    from ..decks.playback.passage import Passage, render_passage  # It loads much of a deck.

    return render_passage(inputs, settings, moves, Passage(start, end, played))


def run(args: argparse.Namespace) -> None:
    output = path_or_pipe(args.output)
    check_output(output, filter(None, [args.automation]), overwrite=True)
    with showing_progress() as progress:
        render_file(
            args.inputs, output, partial(master_of, args), as_mix=bool(args.method),
            encoding=encoding_from(args, output), overwrite=args.overwrite, progress=progress.of_frames,
        )  # fmt: skip
