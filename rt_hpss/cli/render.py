import argparse
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY
from ..core.parameters import Table, Value
from ..core.samples import Audio
from ..engine.mixer import DECKS, mixer_controls
from ..errors import UserError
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
    add_file_arguments(parser, "by OUT's extension")
    add_mix_arguments(parser)
    add_method_arguments(parser)


def settings_from(args: argparse.Namespace) -> Settings:
    """Returns what a render starts from: the defaults, then a preset, then the flags."""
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
    values = (
        {"master.limiter": 0.0}  # a file can hold what is over full scale
        | {id: table.find(id).parse(value) for id, value in preset.items() if id in table}
        | chosen_values(for_mixer, table, decks)
    )
    splittings = []
    for deck, method in zip(decks, methods, strict=True):
        chosen, dictionary = find_separator(method), args.dictionary
        kept = preset.get(f"{deck}.dictionary")
        if dictionary is None and chosen.uses_dictionary and kept in shipped_dictionaries():
            dictionary = kept
        latency, focus = args.latency or DEFAULT_LATENCY, values.get(f"{deck}.focus", 0)
        splittings.append(Splitting(chosen.name, whole, latency, focus, dictionary, options))
    return Settings(splittings, values)


def _preset(name: str | None) -> Mapping[str, Value]:
    if name is None:
        return {}
    from ..session.presets import load_preset
    from ..session.settings import name_or_path

    return load_preset(name_or_path(name), say)


def master_of(args: argparse.Namespace, inputs: Inputs) -> Iterator[Audio]:
    if not args.automation:
        if args.mapping:
            raise UserError("--mapping is for a MIDI file; add --automation FILE.mid")
        return inputs.mixed(settings_from(args))
    from ..midi.file import midi_file_moves
    from ..midi.smf import is_midi_file

    if is_midi_file(args.automation):
        settings, decks = settings_from(args), len(args.inputs)
        moves = midi_file_moves(args.automation, args.mapping, inputs.form[0], decks, settings.values, say)
        return inputs.mixed(settings, moves)
    flags = args.method, args.latency, args.dictionary, args.preset, args.mapping, args.whole_file
    if dict(assignments(args)) or any(flags):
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
