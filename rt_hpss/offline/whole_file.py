"""Runs any method's whole-file form. Commands, the Python interface and the decks all come through here."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.layout import check_sample_rate
from ..core.samples import Audio, pairs_of, tamed
from ..core.stems import DRUMS, MIX, MUSIC, completed, needed_for, stem_called
from ..engine.deck import deck_table
from ..errors import UserError
from ..hosting.external import blaming
from ..hosting.lookup import find_separator, separators
from ..methods.dictionary import Dictionary, DictionarySource, is_auto, load_dictionary
from ..methods.whole.form import Read, Section
from ..methods.whole.spectral import SpectralForm, given_settings
from ..methods.whole.stft import Stft, window_size
from .cutter import Cutter
from .splitting import Splitting


class WholeFileRun:
    """A method's whole-file form with its settings, for one track. Making one checks the settings."""

    def __init__(self, how: Splitting, sample_rate: float, channels: int) -> None:
        check_sample_rate(sample_rate)
        separator, self._pairs = find_separator(how.method), pairs_of(channels)
        assert separator.whole
        self._name, self._form, self._names = separator.name, separator.whole, how.stems
        self._focus, self._is_auto = deck_table().find("focus").parse(how.focus), is_auto(how.dictionary)
        if how.dictionary is not None and not separator.uses_dictionary:
            users = ", ".join(other.name for other in separators().values() if other.uses_dictionary)
            raise UserError(
                f"the {self._name} method uses no dictionary; leave it out, or choose from {users}"
            )
        form, parameters = separator.whole, separator.whole_parameters
        given = given_settings(self._name, parameters, how.options)
        settings: Mapping[str, float] = {p.id: float(p.default) for p in parameters} | given
        lengths = form.seconds, form.margin
        self._load: Callable[[DictionarySource | None], Dictionary] = load_dictionary
        if isinstance(form, SpectralForm):
            settings = form.settings(given, sample_rate)
            lengths, self._load = form.lengths(settings, sample_rate), form.load
        with blaming(f"the {self._name} method"):
            form.check(settings)
        self.cutter = Cutter.of(*lengths, sample_rate, channels)
        dictionary = self._load(how.dictionary) if separator.uses_dictionary and not self._is_auto else None
        self._section = Section(
            audio=np.zeros((0, 1), np.float32),
            sample_rate=sample_rate,
            settings=settings,
            stems=needed_for(how.stems, form.stems, self._name),
            dictionary=dictionary,
        )

    def open(self, audio: Audio, start: int, threads: int, progress: Callable[[float], None]) -> Read:
        """Opens a section, a pair of channels at a time. Its reader gives the stems that were asked for."""
        audio = tamed(audio)
        audio.flags.writeable = False
        pool = ThreadPoolExecutor(threads)  # Several pairs share the cores out among themselves.
        each = max(threads // len(self._pairs), 1)
        section = replace(self._section, start=start, threads=each, dictionary=self._dictionary(audio))
        shares, readers = [0.0] * len(self._pairs), list[Read]()

        def report(number: int, share: float) -> None:
            shares[number] = share
            progress(sum(shares) / len(shares))

        for number, pair in enumerate(self._pairs):
            read = self._checked(replace(section, audio=audio[:, pair], progress=partial(report, number)))
            readers.append(
                _with_focus(read, audio[:, pair], section.sample_rate, self._focus) if self._focus else read
            )

        def read_all(first: int, stop: int) -> Mapping[str, Audio]:
            found = (pool.map if threads > each else map)(lambda read: read(first, stop), readers)
            pairs = [
                completed({MIX: audio[first:stop, pair], **stems})
                for pair, stems in zip(self._pairs, found, strict=True)
            ]
            return {name: np.hstack([stem_called(name, stems) for stems in pairs]) for name in self._names}

        return read_all

    def _dictionary(self, audio: Audio) -> Dictionary | None:
        if not self._is_auto:
            return self._section.dictionary
        from ..methods.auto_dictionary import pick_dictionary  # SciPy is slow to load.

        return self._load(pick_dictionary(([audio], self._section.sample_rate)))

    def _checked(self, section: Section) -> Read:
        """Opens a section, and checks each stem that is read, so that no plugin's fault reaches a file."""
        with blaming(f"the {self._name} method", "failed"):
            read = self._form.open(section)

        def checked(first: int, stop: int) -> Mapping[str, Audio]:
            with blaming(f"the {self._name} method", "failed"):
                stems = {name: np.asarray(stem, np.float32) for name, stem in read(first, stop).items()}
                for name in {*section.stems, *stems}:
                    if name not in stems or stems[name].shape != section.audio[first:stop].shape:
                        raise ValueError(f"its {name} stem is missing, or is not shaped like the audio")
                    if not np.isfinite(stems[name]).all():
                        raise ValueError(f"its {name} stem holds NaN or infinity")
            return stems

        return checked


def _with_focus(read: Read, audio: Audio, sample_rate: float, focus: float) -> Read:
    """Multiplies each bin's odds of being drums by `10 ** focus`, as the engine does."""
    size = window_size(46, sample_rate)
    stft, odds = Stft(sample_rate, size, size // 4), 10**focus

    def focused(start: int, stop: int) -> Mapping[str, Audio]:
        # The frames lie on one grid, so that the samples do not depend on where a read starts.
        first, last = max(start // size * size - size, 0), min(stop + size, len(audio))
        stems, mix = dict(read(first, last)), audio[first:last]
        found = mix - stems[MUSIC] if MUSIC in stems else stems[DRUMS]
        drums, music = stft.forward(found), stft.forward(mix - found)
        percussive, harmonic = abs(drums), abs(music) + 1e-20
        kept = min(odds, 1) * (percussive + harmonic) / (odds * percussive + harmonic)
        change = stft.inverse((1 - kept) * (music if odds > 1 else -drums), len(mix))
        stems |= {MUSIC: stems[MUSIC] - change} if MUSIC in stems else {DRUMS: found + change}
        return {name: stem[start - first : stop - first] for name, stem in stems.items()}

    return focused
