"""Separating audio that is already there: the engine with its latency taken out, or a whole-file form."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from ..core.layout import DEFAULT_LATENCY, check_sample_rate
from ..core.parameters import Value
from ..core.samples import BLOCK_FRAMES, MOST_CHANNELS, Audio, as_audio, channels_of, pair_in, pairs_of
from ..core.stems import DRUMS, FOUR, MUSIC, chosen_names, needed_for, stem_called
from ..engine.engine import Engine
from ..errors import UserError
from ..hosting.lookup import find_separator
from ..methods.dictionary import DictionarySource, is_auto
from .cutter import in_sections
from .splitting import Splitting
from .whole_file import WholeFileRun

OPENING_SECONDS = 30  # what an "auto" dictionary is picked from


def aligned(outputs: Iterable[tuple[Audio, ...]], latency: int) -> Iterator[tuple[Audio, ...]]:
    """Yields the blocks without their first `latency` frames."""
    for blocks in outputs:
        if len(blocks[0]) > latency:
            yield tuple(block[latency:] for block in blocks)
        latency = max(latency - len(blocks[0]), 0)


def counted(blocks: Iterable[Audio], progress: Callable[[int], None] | None) -> Iterator[Audio]:
    """Yields the blocks, and tells `progress` how many frames have been dealt with."""
    done = 0
    for block in blocks:
        yield block
        done += len(block)
        if progress:
            progress(done)


def opening_of(blocks: Iterator[Audio], frames: float) -> list[Audio]:
    """Takes blocks until they hold so many frames, and leaves the rest."""
    opening = []
    while frames > 0 and (block := next(blocks, None)) is not None:
        opening.append(block)
        frames -= len(block)
    return opening


def settle_dictionary(
    method: str | None, dictionary: DictionarySource | None, blocks: Iterable[Audio], sample_rate: float
) -> tuple[DictionarySource | None, Iterable[Audio]]:
    """Picks a dictionary from the opening if it is "auto". Returns it, and the blocks from their start."""
    if not (is_auto(dictionary) and find_separator(method).uses_dictionary):
        return dictionary, blocks
    from ..methods.auto_dictionary import pick_dictionary  # Live methods can spare SciPy's time and memory.

    opening = opening_of(rest := iter(blocks), OPENING_SECONDS * sample_rate)
    name = pick_dictionary((opening, sample_rate))
    return name, chain((opening.pop(0) for _ in range(len(opening))), rest)


def stems_of(
    how: Splitting,
    blocks: Iterable[Audio],
    sample_rate: float,
    channels: int,
    progress: Callable[[int], None] | None = None,
) -> Iterator[tuple[Audio, ...]]:
    """Yields the stems of `(frames, channels)` blocks, with the input's length and no offset.

    Arguments are checked on the call. `progress` is told the frames done so far.
    """
    pairs, separator = pairs_of(channels), find_separator(how.method)
    if how.whole and separator.whole:
        run = WholeFileRun(how, sample_rate, channels)
        stems = in_sections(blocks, channels, run.cutter, run.open, progress or (lambda done: None))
        return (tuple(each.values()) for each in stems)
    check_sample_rate(sample_rate)
    needed_for(how.stems, [DRUMS], separator.name)
    dictionary, blocks = settle_dictionary(how.method, how.dictionary, blocks, sample_rate)
    separator.settings(how.options)  # none may pass for one of Engine's own arguments
    engines = [
        Engine(
            sample_rate,
            pair.stop - pair.start,
            how.method,
            latency="quality" if how.whole else how.latency,
            dictionary=dictionary,
            effects=(),
            **how.options,
        )
        for pair in pairs
    ]
    for engine in engines:
        engine.set("focus", how.focus)

    def split(block: Audio) -> tuple[Audio, ...]:
        parts = [engine.split(pair_in(block, pair)) for engine, pair in zip(engines, pairs, strict=True)]
        music, drums = parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))
        return tuple(stem_called(name, {MUSIC: music, DRUMS: drums}) for name in how.stems)

    late = engines[0].latency
    silence = (
        np.zeros((min(late - at, BLOCK_FRAMES), channels), np.float32) for at in range(0, late, BLOCK_FRAMES)
    )
    return aligned(map(split, chain(counted(blocks, progress), silence)), late)


def separate(
    audio: ArrayLike,
    sample_rate: float,
    method: str | None = None,
    whole_file: bool = False,
    *,
    latency: str = DEFAULT_LATENCY,
    focus: float = 0.0,
    dictionary: DictionarySource | None = None,
    **options: Value,
) -> tuple[Audio, Audio]:
    """Split audio into ``(harmonic, percussive)``: float32, in the input's shape and aligned with it.

    The stems sum to the input, and without `whole_file` are the very ones that `Engine` gives live.

    Args:
        audio: Floats shaped ``(frames, channels)`` or ``(frames,)``. Up to 8 channels are split in pairs.
        sample_rate: In Hz, from 8,000 to 192,000.
        method: A separator that ``rt-hpss plugins`` lists; None for the default.
        whole_file: Use the method's form that also hears what is to come, which separates best. A
            method that has no live form always does.
        latency: As for `Engine`. ``"quality"`` is the best of the live settings.
        focus: Where doubtful sound goes: -1 for the cleanest drums, 1 for the cleanest harmonic stem.
        dictionary: For a method that uses one, a shipped dictionary's name, a file's path, or ``"auto"``.
        **options: Values for the method's parameters.

    Raises:
        UserError: For any argument that is unknown or out of range.
    """
    how = Splitting(method, whole_file, latency, focus, dictionary, options)
    harmonic, percussive = _stems_of_array(how, audio, sample_rate)
    return harmonic, percussive


def stems(
    audio: ArrayLike,
    sample_rate: float,
    names: str | Iterable[str] = FOUR,
    method: str | None = None,
    *,
    focus: float = 0.0,
    dictionary: DictionarySource | None = None,
    **options: Value,
) -> dict[str, Audio]:
    """Return stems by name, from the method's whole-file form: float32, and in the input's shape.

    ``drums``, ``bass``, ``other`` and ``vocals`` sum to the input, and so do ``vocals`` and ``instrumental``.
    Only the networks that the names need are run.

    Args:
        audio: As for `separate`.
        sample_rate: In Hz, from 8,000 to 192,000.
        names: Any of ``vocals``, ``instrumental``, ``bass``, ``other``, ``drums`` (or ``percussive``) and
            ``music`` (or ``harmonic``).
        method: A separator that ``rt-hpss plugins`` lists; None for the default.
        focus: As for `separate`. What it takes from the drums goes to ``other``.
        dictionary: As for `separate`.
        **options: Values for the method's parameters.

    Raises:
        UserError: For any argument that is unknown or out of range, or a stem that the method lacks.
    """
    how = Splitting(method, True, DEFAULT_LATENCY, focus, dictionary, options, chosen_names(names))
    return dict(zip(how.stems, _stems_of_array(how, audio, sample_rate), strict=True))


def _stems_of_array(how: Splitting, audio: ArrayLike, sample_rate: float) -> list[Audio]:
    samples = as_audio(audio)
    channels = channels_of(samples)
    if channels > max(len(samples), MOST_CHANNELS):
        raise UserError(f"audio of shape {samples.shape} has its channels first; pass audio.T")
    frames = samples.reshape(len(samples), channels)
    blocks = (frames[at : at + BLOCK_FRAMES] for at in range(0, len(frames), BLOCK_FRAMES))
    results, done = [np.empty_like(frames) for _ in how.stems], 0
    for found in stems_of(how, blocks, sample_rate, channels):
        for result, block in zip(results, found, strict=True):
            result[done : done + len(block)] = block
        done += len(found[0])
    return [result.reshape(samples.shape) for result in results]
