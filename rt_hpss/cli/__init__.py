"""The `rt-hpss` command. A subcommand is a module with `add_arguments` and `run`, loaded only if chosen."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from ..core.notices import printable, telling
from ..core.version import VERSION
from ..errors import UserError
from . import plugin_flags
from .shell import command_line

COMMANDS = {
    "demo": "remix a built-in piece of music, and draw the split",
    "live": "remix a microphone or line-in",
    "play": "play a set from files, folders and playlists",
    "analyse": "find the tempo and the beats of tracks, and keep them",
    "render": "remix a file into another",
    "separate": "split files into harmonic and percussive stems",
    "drums": "write a stem for each drum, the hits as MIDI, and play them on your kit",
    "learn": "make a drum dictionary from recordings of drums",
    "evaluate": "score methods on songs whose true stems are known",
    "devices": "list audio devices and MIDI ports",
    "plugins": "list separators, effects and their parameters",
    "bench": "find the methods and block sizes that this machine can hold",
    "export": "install the separator as a VST3, CLAP or LV2 plugin for a DAW or Mixxx",
}
ALIASES = {"analyse": ["analyze"]}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        # So that `--harmonic -inf` works.
        self._negative_number_matcher = re.compile(r"-(inf|\.?\d)", re.IGNORECASE)

    def _parse_optional(self, text: str) -> Any:
        is_name = "." in text and text[:2] not in ("--", *self._option_string_actions)
        if text not in self._option_string_actions and (is_name or os.path.lexists(text)):
            return None  # a file's name may begin with a dash
        return super()._parse_optional(text)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rt-hpss: {message}; see `{self.prog} --help`\n")


def say(text: str) -> None:
    """One line on standard error. A file's or a port's name cannot break it, or steer the terminal."""
    print("rt-hpss:", printable(text), file=sys.stderr, flush=True)


def _run(arguments: Sequence[str]) -> int:
    parser = Parser(prog="rt-hpss", description="Split sound into drums and everything else, and remix it.")
    parser.add_argument("--version", action="version", version=f"rt-hpss {VERSION}", help="show the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        aliases, sentence = ALIASES.get(name, []), f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, aliases=aliases, help=summary, description=sentence)
        if {name, *aliases} & {*arguments[:1]}:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            plugin_flags.add_arguments(command, name)
            # Flags may stand between `plugins check` and its name.
            parse = command.parse_intermixed_args if name == "plugins" else command.parse_args
            args = parse(arguments[1:], argparse.Namespace(arguments=arguments))
            if getattr(args, "resume", False):  # The saved set's flags may name plugins too.
                module = import_module(f"{__name__}.resume")
                args = module.whole_command(args)
            with telling(say), plugin_flags.applied(args):
                return int(module.run(args) or 0)
    parser.parse_args(arguments)
    parser.print_help()
    return 0


def _hung_up(number: int, frame: object) -> NoReturn:
    """The terminal was closed. Its shell says so again, which must not cut the clearing up short."""
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # unless under nohup
        signal.signal(signal.SIGHUP, _hung_up)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it in background jobs
    try:
        return _run(command_line() if arguments is None else arguments)
    except UserError as error:
        say(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains
    except OSError as error:
        say(
            f"{error.filename or 'error'}: {error.strerror or error}; check the path, its rights and the disk"
        )
    except MemoryError:
        say("out of memory; close other programs, or use a shorter file")
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    return 1
