"""What `live`, `play` and `demo` share: from flags to a running set."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from ..control.keys import Keys
from ..control.last_set import SetKeeper
from ..control.midi import Midi
from ..control.parameters import session_parameters
from ..control.presets import load_preset, save_preset
from ..control.session import Plan, Session, Source
from ..control.settings import name_or_path, path_for
from ..control.status import Monitor
from ..core.layout import DEFAULT_LATENCY, check_sample_rate
from ..core.system import STDIN
from ..core.table import Table
from ..decks.dictionary import OWN_DICTIONARY
from ..decks.place import Place
from ..engine.deck import STEMS, TEMPO
from ..engine.mixer import DECKS
from ..errors import UserError
from ..hosting.lookup import find_live_separator
from ..live.device_settings import DeviceSettings
from ..methods.dictionary import AUTO, load_dictionary, shipped_dictionaries
from . import console, stem_cache_flag
from .display import Display, control_lines
from .keyboard import Keyboard
from .options import add_method_arguments, add_mix_arguments, chosen_values

FRAME_SECONDS = 0.08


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
    group.add_argument(
        "--midi",
        action="append",
        default=[],
        metavar="NAME",
        help="connect only to controllers with this in their name; may be repeated (default: all)",
    )
    group.add_argument(
        "--mapping", metavar="NAME", help="a MIDI mapping's name or file (default: by the controller's name)"
    )
    group.add_argument(
        "--learn",
        action="append",
        default=[],
        metavar="ID",
        help="bind the next MIDI control that moves to this parameter; may be repeated",
    )
    group.add_argument(
        "--preset", type=name_or_path, metavar="NAME", help="start from a preset's name or file"
    )
    group.add_argument(
        "--save-preset", type=name_or_path, metavar="NAME", help="keep the mix as a preset at the end"
    )
    group.add_argument("--paused", action="store_true", help="start with no file playing")
    group.add_argument(
        "--resume",
        action="store_true",
        help="bring back the last set's tracks, places, mix and played marks, and play on",
    )
    console.add_arguments(parser)
    group = parser.add_argument_group("recording")
    group.add_argument(
        "--record", type=Path, metavar="DIR", help="keep the master and every move in a new folder here"
    )
    group.add_argument(
        "--record-inputs", action="store_true", help="keep each deck's input too, to render again"
    )
    group.add_argument("--record-stems", action="store_true", help="keep each deck's stems too")


def plan_from(
    args: argparse.Namespace, sources: Sequence[Source], warn: Callable[[str], None] = lambda text: None
) -> Plan:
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

    own = args.dictionary is not None and args.dictionary.lower() not in (*shipped_dictionaries(), AUTO)
    chosen = {
        "method": args.method and find_live_separator(args.method).name,
        "dictionary": OWN_DICTIONARY if own else args.dictionary,
    }
    preset = {} if args.preset is None else load_preset(args.preset, warn)
    values = {id: table.find(id).parse(value) for id, value in preset.items() if id in table}
    values |= {
        f"{deck}.{id}": table.find(f"{deck}.{id}").parse(value)
        for deck in decks
        for id, value in chosen.items()
        if value
    }
    if args.dictionary and not (method := find_live_separator(args.method)).uses_dictionary:
        warn(f"the {method.name} method uses no dictionary; it waits until you change to one that does")
    if "a.play" in table:  # deck B waits, cued
        values.setdefault("a.play", 1)
    headphones = args.headphones or bool(args.headphones_output)
    if headphones:
        values[f"{decks[-1]}.headphones"] = 1
    flagged = chosen_values(args, table, decks)
    if "tempo" in flagged or (
        "auto_tempo" not in values and values.get("tempo", TEMPO.default) != TEMPO.default
    ):
        values["auto_tempo"] = 0
    parts = ("input",) * args.record_inputs + STEMS * args.record_stems
    return Plan(
        sources=sources,
        device_settings=DeviceSettings(
            input=getattr(args, "input", None),
            output=args.output,
            rate=args.rate,
            block=args.block,
            headphones=headphones,
            headphones_output=args.headphones_output,
            desktop=getattr(args, "desktop", False),
            asio=args.asio,
            exclusive=args.exclusive,
        ),
        latency=args.latency or DEFAULT_LATENCY,
        values=values | flagged,
        dictionary=load_dictionary(args.dictionary) if own else None,
        record=args.record,
        taps=("master", *(f"{deck}.{part}" for deck in decks for part in parts)),
        as_mix=args.method is not None,
    )


def ids_to_learn(args: argparse.Namespace, table: Table) -> list[str]:
    """An id with no deck means deck A."""
    ids = [id.strip().lower() for id in args.learn]
    return [table.movable(f"a.{id}" if f"a.{id}" in table else id).id for id in ids]


def learn_next(midi: Midi, to_learn: list[str], display: Display) -> None:
    if to_learn and not midi.learning:
        display.notify(f"MIDI learn: move a control for {to_learn[0]}")
        midi.learn(to_learn.pop(0))


def has_played_out(session: Session) -> bool:
    """With two decks or a live input, only the performer knows when a set is over."""
    return (
        len(session.decks) == len(files := session.deck_manager.transports) == 1 and files["a"].file.finished
    )


def starting(plan: Plan, args: argparse.Namespace, keeper: SetKeeper, warn: Callable[[str], None]) -> Plan:
    """With the decks where they are to start."""
    paused = args.paused
    if args.resume:
        plan = keeper.resume(plan)
    elif keeper.crashed:
        paused |= os.isatty(STDIN)  # a script has nobody to press play
        cause = "the last set did not end properly" + ", so this one starts paused" * (
            paused and any(plan.plays_file)
        )
        warn(f"{cause}; to go on where it was, stop this and add --resume")
    decks = [deck for deck, is_file in zip(DECKS, plan.plays_file, strict=False) if is_file]
    values = plan.values | {f"{deck}.play": 0 for deck in decks if paused}
    from_the_top = {deck: Place() for deck in decks if values.get(f"{deck}.play")}
    return replace(plan, values=values, places={**from_the_top, **plan.places})


def run(
    args: argparse.Namespace,
    sources: Sequence[Source],
    over: Callable[[Session], bool] = has_played_out,
    tracks: Sequence[Path] = (),
    resumable: bool = True,
) -> None:
    """Plays until Ctrl-C, or until `over`, which is asked many times a second, says so."""
    sys.setswitchinterval(0.0005)  # a busy thread must not keep a MIDI message waiting
    display, keyboard = Display(), Keyboard()
    plan = replace(plan_from(args, sources, display.notify), tracks=tracks)
    stem_cache_flag.obey(args)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if resumable:
            arguments = [each for each in args.arguments if each not in ("--paused", "--resume")]
            keeper = stack.enter_context(SetKeeper(arguments, display.notify))
            plan = starting(plan, args, keeper, display.notify)
        session = Session(plan, display.notify)
        on_air = session.deck_manager.on_air
        midi = Midi(session.store, display.notify, args.mapping, args.midi, on_air)
        to_learn = ids_to_learn(args, session.store.table)
        keys = Keys(session.store, midi, display.notify, session.loader, on_air, keyboard.obey)
        stack.enter_context(display)
        stack.enter_context(session)
        if args.save_preset is not None:
            stack.callback(
                lambda: display.notify(f"kept the mix in {save_preset(args.save_preset, session.store)}")
            )
        stack.enter_context(midi)
        session.deck_manager.play()  # only now that a controller has said where its faders are
        session.on_server_return.append(midi.restart)
        if resumable:
            stack.enter_context(keeper.keeping(session))
        console.start(args, session, midi, stack, notices=display.recent)
        stack.enter_context(keyboard)
        monitor = Monitor(session)
        learn_next(midi, to_learn, display)
        display.introduce(session)
        while not over(session):
            for key in keyboard.wait(FRAME_SECONDS):
                keys.press(key)
            session.loader.update_list()
            learn_next(midi, to_learn, display)
            display.show(
                session, monitor.read(), control_lines(session, midi, keys if keyboard.present else None)
            )
