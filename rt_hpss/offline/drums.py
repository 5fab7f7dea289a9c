"""A stem for each drum, the hits as MIDI, and the hits played on another kit."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import import_module
from pathlib import Path

import numpy as np

from ..core.atomic import atomic_path
from ..core.parameters import Value
from ..core.samples import Audio, resampled, tamed
from ..errors import UserError
from ..files.formats.tags import of_stem
from ..files.own_stems import title_of
from ..files.reader import Reader, read_audio
from ..files.writer import check_output, write_audio, write_together, writing
from ..hosting.lookup import separators
from ..methods.whole.form import Read, Section, Settings
from ..methods.whole.spectral import QUIETEST, Hit, SpectralForm, Transform, given_settings, reader_of
from .cutter import Cutter, in_sections
from .library.stamps import unchanged
from .separate import opening_of

SAMPLE_EXTENSIONS = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".mp3")
LONGEST_SAMPLE_SECONDS = 10
TICKS_A_BEAT, TICKS_A_SECOND = 480, 960  # at MIDI's default of 120 BPM
DRUM_CHANNEL, NOTE_TICKS = 9, 30


def transcribing() -> dict[str, SpectralForm]:
    """Returns the forms that tell one drum from another, by their methods' names."""
    forms = {name: method.whole for name, method in separators().items()}
    return {name: form for name, form in forms.items() if isinstance(form, SpectralForm) and form.transcriber}


def write_drums(
    source: Path, folder: Path, method: str, options: Mapping[str, Value],
    own_kit: Path | None, overwrite: bool, progress: Callable[[int | None, float], Callable[[int], None]],
) -> dict[str, int]:  # fmt: skip
    """Writes all of the files, and returns each drum's count of hits.

    `progress` is given the song's length and rate, and returns what to tell the frames done so far.
    """
    form = transcribing()[method]
    transcriber = form.transcriber
    assert transcriber
    names = (*transcriber.notes, "rest")
    stems = [folder / f"{name}.wav" for name in names]
    midi, resynthesis = folder / "hits.mid", folder / "resynthesis.wav"
    files = sample_files(own_kit, transcriber.notes) if own_kit else {}
    for path in (*stems, midi, resynthesis):
        check_output(path, [source, *files.values()], overwrite)
    with unchanged([source]) as check_input, read_audio(source) as song:
        rate, hits, frames = song.sample_rate, list[Hit](), 0
        settings = form.settings(given_settings(method, form.parameters or (), options), rate)
        kit = {drum: sample[:, None] for drum, sample in transcriber.samples(rate).items()}
        kit |= {drum: read_sample(path, song, kit[drum]) for drum, path in files.items()}
        titled = [of_stem(song.metadata, title_of(source), name) for name in names]
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with (
                atomic_path(midi) as partial,
                write_together(stems, rate, song.channels, metadata=titled) as write,
            ):
                for blocks in _drum_stems(form, song, settings, hits, progress(song.frames, rate)):
                    write(blocks)
                    frames += len(blocks[0])
                check_input()
                hits.sort()
                write_midi(hits, transcriber.notes, partial)
                with write_audio(resynthesis, rate, song.channels) as write_played:
                    for block in played(hits, kit, rate, frames, song.channels):
                        write_played(block)
    return {drum: sum(hit.drum == drum for hit in hits) for drum in transcriber.notes}


def _drum_stems(
    form: SpectralForm, song: Reader, settings: Settings, hits: list[Hit], progress: Callable[[int], None]
) -> Iterator[list[Audio]]:
    """Yields blocks of each drum and then of the rest, which sum to the input. `hits` grows on the way."""
    transcriber, rate = form.transcriber, song.sample_rate
    cutter = Cutter.of(*form.lengths(settings, rate), rate, song.channels)

    def open_section(audio: Audio, start: int, *_: object) -> Read:
        assert transcriber
        section = Section(audio=audio, sample_rate=rate, settings=settings, stems=(), start=start)
        transform = Transform(section)
        stems, found = {drum: np.zeros_like(audio) for drum in transcriber.notes}, list[Hit]()
        if transform.peak > QUIETEST:
            masks, found = transcriber.transcribe(transform.segment)
            sounds = (transform.sound_of(transform.segment.spectra * mask) for mask in masks)
            stems = dict(zip(stems, sounds, strict=True))
        read = reader_of({**stems, "rest": audio - sum(stems.values())})

        def read_with_hits(first: int, stop: int) -> Mapping[str, Audio]:
            for hit in found:
                frame = round(hit.seconds * rate) - transform.lead
                if first <= frame < min(first + cutter.block, stop):
                    hits.append(Hit((start + frame) / rate, hit.drum, hit.level * float(transform.peak)))
            return read(first, stop)

        return read_with_hits

    stems = in_sections(map(tamed, song.blocks), song.channels, cutter, open_section, progress)
    return (list(each.values()) for each in stems)


def sample_files(folder: Path, drums: Mapping[str, int]) -> dict[str, Path]:
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder; give one with samples named {', '.join(drums)}")
    paths = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in SAMPLE_EXTENSIONS)
    files = {path.stem.lower().replace("_", "-").replace(" ", "-"): path for path in paths}
    if not (found := {drum: files[drum] for drum in drums if drum in files}):
        raise UserError(f"{folder} has no sample with a drum's name; name them {', '.join(drums)}")
    return found


def read_sample(path: Path, song: Reader, like: Audio) -> Audio:
    """Reads a drum at the song's rate, from its attack on, with the energy of the sample `like`."""
    with read_audio(path) as reader:
        blocks = opening_of(reader.blocks, LONGEST_SAMPLE_SECONDS * reader.sample_rate)
    audio = resampled(tamed(np.concatenate(blocks)), reader.sample_rate, song.sample_rate)
    if audio.shape[1] != song.channels:
        audio = audio.mean(axis=1, keepdims=True)
    if (level := abs(audio).max(axis=1)).max() < 1e-9:
        raise UserError(f"{path} is silent; give a drum's sound")
    audio = audio[max(int(np.argmax(level > 0.01 * level.max())) - 32, 0) :]
    gain = np.linalg.norm(like) * audio.shape[1] ** 0.5 / np.linalg.norm(audio)
    return np.asarray(audio * gain, np.float32)


def played(
    hits: Iterable[Hit], kit: Mapping[str, Audio], sample_rate: float, frames: int, channels: int
) -> Iterator[Audio]:
    """Yields blocks of the hits, given in time order, played on samples of one or `channels` channels."""
    step, ringing = 1 << 15, max(map(len, kit.values()))
    waiting, sound = list(hits)[::-1], np.zeros((step + ringing, channels), np.float32)
    for start in range(0, frames, step):
        while waiting and (at := round(waiting[-1].seconds * sample_rate) - start) < step:
            hit = waiting.pop()
            sound[at : at + len(kit[hit.drum])] += np.float32(hit.level) * kit[hit.drum]
        yield sound[: min(step, frames - start)]
        sound = np.pad(sound[step:], ((0, step), (0, 0)))


def write_midi(hits: list[Hit], notes: Mapping[str, int], path: Path) -> None:
    """Writes the hits as General MIDI drums at 120 BPM. Each drum's loudest hit has full velocity."""
    mido = import_module("mido")
    loudest = {drum: max((hit.level for hit in hits if hit.drum == drum), default=0) or 1 for drum in notes}
    events = []
    for hit in hits:
        tick = round(hit.seconds * TICKS_A_SECOND)
        velocity = round(127 * (hit.level / loudest[hit.drum]) ** 0.5)
        events.append((tick, "note_on", notes[hit.drum], max(velocity, 1)))
        events.append((tick + NOTE_TICKS, "note_off", notes[hit.drum], 0))
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(120))]), 0
    for tick, kind, note, velocity in sorted(events):
        track.append(mido.Message(kind, channel=DRUM_CHANNEL, note=note, velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(type=0, ticks_per_beat=TICKS_A_BEAT, tracks=[track]).save(path)
