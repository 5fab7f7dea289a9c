"""`--resume`, on `play` or `live`: runs the saved set's own command, with the flags that are given now."""

import argparse
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..engine.mixer import DECKS
from ..errors import UserError, unknown
from ..files.foreign_paths import Finder
from ..hosting.placement import FILE_SUFFIXES
from ..session import last_set
from ..session.last_set import Command, SavedSet
from ..session.settings import name_or_path
from . import Parser, live, play, plugin_flags, set_options, stem_cache_flag
from .options import SHORTCUTS

Flags = dict[str, Any]
"""The flags that a command gave, by their names in the parser."""

ONCE = {*SHORTCUTS, "set", "loop", "preset", "paused", "learn", "empty_stem_cache", "new_set"}
ONCE |= {"resume", "without"}
"""These only begin a set, and are not carried out again. The saved mix has what became of them."""
RIVALS = ({"input", "desktop"}, {"asio", "exclusive"}, {"headphones", "headphones_output"})
RECORDING = {"record", "record_inputs", "record_stems"}


def _parser(name: str) -> Parser:
    parser = Parser(prog=f"rt-hpss {name}")
    {"play": play, "live": live}[name].add_arguments(parser)
    plugin_flags.add_arguments(parser, name)
    return parser


def _absolute(name: str, value: Any, folder: str) -> Any:
    """Returns a flag's value with its paths made absolute, since each command ran in a folder of its own."""
    if isinstance(value, list):
        return [_absolute(name, each, folder) for each in value]
    if isinstance(value, Path):
        return folder / value
    if name == "effect" and value.rstrip("/\\ ").lower().endswith(FILE_SUFFIXES):
        place, equals, file = value.partition("=")
        return place + equals + os.path.join(folder, os.path.expanduser(file.strip()))
    is_path = (
        (name == "deck" and isinstance(live.source_of(value), Path))
        or (name == "mapping" and isinstance(name_or_path(value), Path))
        or (name == "dictionary" and set_options.is_a_file(value))
    )
    return os.path.join(folder, value) if is_path else value


def _flags_of(command: Command) -> Flags:
    parser = _parser(command.arguments[0])
    unset = argparse.Namespace(**dict.fromkeys(vars(parser.parse_args([]))))  # So no default is filled in.
    given = vars(parser.parse_args(command.arguments[1:], unset)).items()
    return {name: _absolute(name, value, command.folder) for name, value in given if value not in (None, [])}


def _lasting(flags: Flags) -> Flags:
    """A limit for the cache is remembered by itself, and may have been changed since."""
    has_limit = not stem_cache_flag.is_off(argparse.Namespace(stem_cache=flags.get("stem_cache")))
    return {name: flags[name] for name in flags.keys() - ONCE - ({"stem_cache"} if has_limit else set())}


def _dropped_by(flags: Flags, known: Iterable[str]) -> set[str]:
    dropped = {name.strip("- ").lower().replace("-", "_") for name in flags.get("without", ())}
    dropped |= RECORDING if "record" in dropped else set()
    for name in dropped.difference(known):
        raise unknown("flag", name.replace("_", "-"), (each.replace("_", "-") for each in known))
    return dropped.union(*(rivals for rivals in RIVALS if rivals & flags.keys()))


def _news(typed: Flags, first: Flags) -> Flags:
    """Returns the flags to obey now.

    The set's own command with `--resume` added must not put the faders back to where they began.
    """
    is_again = typed.keys() & {"files", "deck"} or first.keys() - {"paused", "new_set"} <= typed.keys()
    if not is_again:
        return typed
    news = {name: value for name, value in typed.items() if value != first.get(name) or name == "paused"}
    return news | {"set": [each for each in typed.get("set", ()) if each not in first.get("set", ())]}


def whole_command(args: argparse.Namespace) -> argparse.Namespace:
    """Returns the saved set's flags with those of this command over them."""
    with last_set.claimed() as is_free:
        if not is_free:
            raise UserError(last_set.STILL_RUNNING)
    saved, command = last_set.read_sets()[0], set_options.command_of(args)
    defaults = vars(_parser("play").parse_args([])) | vars(_parser("live").parse_args([]))
    earlier, typed, flags = list(map(_flags_of, saved.commands)), _flags_of(command), Flags()
    for each in (*earlier, typed):
        dropped = _dropped_by(each, defaults) | each.keys()
        flags = {name: value for name, value in flags.items() if name not in dropped} | _lasting(each)
    news: Flags = _news(typed, earlier[0]) | {"resume": True, "new_set": False}
    if "record" in _dropped_by(typed, defaults):
        news["set"] = [*news.get("set", ()), "record=off"]
    changes_flags = _lasting(typed) or typed.keys() & {"without", "stem_cache"}
    saved = replace(saved, commands=[*saved.commands, *[command] * bool(changes_flags)])
    named = [*typed.get("files", ()), *typed.get("tracks", ()), *map(Path, typed.get("deck", ()))]
    if set_options.is_a_file(news.get("dictionary")):
        saved = replace(saved, learned={})
    return argparse.Namespace(**defaults | flags | news, saved=_found_among(saved, named), news=set(news))


def _found_among(saved: SavedSet, named: list[Path]) -> SavedSet:
    """Looks for missing tracks among those that are named now, since a disk can return under a new name."""
    finders = [Finder(path if os.path.isdir(path) else path.parent) for path in named if path.is_absolute()]

    def found(track: str) -> str:
        moved = () if os.path.exists(track) else filter(None, (finder.find(track) for finder in finders))
        return os.path.abspath(next(iter(moved), track))

    tracks = {deck: track and found(track) for deck, track in saved.tracks.items()}
    return replace(saved, tracks=tracks, played=list(map(found, saved.played)))


def run(args: argparse.Namespace) -> None:
    saved: SavedSet = args.saved
    is_live = args.deck or saved.commands[0].arguments[0] == "live"
    tracks = list(filter(None, saved.tracks.values()))
    if tracks and not (is_live or any(map(os.path.exists, tracks))):
        raise UserError(
            f"{tracks[0]} is not there, so the set stays saved; "
            "plug in its disk and resume again, or name the folder that it is in now"
        )
    try:
        sources = live.sources_of(args) if is_live else [iter(()) for _ in DECKS[: len(saved.tracks) or 1]]
        set_options.run(args, sources, tracks=[*args.files, *live.tracks_of(args)])
    except UserError as error:
        raise UserError(f"{error} (the set stays saved; `--without FLAG` drops one of its flags)") from None
