"""Runs a set, with all the ways to control it."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.parameters import Table
from ..core.system import STDIN
from ..decks.playback.playhead import Place
from ..midi.service import Midi
from ..session.last_set import Command, SavedSet
from ..session.presets import save_preset
from ..session.session import Plan, Session
from ..session.set_keeper import SetKeeper
from ..session.status import Monitor
from ..terminal.display import Display, control_lines
from ..terminal.keyboard import Keyboard
from ..terminal.keys import Keys
from .console import ConsoleOptions, start_console

FRAME_SECONDS = 0.08


@dataclass(frozen=True)
class Options:
    """How a set is controlled, started and ended."""

    console: ConsoleOptions | None = None
    controllers: Sequence[str] = ()
    """Parts of the names of the MIDI controllers to connect to. With none, all are connected."""
    mapping: str | None = None
    to_learn: Sequence[str] = ()
    """The ids of the parameters to bind to the next MIDI controls that move."""
    save_preset: str | Path | None = None
    paused: bool = False
    commands: Sequence[Command] = ()
    """What starts this set again. With none, the set is not kept for resuming."""
    resumes: SavedSet | None = None
    gives_up: bool = False
    """True to drop a saved set that did not end properly."""
    separates_ahead: bool = True


def has_played_out(session: Session) -> bool:
    """One file ends its set. With two decks or a live input, only the performer knows when it is over."""
    files = session.deck_manager.transports
    return len(session.decks) == len(files) == 1 and files["a"].file.finished


def _ids_to_learn(typed: Sequence[str], table: Table) -> list[str]:
    """An id with no deck means deck A."""
    ids = [id.strip().lower() for id in typed]
    return [table.movable(f"a.{id}" if f"a.{id}" in table else id).id for id in ids]


def _learn_next(midi: Midi, to_learn: list[str], display: Display) -> None:
    if to_learn and not midi.learning:
        display.notify(f"MIDI learn: move a control for {to_learn[0]}")
        midi.learn(to_learn.pop(0))


def _starting(plan: Plan, options: Options, keeper: SetKeeper, warn: Callable[[str], None]) -> Plan:
    """Returns the plan with each deck at the place where it is to start."""
    paused, plan = options.paused, keeper.resumed(plan)
    if keeper.interrupted and options.resumes:
        warn("an earlier set did not end properly either; to go on with that one, stop this and resume again")
    elif keeper.interrupted:
        paused |= os.isatty(STDIN)  # A script has nobody to press play.
        effect = ", so this one starts paused" if paused and any(plan.plays_file) else ""
        warn(f"the last set did not end properly{effect}; to go on where it was, stop this and add --resume")
        warn(f"that set is kept until you {'load a track, or ' * any(plan.plays_file)}start with --new-set")
    values = plan.values | {f"{deck}.play": 0 for deck in plan.file_decks if paused}
    from_the_top = {deck: Place() for deck in plan.file_decks if values.get(f"{deck}.play")}
    return replace(plan, values=values, places={**from_the_top, **plan.places})


def perform(
    plan: Plan, options: Options, display: Display, over: Callable[[Session], bool] = has_played_out
) -> None:
    """Plays until Ctrl-C, or until `over`, which is asked many times a second, says so."""
    sys.setswitchinterval(0.0005)  # A busy thread must not keep a MIDI message waiting.
    keyboard = Keyboard()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if options.commands:
            keeper = SetKeeper(options.commands, display.notify, options.resumes, options.gives_up)
            stack.enter_context(keeper)
            plan = _starting(plan, options, keeper, display.notify)
        session = Session(plan, display.notify)
        session.deck_manager.separates_ahead = options.separates_ahead
        on_air = session.deck_manager.on_air
        midi = Midi(session.store, display.notify, options.mapping, options.controllers, on_air)
        to_learn = _ids_to_learn(options.to_learn, session.store.table)
        keys = Keys(session.store, midi, display.notify, session.loader, on_air, keyboard.send_signal)
        stack.callback(display.flush)
        stack.enter_context(session)
        if (preset := options.save_preset) is not None:
            stack.callback(lambda: display.notify(f"kept the mix in {save_preset(preset, session.store)}"))
        stack.enter_context(midi)
        session.audio_process.on_server_return = midi.restart
        ports = options.resumes.ports if options.resumes else ()
        if options.console:
            ports = start_console(options.console, session, midi, stack, display.recent, ports)
        session.deck_manager.play()  # By now, a controller has said where its faders are.
        if options.commands:  # Only a set that has started well takes a saved one's place.
            stack.enter_context(keeper.keeping(session, ports))
        stack.enter_context(keyboard)
        monitor = Monitor(session)
        _learn_next(midi, to_learn, display)
        display.introduce(session)
        while not over(session):
            for key in keyboard.wait(FRAME_SECONDS):
                keys.press(key)
            session.loader.update_list()
            _learn_next(midi, to_learn, display)
            controls = control_lines(session, midi, keys if keyboard.present else None)
            display.show(session, monitor.read(), controls)
