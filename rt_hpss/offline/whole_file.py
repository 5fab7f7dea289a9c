"""Runs a method's whole-file form."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from ..core.channels import pairs_of
from ..core.layout import check_sample_rate
from ..core.parameters import Value
from ..core.samples import BLOCK_FRAMES, Audio
from ..engine.deck import deck_table
from ..errors import UserError
from ..hosting.lookup import Separator, separators
from ..methods.auto_dictionary import pick_dictionary
from ..methods.dictionary import DictionarySource, is_auto
from ..methods.whole.form import Resynthesis, Segment, focused, stft_for
from ..methods.whole.segments import QUIETEST, Piece, in_pieces

Stems = Iterator[tuple[Audio, Audio]]


def whole_stems(
    separator: Separator,
    blocks: Iterable[Audio],
    sample_rate: float,
    options: Mapping[str, Value],
    *,
    dictionary: DictionarySource | None = None,
    focus: float = 0,
    progress: Callable[[int], None] | None = None,
) -> Stems:
    """Finite `(harmonic, percussive)` blocks, aligned with the `(frames, channels)` blocks that go in.

    Arguments are checked on the call, before any block is read. `progress` is told the frames done so far.
    """
    check_sample_rate(sample_rate)
    focus = deck_table().find("focus").parse(focus)
    if dictionary is not None and not separator.uses_dictionary:
        users = ", ".join(other.name for other in separators().values() if other.uses_dictionary)
        raise UserError(
            f"the {separator.name} method uses no dictionary; leave it out, or choose from {users}"
        )
    return _reported(_by_form(separator, blocks, sample_rate, options, dictionary, focus), progress)


def _reported(stems: Stems, progress: Callable[[int], None] | None) -> Stems:
    done = 0
    for harmonic, percussive in stems:
        for part in (slice(at, at + BLOCK_FRAMES) for at in range(0, len(harmonic), BLOCK_FRAMES)):
            yield np.ascontiguousarray(harmonic[part]), np.ascontiguousarray(percussive[part])
        done += len(harmonic)
        if progress:
            progress(done)


def _by_form(
    separator: Separator,
    blocks: Iterable[Audio],
    sample_rate: float,
    options: Mapping[str, Value],
    dictionary: DictionarySource | None,
    focus: float,
) -> Stems:
    form = separator.whole
    assert form
    settings = form.settings(separator.name, options, sample_rate)
    stft = stft_for(settings, sample_rate)
    given = form.load(dictionary) if separator.uses_dictionary and not is_auto(dictionary) else None

    def work(piece: Piece) -> Audio:
        """What to take out of the harmonic stem, then the percussive stem."""
        prior = form.load(pick_dictionary(([piece.audio], sample_rate))) if is_auto(dictionary) else given
        stems = np.zeros((2, *piece.audio.shape), np.float32)
        for pair in pairs_of(piece.audio.shape[1]):
            audio = piece.audio[:, pair]
            if (peak := abs(audio).max()) > QUIETEST:
                mixture = stft.forward(audio / peak)
                drums = form.split(Segment(mixture, stft, settings, prior))
                found = drums.found if isinstance(drums, Resynthesis) else drums
                stems[..., pair] = peak * stft.inverse(focused(found, mixture, focus), len(audio))
                if isinstance(drums, Resynthesis):
                    stems[1, :, pair] = peak * stft.inverse(drums.played, len(audio))
        return stems

    return ((audio - stems[0], stems[1]) for audio, stems in in_pieces(blocks, stft, work))
