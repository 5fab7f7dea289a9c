"""The flags that `live`, `play` and `demo` share, and the plan of a set that they make."""

import argparse
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY, check_sample_rate
from ..core.parameters import Table
from ..core.stems import BUSES
from ..engine.deck import PART_IDS, TEMPO, check_parts
from ..engine.mixer import DECKS
from ..errors import UserError
from ..hosting.lookup import find_live_separator, find_separator, live_form_of
from ..live.device_settings import DeviceSettings
from ..methods.dictionary import AUTO, load_dictionary, shipped_dictionaries
from ..session.dictionary import OWN_DICTIONARY
from ..session.last_set import Command
from ..session.parameters import session_parameters
from ..session.presets import load_preset
from ..session.session import Plan, Session, Source
from ..session.settings import name_or_path, path_for
from ..stage.console import DEFAULT_PORT, ConsoleOptions
from ..stage.performance import Options, has_played_out, perform
from ..terminal.display import Display
from . import stem_cache_flag
from .flags import add_repeated
from .options import add_method_arguments, add_mix_arguments, chosen_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="DEVICE", help="a number or part of a name from `devices`")
    parser.add_argument("--rate", type=int, metavar="HZ", help="sample rate (default: the device's)")
    parser.add_argument(
        "--block", type=int, default=0, metavar="FRAMES", help="block size (default: the device's)"
    )
    driver = parser.add_mutually_exclusive_group()
    driver.add_argument("--asio", action="store_true", help="on Windows, use the card's ASIO driver")
    driver.add_argument(
        "--exclusive", action="store_true", help="on Windows, take the card for itself, for less latency"
    )
    parser.add_argument("--headphones", action="store_true", help="send the cue to outputs 3 and 4")
    parser.add_argument(
        "--headphones-output", metavar="DEVICE", help="send the cue to this second card instead"
    )
    add_mix_arguments(parser)
    add_method_arguments(parser)
    stem_cache_flag.add_argument(parser)
    group = parser.add_argument_group("control")
    help = "connect only to controllers with this in their name; may be repeated (default: all)"
    add_repeated(group, "--midi", "NAME", help)
    group.add_argument(
        "--mapping", metavar="NAME", help="a MIDI mapping's name or file (default: by the controller's name)"
    )
    help = "bind the next MIDI control that moves to this parameter; may be repeated"
    add_repeated(group, "--learn", "ID", help)
    group.add_argument(
        "--preset", type=name_or_path, metavar="NAME", help="start from a preset's name or file"
    )
    group.add_argument(
        "--save-preset", type=name_or_path, metavar="NAME", help="keep the mix as a preset at the end"
    )
    group.add_argument("--paused", action="store_true", help="start with no file playing")
    group = parser.add_argument_group("after a crash")
    group.add_argument(
        "--resume",
        action="store_true",
        help="bring back the last set with its own flags, and play on; other flags change it",
    )
    add_repeated(group, "--without", "FLAG", "resume without a flag, such as headphones; may be repeated")
    group.add_argument("--new-set", action="store_true", help="give up a set that did not end properly")
    group = parser.add_argument_group("console")
    group.add_argument("--console", action="store_true", help="open the mixer in a browser")
    group.add_argument(
        "--console-port",
        type=int,
        metavar="PORT",
        help=f"0 is any free one (default: {DEFAULT_PORT}, or a free one if that is taken)",
    )
    group.add_argument(
        "--tablet",
        metavar="ADDRESS",
        help="also serve the console, behind a token, at this computer's IP address on the tablet's network",
    )
    group = parser.add_argument_group("recording")
    group.add_argument(
        "--record", type=Path, metavar="DIR", help="keep the master and every move in a new folder here"
    )
    group.add_argument(
        "--record-inputs", action="store_true", help="keep each deck's input too, to render again"
    )
    group.add_argument("--record-stems", action="store_true", help="keep each deck's stems too")


def is_a_file(dictionary: str | None) -> bool:
    return dictionary is not None and dictionary.lower() not in (*shipped_dictionaries(), AUTO)


def command_of(args: argparse.Namespace) -> Command:
    return Command(args.arguments, os.path.realpath(os.curdir))


def _first_values(
    args: argparse.Namespace, table: Table, decks: Sequence[str], warn: Callable[[str], None]
) -> dict[str, float]:
    """Returns the values that the flags give. A resumed set has its own for the flags that it began with."""
    flags = {name: value for name, value in vars(args).items() if not args.resume or name in args.news}
    method, dictionary = flags.get("method"), flags.get("dictionary")
    files = [deck for deck in decks if f"{deck}.play" in table]
    chosen = {
        "method": method and (find_separator if files else find_live_separator)(method).name,
        "dictionary": OWN_DICTIONARY if is_a_file(dictionary) else dictionary,
        "repeat": flags.get("loop"),
    }
    preset = {} if args.preset is None else load_preset(args.preset, warn)
    given = preset | {f"{deck}.{id}": value for deck in decks for id, value in chosen.items() if value}
    for id in (f"{deck}.method" for deck in decks if deck not in files and f"{deck}.method" in given):
        given[id] = live_form_of(str(given[id])).name
    values = {id: table.find(id).parse(value) for id, value in given.items() if id in table}
    if dictionary and not (args.resume or live_form_of(method).uses_dictionary):
        name = find_separator(method).name
        warn(f"the {name} method uses no dictionary on a deck; it waits until you change to one that does")
    if "a.play" in table and not args.resume:  # deck B waits, cued
        values.setdefault("a.play", 1)
    if flags.get("headphones") or flags.get("headphones_output"):
        values[f"{decks[-1]}.headphones"] = 1
    if flags.get("record"):
        values["record"] = 1
    flagged = chosen_values(args, table, decks)
    for deck in (deck for deck in decks if deck not in files):
        if any(flagged.get(f"{deck}.{id}") for ids in PART_IDS.values() for id in ids):
            choice = table.find(f"{deck}.method")
            check_parts(find_separator(str(choice.value((values | flagged).get(choice.id, choice.default)))))
    preset_has_tempo = "auto_tempo" not in values and values.get("tempo", TEMPO.default) != TEMPO.default
    if "tempo" in flagged or preset_has_tempo:
        values["auto_tempo"] = 0
    return values | flagged


def plan_from(args: argparse.Namespace, sources: Sequence[Source], warn: Callable[[str], None]) -> Plan:
    if args.without and not args.resume:
        raise UserError("--without is for a saved set's flags; add --resume, or leave it out")
    if len(sources) > len(DECKS):
        raise UserError(f"there are {len(DECKS)} decks, not {len(sources)}; give one or two")
    if args.rate is not None:
        check_sample_rate(args.rate)
    if not 0 <= args.block <= 8192:
        raise UserError(f"a block of {args.block} frames is not supported; give 1 to 8192")
    if (args.record_inputs or args.record_stems) and not args.record:
        raise UserError("there is no folder to record into; add --record DIR")
    # A bad name is refused now, not after the set.
    if args.save_preset is not None and (old := path_for("preset", args.save_preset)).exists():
        warn(f"{old} will be replaced at the end, and kept as {old.name}.bak")
    decks = DECKS[: len(sources)]
    table = Table(session_parameters([not isinstance(source, tuple) for source in sources]))
    parts = ("input",) * args.record_inputs + tuple(BUSES) * args.record_stems
    return Plan(
        sources=sources,
        device_settings=DeviceSettings(
            input=getattr(args, "input", None),
            output=args.output,
            rate=args.rate,
            block=args.block,
            headphones=args.headphones or bool(args.headphones_output),
            headphones_output=args.headphones_output,
            desktop=getattr(args, "desktop", False),
            asio=args.asio,
            exclusive=args.exclusive,
        ),
        latency=args.latency or DEFAULT_LATENCY,
        values=_first_values(args, table, decks, warn),
        dictionary=load_dictionary(args.dictionary) if is_a_file(args.dictionary) else None,
        record=args.record,
        taps=("master", *(f"{deck}.{part}" for deck in decks for part in parts)),
        as_mix=args.method is not None,
    )


def run(
    args: argparse.Namespace,
    sources: Sequence[Source],
    over: Callable[[Session], bool] = has_played_out,
    tracks: Sequence[Path] = (),
    resumable: bool = True,
) -> None:
    display = Display()
    plan = replace(plan_from(args, sources, display.notify), tracks=tracks)
    stem_cache_flag.apply(args)
    has_console = args.console or args.console_port is not None or args.tablet is not None
    saved = args.saved if args.resume else None
    options = Options(
        ConsoleOptions(args.console, args.console_port, args.tablet) if has_console else None,
        *(args.midi, args.mapping, args.learn, args.save_preset, args.paused),
        commands=saved.commands if saved else [command_of(args)] if resumable else (),
        resumes=saved,
        gives_up=args.new_set,
        separates_ahead=not stem_cache_flag.is_off(args),
    )
    perform(plan, options, display, over)
