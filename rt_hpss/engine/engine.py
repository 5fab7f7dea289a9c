"""One deck, fed a block at a time."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..core.layout import DEFAULT_LATENCY, layout_for
from ..core.parameters import Value
from ..core.samples import Audio, as_audio, channels_of
from ..core.stems import BUSES, DRUMS, FOUR, MUSIC, PARTS, completed
from ..errors import UserError
from ..hosting.external import ExternalPlugins
from ..hosting.placement import parse_placements
from ..methods.dictionary import DictionarySource
from ..native import floats, lib
from .deck import PART_IDS, Deck, check_parts, choose_method, deck_table


class Engine:
    """Splits a stream into its harmonic and percussive stems, and mixes them back through effects and faders.

    The output does not depend on how the stream is cut into blocks. NaN and infinity count as silence.

    Args:
        sample_rate: In Hz, from 8,000 to 192,000.
        channels: 1 or 2.
        method: A separator that ``rt-hpss plugins`` lists; None for the default.
        latency: ``"low"`` (at most 6 ms), ``"normal"`` (at most 12 ms) or ``"quality"`` (at most 72 ms,
            with look-ahead).
        dictionary: For a method that uses one, a shipped dictionary's name or a file's path.
        effects: Effects to add, each as ``"harmonic=EFFECT"`` or ``"percussive=EFFECT"``, where EFFECT is
            a plugin's name, an LV2 plugin's URI or a VST3's path.
        **options: Starting values for the method's parameters, such as ``cost="is"``, or for an added
            effect's, by their whole ids.

    Raises:
        UserError: For any argument that is unknown or out of range.
    """

    def __init__(
        self,
        sample_rate: float = 48000,
        channels: int = 2,
        method: str | None = None,
        *,
        latency: str = DEFAULT_LATENCY,
        dictionary: DictionarySource | None = None,
        effects: Sequence[str] = (),
        **options: Value,
    ) -> None:
        self._method = choose_method(method, dictionary)
        self._layout = layout_for(sample_rate, channels, latency)
        added = parse_placements([effects] if isinstance(effects, str) else effects)
        for placement in added:
            if placement.place not in BUSES:
                raise UserError(f"an engine has no {placement.place}; use {' or '.join(BUSES)}")
        self._table = deck_table(added)
        of_effects = [id for id in options if id.startswith(tuple(f"{p.id}." for p in added))]
        self._values = self._table.defaults()
        self._values |= {id: self._table.find(id).parse(options.pop(id)) for id in of_effects}
        self._values |= self._method.separator.settings(options)
        external = ExternalPlugins()
        late = external.latency("", added, sample_rate, self._values)
        self._deck = Deck(self._layout, external, "", added, bool(self._method.separator.start), late)
        self._lock = threading.Lock()  # C runs without the GIL, and takes one call at a time
        self._engine = self._deck.create(self._method, self._values)

    @property
    def sample_rate(self) -> float:
        """In Hz."""
        return self._layout.sample_rate

    @property
    def channels(self) -> int:
        """1 or 2."""
        return self._layout.channels

    @property
    def method(self) -> str:
        """The separator's name."""
        return self._method.separator.name

    @property
    def latency(self) -> int:
        """How many samples the output lags behind the input."""
        return self._deck.split_latency + self._deck.effect_latency

    def set(self, id: str, value: Value) -> None:
        """Move a control, such as ``"percussive.gain"`` (dB; ``-inf`` is silence) or ``"focus"``.

        A fader glides for 10 ms from the next sample. Before the first sample it jumps. The search for the
        vocals and the bass starts when a part's control, such as ``"part.vocals.gain"``, is first set.
        """
        number = self._table.movable(id).parse(value)
        if any(id in ids for ids in PART_IDS.values()):
            self._want_parts()
        with self._lock:
            lib.hpss_engine_set(self._engine, self._table.slots[id], number)
            self._values[id] = number

    def get(self, id: str) -> Value:
        """The value that a control was last set to."""
        return self._table.find(id).value(self._values[id])

    def change_method(self, method: str, *, dictionary: DictionarySource | None = None) -> None:
        """Fade over to another method or dictionary, once it has listened for 0.4 s. `latency` stays.

        So a method in Python is refused unless the engine was made with one.
        """
        chosen = choose_method(method, dictionary)
        splitter = self._deck.create_splitter(chosen, self._values)
        with self._lock:
            lib.hpss_engine_change(self._engine, splitter)
            lib.hpss_engine_collect(self._engine)
            self._method = chosen

    def process(self, block: ArrayLike) -> Audio:
        """The next block of the remix: float32, in the block's shape, `latency` samples late.

        Args:
            block: Floats of any length, shaped ``(frames, channels)``, or ``(frames,)`` for mono.
        """
        audio = self._checked(block)
        mix = np.empty_like(audio)
        self._run(audio, mix, None, None, None, None)
        return mix

    def split(self, block: ArrayLike) -> tuple[Audio, Audio]:
        """Like `process`, but returns ``(harmonic, percussive)`` before effects and faders."""
        audio = self._checked(block)
        harmonic, percussive = np.empty_like(audio), np.empty_like(audio)
        self._run(audio, None, harmonic, percussive, None, None)
        return harmonic, percussive

    def stems(self, block: ArrayLike) -> dict[str, Audio]:
        """Like `split`, but returns ``drums``, ``bass``, ``other`` and ``vocals`` by name."""
        audio = self._checked(block)
        self._want_parts()
        found = {name: np.empty_like(audio) for name in (MUSIC, DRUMS, *PARTS)}
        self._run(audio, None, *found.values())
        found = completed(found)
        return {name: found[name] for name in FOUR}

    def reset(self) -> None:
        """Forget the audio so far, and keep the controls where they are."""
        with self._lock:
            if self._deck.external.beyond_reset:
                deck = replace(self._deck, external=self._deck.external.successor())
                self._engine, self._deck = deck.create(self._method, self._values), deck
            else:
                lib.hpss_engine_reset(self._engine)

    def __reduce__(self) -> NoReturn:
        """Refuses `pickle` and `copy`, since the state is in C."""
        raise UserError("an Engine cannot be copied or sent to another process; make one in each process")

    def _checked(self, block: ArrayLike) -> Audio:
        audio = as_audio(block)
        if channels_of(audio) != self.channels:
            raise UserError(
                f"a block of shape {audio.shape} does not fit this engine; use (frames, {self.channels})"
            )
        return audio

    def _want_parts(self) -> None:
        check_parts(self._method.separator)
        if not self._deck.wants_parts:
            with self._lock:
                self._deck = replace(self._deck, wants_parts=True)
                lib.hpss_engine_want_parts(self._engine)

    def _run(self, audio: Audio, *outputs: Audio | None) -> None:
        with self._lock:
            self._deck.external.follow()
            lib.hpss_engine_process_parts(self._engine, floats(audio), *map(floats, outputs), len(audio))
        self._deck.external.report()
