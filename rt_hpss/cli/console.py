"""The flags that open the browser console."""

import argparse
import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ..control.session import Session
from ..core.system import DETACHED

if TYPE_CHECKING:
    from ..control.midi import Midi

DEFAULT_PORT = 8477


def add_arguments(parser: argparse.ArgumentParser) -> None:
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


def open_browser(url: str) -> None:
    """In a session of its own, so that the browser neither writes on the meters nor ends at Ctrl-C."""
    subprocess.run(
        [sys.executable, "-I", "-m", "webbrowser", "-t", url],
        env={name: value for name, value in os.environ.items() if name != "TERM"},  # no text browsers
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **DETACHED,
    )


def start(
    args: argparse.Namespace,
    session: Session,
    midi: "Midi",
    stack: ExitStack,
    notices: deque[tuple[int, str]],
) -> None:
    """Serves the console until `stack` closes, if a flag asks for it."""
    if not args.console and args.console_port is None and args.tablet is None:
        return
    from ..control.console.api import ConsoleApi
    from ..control.console.server import new_token, serve

    api = ConsoleApi(session, midi, notices)
    ports = (DEFAULT_PORT, 0) if args.console_port is None else (args.console_port,)
    local = stack.enter_context(serve(api, "127.0.0.1", ports))
    session.notify(f"console at {local.url}")
    if args.tablet is not None:
        tablet = stack.enter_context(serve(api, args.tablet, (local.port, 0), new_token()))
        session.notify(f"on the tablet, open {tablet.url}")
    if args.console and sys.stdin.isatty() and sys.stdout.isatty():
        threading.Thread(target=open_browser, args=(local.url,), name="browser", daemon=True).start()
