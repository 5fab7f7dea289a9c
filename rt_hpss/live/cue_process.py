"""Keeps the cue playing on a second card, and waits for that card whenever it goes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from ..core.children import Handle, Supervisor
from ..errors import UserError
from .device_settings import DeviceSettings

WORKER = "rt_hpss.live.worker"
OPEN_SECONDS, RETRY_SECONDS = 15, 0.5
CUE_CLIENT = "rt-hpss headphones"
"""The cue's own name on a desktop's server, so that it has a volume of its own there."""


def start_cue(settings: DeviceSettings, shared: Handle, notify: Callable[[str], None]) -> Supervisor:
    """Returns once the cue plays."""

    is_playing = True

    def pass_on(text: str) -> None:
        if CUE_CLIENT in text:  # The master's process gives the other notices too.
            notify(text)

    def open_card() -> str:
        child.start(settings=asdict(settings), shared=shared)
        return str(child.answer(OPEN_SECONDS)["label"])

    def attend() -> float:
        nonlocal is_playing
        with suppress(UserError):
            if not is_playing:
                open_card()
                is_playing = True
                notify("the headphones are back")
            list(child.messages())
        if is_playing and not child.closing.is_set():
            notify(f"the headphones stopped; waiting for {label}")
        is_playing = False
        return RETRY_SECONDS

    child = Supervisor(
        WORKER, "the headphones did not start; replug their card", pass_on, files=[shared], grace=1
    )
    label = open_card()
    child.keep_running(attend)
    return child
