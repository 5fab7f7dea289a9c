"""Separating one file of a library. It is safe to repeat, here or on another machine."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ...core.stems import BUSES
from ...core.version import VERSION
from ...errors import UserError
from ...files.formats import stems_file
from ...files.formats.encoders import STEMS_FILE
from ...files.formats.tags import STAMP, of_stem, with_tags
from ...files.own_stems import title_of
from ...files.reader import read_audio
from ...files.writer import Encoding, write_together, writing
from ...hosting.lookup import find_separator, revision_of
from ...methods.dictionary import DEFAULT_DICTIONARY
from ..jobs import report
from ..separate import stems_of
from ..splitting import Splitting
from .stamps import Stamp, content_of, digest, place_of, stamp_in, unchanged


@dataclass(frozen=True)
class Job:
    source: Path
    place: Path
    """The folder of its stems, or the path of its Stems file without the ending."""
    how: Splitting
    encoding: Encoding
    settings: str
    """The `settings_digest` of `how` and `encoding`."""
    overwrite: bool = False
    earlier_settings: str = ""
    """The digest that the same command had in release 0.1, whose default was the live form."""

    @property
    def is_packed(self) -> bool:
        return self.encoding.format == STEMS_FILE

    @property
    def destination(self) -> Path:
        """The one file or folder that holds its stems."""
        return self.place.with_name(self.place.name + stems_file.ENDING) if self.is_packed else self.place

    @property
    def outputs(self) -> list[Path]:
        if self.is_packed:
            return [self.destination]
        return [self.place / f"{stem}.{self.encoding.format}" for stem in self.how.stems]


def settings_digest(how: Splitting, encoding: Encoding) -> str:
    """Returns a digest of the settings, which is the same however a name or a number was spelled."""
    separator = find_separator(how.method)
    if isinstance(how.dictionary, Path) and how.dictionary.is_file():
        dictionary = content_of(how.dictionary)
    else:
        dictionary = str(how.dictionary or DEFAULT_DICTIONARY)
    parameters = separator.whole_parameters if how.whole else separator.parameters
    given = {id.removeprefix(f"{separator.name}."): value for id, value in how.options.items()}
    options = {p.id: p.parse(given[p.id]) for p in parameters if p.id in given}
    form = "whole" if how.whole else how.latency
    # Stems from before there was dither must keep their digest.
    written = [encoding.format, encoding.bits, encoding.gain or 0.0, *["dither"] * encoding.dither]
    return digest(separator.name, form, float(how.focus), dictionary, options, written)


@dataclass(frozen=True)
class Outcome:
    made: bool
    """False if the stems were there already."""
    warnings: tuple[str, ...] = ()


def separate_file(job: Job) -> Outcome:
    if _is_finished(job):
        return Outcome(made=False)
    warnings: list[str] = []
    with unchanged([job.source]) as check_input, read_audio(job.source, warn=warnings.append) as reader:
        stamp = Stamp(place_of(job.source), content_of(job.source), job.settings, _release(job.how))
        names = [""] if job.is_packed else [BUSES.get(name, name) for name in job.how.stems]
        titled = (of_stem(reader.metadata, title_of(job.source), name) for name in names)
        metadata = [with_tags(each, {STAMP: str(stamp)}) for each in titled]
        form, length = (reader.sample_rate, reader.channels), reader.frames or reader.guessed_frames
        stems = stems_of(job.how, reader.blocks, *form, lambda done: report(done / (length or float("inf"))))
        if job.is_packed:
            if reader.channels > 2:
                raise UserError(f"a Stems file cannot hold its {reader.channels} channels; write WAV or FLAC")
            form = reader.sample_rate, stems_file.CHANNELS
            stems = ((stems_file.side_by_side(blocks),) for blocks in stems)
        with (
            _folder(job.outputs[0].parent),
            write_together(
                job.outputs, *form, job.encoding, metadata, reader.frames, warnings.append
            ) as write,
        ):
            for blocks in stems:
                write(blocks)
            check_input()
            _is_finished(job)  # refuses what another program has put there meanwhile
    return Outcome(True, tuple(warnings))


def _is_finished(job: Job) -> bool:
    """Returns whether the stems are there already. Raises UserError for other files in their way."""
    ours, is_all_there = 0, all(map(os.path.lexists, job.outputs))
    for path in filter(os.path.lexists, job.outputs):
        if not (stamp := stamp_in(path) if path.is_file() else None):
            cause = "exists"
        elif stamp.place != place_of(job.source) and stamp.content != content_of(job.source):
            cause = f"comes from another file than {job.source}, or from an older state of it"
        elif is_all_there and stamp.release.startswith("0.1.") and stamp.settings == job.earlier_settings:
            ours += not job.overwrite
            continue
        elif stamp.settings != job.settings:
            cause = "was made with other settings"
        else:
            ours += stamp.release == _release(job.how) or not job.overwrite
            continue
        if not job.overwrite:
            raise UserError(f"{path} {cause}; choose another output folder, or add --overwrite")
    return ours == len(job.outputs)


@contextmanager
def _folder(path: Path) -> Iterator[None]:
    """Makes a song's folder, and removes it again if the song fails and leaves it empty."""
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            path.rmdir()
        raise


def _release(how: Splitting) -> str:
    return f"{VERSION}+{revision_of(find_separator(how.method))}"
