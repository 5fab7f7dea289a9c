"""Serves the console, and opens it in a browser."""

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple

from ..core.system import DETACHED
from ..session.midi_learning import MidiLearning
from ..session.session import Session

DEFAULT_PORT = 8477


class ConsoleOptions(NamedTuple):
    opens_browser: bool = True
    port: int | None = None
    """None is the default port, or a free one if that is taken."""
    tablet: str | None = None
    """An address of this computer at which to serve it too."""


def open_browser(url: str) -> None:
    """The browser is detached, so that it neither writes on the meters nor ends at Ctrl-C."""
    subprocess.run(
        [sys.executable, "-I", "-m", "webbrowser", "-t", url],
        env={name: value for name, value in os.environ.items() if name != "TERM"},  # no text browsers
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **DETACHED,
    )


def start_console(
    options: ConsoleOptions,
    session: Session,
    midi: MidiLearning,
    stack: ExitStack,
    notices: deque[tuple[int, str]],
    last_ports: Sequence[int] = (),
) -> list[int]:
    """Serves the console until `stack` closes, and returns its port and then the tablet's.

    A resumed set gives its `last_ports`, so that the pages that are open find it again.
    """
    from ..console.api import ConsoleApi
    from ..console.server import serve
    from ..console.tokens import lasting_token

    api, token = ConsoleApi(session, midi, notices), lasting_token(session.notify)
    any_port = (*last_ports[:1], *[DEFAULT_PORT] * (options.port is None), 0)
    local = stack.enter_context(serve(api, "127.0.0.1", [options.port] if options.port else any_port, token))
    session.notify(f"console at {local.url}")
    ports = [local.port]
    if options.tablet is not None:
        stays = last_ports[1:] if local.port in last_ports[:1] or not options.port else ()
        tablet = stack.enter_context(serve(api, options.tablet, (*stays, local.port, 0), token))
        session.notify(f"on the tablet, open {tablet.url}")
        ports.append(tablet.port)
    if options.opens_browser and sys.stdin.isatty() and sys.stdout.isatty():
        threading.Thread(
            target=open_browser, args=[local.url_for_one_use()], name="browser", daemon=True
        ).start()
    return ports
