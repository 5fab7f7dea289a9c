import argparse
import sys
from pathlib import Path

from ..core.children import ask
from ..core.notices import printable
from ..demo import music
from ..demo.remix import SCRIPT, write_demo
from ..errors import UserError
from ..live.cue_process import WORKER
from ..session.session import Session
from ..stage.performance import FRAME_SECONDS, has_played_out
from . import Parser, set_options
from .flags import add_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "DIR", "(default: %(default)s)", default=Path("rt-hpss-demo"))
    parser.add_argument("--no-play", action="store_true", help="only write the files")


class Conductor:
    """Makes the script's moves as the music reaches them. At a terminal, the user then takes over."""

    def __init__(self, interactive: bool) -> None:
        self._script, self._interactive = list(SCRIPT), interactive

    def __call__(self, session: Session) -> bool:
        seconds = session.deck_manager.transports["a"].file.position + FRAME_SECONDS
        while self._script and self._script[0].bar * music.BAR_SECONDS <= seconds:
            cue = self._script.pop(0)
            session.notify(cue.words)
            for id, value in cue.values.items():
                session.store.set(id, value)
            if not self._script and self._interactive:
                session.store.set("a.repeat", "on")
                session.notify("the mixer is yours now")
        return not self._interactive and has_played_out(session)


def play(song: Path) -> None:
    if not any(device["outputs"] for device in ask(WORKER)["devices"]):
        raise UserError("there is no sound card")
    parser = Parser()
    set_options.add_arguments(parser)
    flags = ["--tempo", str(music.TEMPO), "--console"]
    conductor = Conductor(sys.stdin.isatty() and sys.stdout.isatty())
    set_options.run(parser.parse_args(flags), [song], conductor, resumable=False)


def run(args: argparse.Namespace) -> None:
    for path, what in write_demo(args.output).items():
        print(f"{printable(str(path))}: {what}", flush=True)
    if args.no_play:
        return
    try:
        play(args.output / "song.wav")
    except UserError as error:
        print(f"Not played live: {printable(str(error))}. Open remix.wav in any player.")
