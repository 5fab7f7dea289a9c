"""Keeps an audio process running, and starts another whenever it or its server dies."""

import threading
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import asdict, replace
from itertools import count

from ..core.child import NO_START, Child, Message
from ..engine.deck import Method, check_fit, choose_method
from ..engine.mixer import DECKS, Delays, Setup, method_to_json
from ..errors import UserError
from ..hosting.lookup import is_built_in
from .crashes import KILLS, CrashAnalyser
from .cue_process import CueProcess
from .device_settings import DeviceSettings
from .pulse import desktop
from .shared_memory import Shared

WORKER = "rt_hpss.live.worker"
KEPT_TICKETS = 64


class Crash(UserError):
    """The audio process ended without a word."""


class AudioProcess:
    """`notify` is told what a performer should know. `server_returned` is called when sound is back
    after the server itself had gone, since MIDI ports on that server went with it. `taps` are those that
    will be recorded."""

    def __init__(
        self,
        settings: DeviceSettings,
        setup: Setup,
        notify: Callable[[str], None],
        server_returned: Callable[[], None],
        taps: Collection[str] = (),
    ) -> None:
        self.device_settings, self.shared, self.table = settings, Shared(taps=taps), setup.table
        self.running, self.rate, self.device_latency, self.restarts = False, 0.0, 0.0, 0
        self.tickets: dict[int, Setup | Method] = {}
        """What the recent tickets among the moves stand for."""
        self._notify, self._server_returned = notify, server_returned
        self.delays = Delays([], 0, 0)
        self.on_method_left_out: Callable[[int], None] = lambda deck: None
        """Told the deck that has gone back to the default method."""
        waiting = tuple(DECKS[deck] for deck in range(len(setup.methods)) if setup.waits(deck))
        self._setup, self._crashes = replace(setup, waiting=waiting), CrashAnalyser(self.shared.struct.guards)
        self._methods, self._values = list(setup.methods), dict(setup.values)
        for deck, channels in zip(DECKS, settings.channels, strict=False):
            if channels is None:
                self._values |= {f"{deck}.fed": 0, f"{deck}.audible": 0}
        self.shared.struct.slots[0 : len(self.table.slots)] = self.table.in_slots(self._values)
        self._numbers, self._lock, self._closing = count(), threading.Lock(), threading.Event()
        self.labels: list[str] = []
        """Of the input, if there is one, and of the output."""
        self._child: Child | None = None
        self._desktop: desktop.Desktop | None = None
        self._cleanup = ExitStack()
        self._cleanup.callback(self.shared.close)
        self._keeper = threading.Thread(target=self._keep_running, name="audio keeper", daemon=True)

    def start(self) -> None:
        """Returns once sound runs."""
        if desktop.clear_up():
            self._notify(
                "the desktop's sound was still diverted by a run that was killed, and is now put back"
            )
        if self.device_settings.desktop:
            self._desktop = desktop.Desktop()
            routing = self._cleanup.enter_context(self._desktop.diverted())
            self.device_settings = replace(
                self.device_settings,
                input=routing.input,
                output=self.device_settings.output or routing.output,
            )
        while True:
            try:
                opened = self._open()
                break
            except Crash:
                if not self._leave_out_culprits():
                    raise
        # From here on only these very devices will do. Falling back to another could take the card
        # that a restarting server needs, or send the set to a laptop's speakers.
        self.device_settings, self.labels, self.rate = (
            DeviceSettings(**opened["settings"]),
            opened["labels"],
            opened["settings"]["rate"],
        )
        if self.device_settings.headphones_output:
            self._cleanup.callback(
                CueProcess(WORKER, self.device_settings, self.shared.name, self._notify).close
            )
        self._keeper.start()

    def set(self, id: str, number: float) -> None:
        self._values[id] = self.shared.struct.slots[self.table.slots[id]] = number

    def change_method(self, deck: int, method: Method) -> None:
        """Raises UserError for a method that would change the latency."""
        check_fit(method, self._setup.waits(deck))
        with self._lock:
            self._methods[deck], child, ticket = method, self._child, self._ticket(method)
        if child:
            child.send(deck=deck, ticket=ticket, **method_to_json(method))

    def method(self, deck: int) -> Method:
        return self._methods[deck]

    @property
    def pid(self) -> int | None:
        return self._child.process.pid if self._child else None

    def close(self) -> None:
        if self.running:  # a file's last moment may still be inside the added effects
            time.sleep(min((self.delays.stems + self.delays.master) / self.rate, 0.5))
        with self._lock:
            self._closing.set()
        if self._child:
            self._child.stop()
        if self._keeper.is_alive():
            self._keeper.join(1)
        self.running = False
        self._cleanup.close()

    def _ticket(self, meaning: Setup | Method) -> int:
        number = next(self._numbers)
        self.tickets[number] = meaning
        self.tickets.pop(number - KEPT_TICKETS, None)
        return number

    def _open(self) -> Message:
        with self._lock:
            if self._closing.is_set():
                raise UserError("the set has ended")
            setup = replace(self._setup, methods=tuple(self._methods), values=dict(self._values))
            self._crashes.clear()
            self._child = child = Child(WORKER)
            child.send(
                settings=asdict(self.device_settings),
                setup=setup.to_json(),
                shared=self.shared.name,
                ticket=self._ticket(setup),
            )
        if (answer := child.answer(self._notify)) is None:
            child.close()
            if not child.has_started:
                raise UserError(NO_START)
            raise Crash("the audio device did not start; restart its server, or replug it")
        if "error" in answer:
            child.close()
            raise UserError(answer["error"])
        self.delays = Delays(*answer["delays"])
        self.running, self.device_latency = True, answer["device_latency"]
        return answer

    def _leave_out_culprits(self, stalled: bool = False) -> bool:
        """After the audio process has ended. Returns whether there were any."""
        setup = replace(self._setup, methods=tuple(self._methods))
        names = self._crashes.culprits(setup, self._child.ending if self._child else 0, stalled)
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

    def _keep_running(self) -> None:
        while self._child and not self._closing.is_set():
            errors = []
            for message in self._child:
                if "notice" in message:
                    self._notify(message["notice"])
                else:
                    errors.append(message["error"])
            self.running = False
            self._child.close()
            if not self._closing.is_set():
                self._notify(f"the sound stopped{''.join(f' ({e})' for e in errors)}; bringing it back")
                # A plugin does not kill from outside, though it may be running at that moment.
                code = self._child.process.returncode
                if self._child.ending not in KILLS:
                    self._leave_out_culprits(stalled=code == 0 and not errors)
                self._reopen(server_went=code == 0)

    def _reopen(self, server_went: bool) -> None:
        told = None
        while not self._closing.is_set():
            try:
                if self._desktop:
                    self._desktop.divert_again()
                self._open()
            except (UserError, OSError) as error:
                if self._leave_out_culprits():
                    continue
                server_went = True
                if str(error) != told and not self._closing.is_set():
                    told = str(error)
                    self._notify(
                        f"waiting for {' and '.join(dict.fromkeys(self.labels))}: {told.partition(';')[0]}"
                    )
                self._closing.wait(0.1)
            else:
                self.restarts += 1
                self._notify("the sound is back")
                if server_went:
                    self._server_returned()
                return
