"""Looks after the plugins from outside in one engine or mixer, for as long as C may call them."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..core.layout import Layout
from ..core.notices import one_line, tell
from ..errors import UserError
from ..native import ffi, lib, symbol
from .declarations import Effect, Lv2Effect, Separator, Values
from .latency import SPARE_SECONDS, Follower, Stops, checked, most_latency, stops_of
from .placement import Placement

if TYPE_CHECKING:  # most engines have no worker, and start sooner without the module
    from .workers import Worker


def worker_delay(sample_rate: float) -> int:
    """The samples that a Python plugin adds: at 48 kHz, one bridge block more than a card's block of 1024."""
    block: int = lib.HPSS_MAX_FRAMES
    return block * max(math.ceil(0.025 * sample_rate / block), 2)


def _added(effect: Effect, sample_rate: float) -> int:
    return worker_delay(sample_rate) if effect.start else 0


@contextmanager
def blaming(name: str, fault: str = "could not start") -> Iterator[None]:
    """Around a call into a plugin's own code."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise UserError(f"{name} {fault} ({one_line(error)}); mend it, or leave it out") from None


class ExternalPlugins:
    """`guards` is the audio process's array of `hpss_guard`. Without it the work is offline, and waits for
    Python plugins. Effects whose sources are in `left_out` keep their parameters, and do not run. `moves`
    holds the values that controls will take, by their ids in a mixer, if that is known."""

    def __init__(
        self, guards: Any = None, left_out: Collection[str] = (), moves: Stops | None = None
    ) -> None:
        self._free = None if guards is None else [guards + index for index in range(len(guards))]
        self._left_out, self._moves = left_out, moves
        self._guards: dict[tuple[str, str], Any] = {}
        self._told: set[tuple[str, str]] = set()
        self._latencies: dict[str, int] = {}
        self._workers: list[Worker] = []
        self._lv2: list[Any] = []
        self._lateness: list[Any] = []
        self._followers: list[tuple[str, Follower]] = []

    @property
    def beyond_reset(self) -> bool:
        """True if some of them can forget only by being made afresh."""
        return bool(self._workers or self._lv2)

    def successor(self) -> "ExternalPlugins":
        """For an offline engine that is made afresh. It keeps the latencies, and what has been told."""
        fresh = ExternalPlugins()
        fresh._latencies, fresh._told = self._latencies, self._told
        return fresh

    def own(self, pointer: Any, destroy: Callable[[Any], None]) -> Any:
        """`ffi.gc`, for an object that must go before the plugins do."""
        return ffi.gc(pointer, lambda pointer, external=self: destroy(pointer))

    @contextmanager
    def starting(self, where: str, name: str) -> Iterator[Any]:
        """Yields a plugin's guard, which stays raised if the plugin does not get through its start."""
        if (where, name) not in self._guards:
            self._guards[where, name] = self._free.pop() if self._free else ffi.new("hpss_guard *")
        guard = self._guards[where, name]
        guard.plugin, guard.inside = name.encode(), 1
        with blaming(name):
            yield guard
        guard.inside = 0

    def running(self, placements: Iterable[Placement]) -> list[Placement]:
        return [placement for placement in placements if placement.source not in self._left_out]

    def latency(self, deck: str, placements: Iterable[Placement], sample_rate: float, values: Values) -> int:
        """In samples, of the place where these effects are allowed longest. That is settled only once."""
        places: Counter[str] = Counter()
        for p in self.running(placements):
            places[p.place] += self._latency_of(deck, p, sample_rate, p.values(values))
        return max(places.values(), default=0)

    def insert(
        self,
        deck: str,
        placement: Placement,
        layout: Layout,
        values: Values,
        first_slot: int,
        add: Callable[[Any], int],
    ) -> None:
        """Starts an effect, and hands its `hpss_insert *` to `add`."""
        effect, own, form = placement.effect, placement.values(values), (layout.sample_rate, layout.channels)
        latency = self._latency_of(deck, placement, layout.sample_rate, own)
        with self.starting(deck + placement.place, placement.name) as guard:
            plan = ffi.new("hpss_insert *", {"guard": guard, "first_slot": first_slot, "latency": latency})
            plan.after_fader = effect.after_fader and not latency
            plan.lateness = lateness = ffi.new("hpss_lateness *", [latency, lib.HPSS_MAX_FRAMES])
            self._lateness.append(lateness)
            if isinstance(effect, Lv2Effect):
                self._lv2.append(effect.instantiate(*form, own, self._free is not None))
                plan.effect, plan.data = lib.hpss_effect_lv2(), self._lv2[-1]
                self._lv2[-1].lateness = lateness
                lateness.frames = 1 if self._lv2[-1].reported else lib.HPSS_MAX_FRAMES
            elif effect.folder:
                data = ffi.from_buffer(effect.prepare(*form) if effect.prepare else b"")
                plan.effect = symbol(effect.folder, "hpss_effect", effect.name)
                plan.data, plan.bytes = data, len(data)
            else:
                from .workers import Worker, effect_on_blocks

                worker = Worker(placement.name, guard, "its input", lambda: effect_on_blocks(effect, *form))
                plan.bridge = self._employ(worker, layout, first_slot + 1, len(own))
                lateness.frames = 1 if effect.latency else lib.HPSS_MAX_FRAMES
            if not add(plan):
                raise UserError(
                    f"the {placement.name} effect could not start; build it again, or leave it out"
                )
            if effect.latency and not isinstance(effect, Lv2Effect):
                ask, extra = checked(effect.latency, layout.sample_rate), _added(effect, layout.sample_rate)
                follower = Follower(lateness, ask, list(own), extra)
                follower.follow()
                self._followers.append((placement.name, follower))

    def bridge_to(self, separator: Separator, layout: Layout, first_slot: int, guard: Any) -> Any:
        """An `hpss_bridge *` with a Python separator at its far end."""
        from .workers import Worker, separator_on_blocks

        worker = Worker(
            separator.name, guard, "the default method", lambda: separator_on_blocks(separator, layout)
        )
        return self._employ(worker, layout, first_slot, len(separator.parameters))

    @property
    def needs_following(self) -> bool:
        return bool(self._followers)

    def follow(self) -> None:
        """Call after controls have moved. Asks the effects that they belong to for their latencies again."""
        for name, follower in self._followers:
            try:
                follower.follow()
            except (Exception, SystemExit) as error:
                self._tell(
                    name, "latency", f"cannot tell its latency ({one_line(error)}); its last one is kept"
                )

    def report(self) -> None:
        """Call between blocks. Tells of each plugin's trouble once, and passes on a Ctrl-C that one met."""
        for (_, name), guard in list(self._guards.items()):
            if guard.spoiled:
                self._tell(name, "wild", "gave NaN, infinity or a wild level, which was kept out of the mix")
            if guard.overdue:
                cause = "is bypassed whenever it needs more latency than it was allowed at the start"
                self._tell(name, "overdue", f"{cause}; to hear that setting, start with it")
        for worker in self._workers:
            worker.pass_on_interrupt()
            if trouble := worker.trouble():
                self._tell(worker.name, "failed" if worker.failure else "late", trouble)

    def _tell(self, name: str, kind: str, trouble: str) -> None:
        if (name, kind) not in self._told:
            self._told.add((name, kind))
            tell(f"the plugin {name} {trouble}")

    def _employ(self, worker: "Worker", layout: Layout, first_slot: int, count: int) -> Any:
        bridge = worker.bridge
        bridge.first_slot, bridge.slot_count = first_slot, count
        bridge.delay = worker_delay(layout.sample_rate)
        worker.begin(live=self._free is not None)
        self._workers = [*(other for other in self._workers if not other.bridge.closed), worker]
        return bridge

    def _latency_of(self, deck: str, placement: Placement, sample_rate: float, own: Values) -> int:
        effect, key = placement.effect, deck + placement.id
        if key not in self._latencies:
            with self.starting(deck + placement.place, placement.name):
                samples = self._allowance(deck, placement, sample_rate, own)
            self._latencies[key] = samples + _added(effect, sample_rate)
        return self._latencies[key]

    def _allowance(self, deck: str, placement: Placement, sample_rate: float, own: Values) -> int:
        """The latency of a set never changes, so an effect is given room for what its controls can ask."""
        if not placement.effect.latency:
            return 0
        ask = checked(placement.effect.latency, sample_rate)
        if self._moves is None:
            limit = ask(own) + SPARE_SECONDS * sample_rate
            return most_latency(ask, own, stops_of(placement.effect.parameters), limit)
        ids = {id: f"{deck}.{placement.id}.{id}".lstrip(".") for id in own}
        stops = {id: self._moves[whole] for id, whole in ids.items() if whole in self._moves}
        return most_latency(ask, own, stops, math.inf)
