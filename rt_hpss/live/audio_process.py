"""Keeps an audio process running, and starts another whenever it or its server dies."""

import threading
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import asdict, replace
from itertools import count

from ..core.children import Crash, Message, Supervisor
from ..engine.deck import Method, check_fit, choose_method
from ..engine.mixer import DECKS, Delays, Setup, method_to_json
from ..errors import UserError
from ..hosting.lookup import is_built_in
from .crashes import KILLS, CrashAnalyser
from .cue_process import OPEN_SECONDS, WORKER, start_cue
from .device_settings import DeviceSettings
from .pulse import desktop
from .shared_memory import Shared

KEPT_TICKETS = 64


class AudioProcess:
    """`notify` is told what a performer should know. `taps` are those that will be recorded."""

    def __init__(
        self,
        settings: DeviceSettings,
        setup: Setup,
        notify: Callable[[str], None],
        taps: Collection[str] = (),
    ) -> None:
        self.device_settings, self.shared, self.table = settings, Shared(taps=taps), setup.table
        self.running, self.rate, self.device_latency, self.restarts = False, 0.0, 0.0, 0
        self.tickets: dict[int, Setup | Method] = {}
        """What the recent tickets among the moves stand for."""
        self._notify, self.delays = notify, Delays([], 0, 0)
        self.on_server_return: Callable[[], None] = lambda: None
        """Called when sound is back after the server itself had gone, and taken its MIDI ports with it."""
        self.on_method_left_out: Callable[[int], None] = lambda deck: None
        """Told the deck that has gone back to the default method."""
        waiting = tuple(DECKS[deck] for deck in range(len(setup.methods)) if setup.waits(deck))
        self._setup, self._crashes = replace(setup, waiting=waiting), CrashAnalyser(self.shared.struct.guards)
        self._methods, self._values = list(setup.methods), dict(setup.values)
        for deck, channels in zip(DECKS, settings.channels, strict=False):
            if channels is None:
                self._values |= {f"{deck}.fed": 0, f"{deck}.audible": 0}
        self.shared.struct.slots[0 : len(self.table.slots)] = self.table.in_slots(self._values)
        self._numbers, self._lock = count(), threading.Lock()
        self.labels: list[str] = []
        """Of the input, if there is one, and of the output."""
        crashed = "the audio device did not start; restart its server, or replug it"
        self._child = Supervisor(WORKER, crashed, notify, files=[self.shared.handle], grace=1)
        self._server_went, self._told = False, ""
        self._cleanup = ExitStack()

    def start(self) -> None:
        """Returns once sound runs."""
        if desktop.clear_up():
            self._notify(
                "the desktop's sound was still diverted by a run that was killed, and is now put back"
            )
        if self.device_settings.desktop:
            routing = self._cleanup.enter_context(desktop.diverted())
            output = self.device_settings.output or routing.output
            self.device_settings = replace(self.device_settings, input=routing.input, output=output)
        while True:
            try:
                opened = self._open()
                break
            except Crash:
                if not self._leave_out_culprits():
                    raise
        # From here on only these very devices will do. Falling back to another could take the card
        # that a restarting server needs, or send the set to a laptop's speakers.
        self.device_settings = DeviceSettings(**opened["settings"])
        self.labels, self.rate = opened["labels"], opened["settings"]["rate"]
        if self.device_settings.headphones_output:
            self._cleanup.callback(start_cue(self.device_settings, self.shared.handle, self._notify).close)
        self._child.keep_running(self._attend)

    def set(self, id: str, number: float) -> None:
        self._values[id] = self.shared.struct.slots[self.table.slots[id]] = number

    def change_method(self, deck: int, method: Method) -> None:
        """Raises UserError for a method that would change the latency."""
        check_fit(method, self._setup.waits(deck))
        with self._lock:
            self._methods[deck], ticket = method, self._ticket(method)
        self._child.send(deck=deck, ticket=ticket, **method_to_json(method))

    def method(self, deck: int) -> Method:
        return self._methods[deck]

    @property
    def pid(self) -> int | None:
        return self._child.process.pid if self._child.process else None

    def close(self) -> None:
        if self.running:  # a file's last moment may still be inside the added effects
            time.sleep(min((self.delays.stems + self.delays.master) / self.rate, 0.5))
        self._child.close()
        self.running = False
        self._cleanup.close()

    def _ticket(self, meaning: Setup | Method) -> int:
        number = next(self._numbers)
        self.tickets[number] = meaning
        self.tickets.pop(number - KEPT_TICKETS, None)
        return number

    def _open(self) -> Message:
        with self._lock:
            setup = replace(self._setup, methods=tuple(self._methods), values=dict(self._values))
            self._crashes.clear()
            self._child.start(
                settings=asdict(self.device_settings),
                setup=setup.to_json(),
                shared=self.shared.handle,
                ticket=self._ticket(setup),
            )
        answer = self._child.answer(OPEN_SECONDS)
        self.delays = Delays(*answer["delays"])
        self.running, self.device_latency = True, answer["device_latency"]
        return answer

    def _leave_out_culprits(self, stalled: bool = False) -> bool:
        """After the audio process has ended. Returns whether there were any."""
        setup = replace(self._setup, methods=tuple(self._methods))
        names = self._crashes.culprits(setup, self._child.ending, stalled)
        effects = {
            p.source: p.name for p in setup.effects if p.name in names and p.source not in setup.left_out
        }
        self._setup = replace(setup, left_out=(*setup.left_out, *effects))
        for name in effects.values():
            self._notify(f"the plugin {name} stopped the sound, so it is left out")
        separators = [method.separator for method in self._methods]
        decks = [deck for deck, each in enumerate(separators) if each.name in names and not is_built_in(each)]
        for deck in decks:
            self._methods[deck] = choose_method()
            self._notify(
                f"the plugin {separators[deck].name} stopped the sound, so it is left out; "
                f"deck {DECKS[deck].upper()} now uses {self._methods[deck].separator.name}"
            )
            self.on_method_left_out(deck)
        return bool(effects or decks)

    def _attend(self) -> float:
        """Waits for the sound to stop, or tries once to bring it back."""
        if not self.running:
            return self._reopen()
        cause = ""
        try:
            list(self._child.messages())
        except UserError as error:
            cause = f" ({error})"
        self.running = False
        if not self._child.closing.is_set() and self._child.process:
            self._notify(f"the sound stopped{cause}; bringing it back")
            self._server_went, self._told = self._child.process.returncode == 0, ""
            # A plugin does not kill from outside, though it may be running at that moment.
            if self._child.ending not in KILLS:
                self._leave_out_culprits(stalled=self._server_went and not cause)
        return 0

    def _reopen(self) -> float:
        try:
            if self.device_settings.desktop:
                desktop.divert_again()
            self._open()
        except (UserError, OSError) as error:
            if self._child.closing.is_set() or self._leave_out_culprits():
                return 0
            if str(error) != self._told:
                cards = " and ".join(dict.fromkeys(self.labels))
                self._notify(f"waiting for {cards}: {str(error).partition(';')[0]}")
            self._server_went, self._told = True, str(error)
            return 0.1
        self.restarts += 1
        self._notify("the sound is back")
        if self._server_went:
            self.on_server_return()
        return 0
