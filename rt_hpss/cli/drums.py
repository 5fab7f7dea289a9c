import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..core.atomic import atomic_path
from ..core.samples import Audio
from ..errors import UserError
from ..files.reader import Reader, read_audio
from ..files.writer import check_output, unwritable, write_audio, write_together
from ..hosting.lookup import separators
from ..methods.whole.drums import drum_stems, played, write_midi
from ..methods.whole.form import Hit, WholeForm
from ..methods.whole.resample import resampled
from ..methods.whole.segments import tamed
from . import say
from .options import assignments
from .progress import showing_progress

SAMPLE_EXTENSIONS = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".mp3")
LONGEST_SAMPLE_SECONDS = 10


def transcribing() -> dict[str, WholeForm]:
    return {
        name: method.whole
        for name, method in separators().items()
        if method.whole and method.whole.transcriber
    }


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = list(transcribing())
    parser.add_argument("input", type=Path, metavar="IN", help="a song, or a recording of drums")
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="DIR",
        help="gets a stem for each drum, rest.wav, hits.mid and resynthesis.wav",
    )  # fmt: skip
    parser.add_argument(
        "--kit",
        type=Path,
        metavar="DIR",
        help="your samples for resynthesis.wav, named as the stems: kick.wav, ...",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files that are in the way")
    parser.add_argument("--method", choices=methods, default=methods[0], help="(default: %(default)s)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="ID=VALUE",
        help="an option of the method; may be repeated",
    )


def sample_files(folder: Path, drums: Mapping[str, int]) -> dict[str, Path]:
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder; give one with samples named {', '.join(drums)}")
    paths = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in SAMPLE_EXTENSIONS)
    files = {path.stem.lower().replace("_", "-").replace(" ", "-"): path for path in paths}
    if not (found := {drum: files[drum] for drum in drums if drum in files}):
        raise UserError(f"{folder} has no sample with a drum's name; name them {', '.join(drums)}")
    return found


def read_sample(path: Path, song: Reader, like: Audio) -> Audio:
    """At the song's rate, from its attack on, and with the energy of the sample that it replaces."""
    with read_audio(path) as reader:
        blocks, frames = list[Audio](), 0
        while (
            frames < LONGEST_SAMPLE_SECONDS * reader.sample_rate
            and (block := next(reader.blocks, None)) is not None
        ):
            blocks, frames = [*blocks, tamed(block)], frames + len(block)
    audio = resampled(np.concatenate(blocks), reader.sample_rate, song.sample_rate)
    if audio.shape[1] != song.channels:
        audio = audio.mean(axis=1, keepdims=True)
    if (level := abs(audio).max(axis=1)).max() < 1e-9:
        raise UserError(f"{path} is silent; give a drum's sound")
    audio = audio[max(int(np.argmax(level > 0.01 * level.max())) - 32, 0) :]
    return np.asarray(
        audio * (np.linalg.norm(like) * audio.shape[1] ** 0.5 / np.linalg.norm(audio)), np.float32
    )


def run(args: argparse.Namespace) -> None:
    form = transcribing()[args.method]
    transcriber = form.transcriber
    assert transcriber
    stems = [args.output / f"{name}.wav" for name in (*transcriber.notes, "rest")]
    midi, resynthesis = args.output / "hits.mid", args.output / "resynthesis.wav"
    files = sample_files(args.kit, transcriber.notes) if args.kit else {}
    for path in (*stems, midi, resynthesis):
        check_output(path, [args.input, *files.values()], args.overwrite)
    with showing_progress() as progress, read_audio(args.input) as song:
        rate, hits, frames = song.sample_rate, list[Hit](), 0
        settings = form.settings(args.method, dict(assignments(args)), rate)
        kit = {drum: sample[:, None] for drum, sample in transcriber.samples(rate).items()}
        kit |= {drum: read_sample(path, song, kit[drum]) for drum, path in files.items()}
        try:
            args.output.mkdir(parents=True, exist_ok=True)
            with atomic_path(midi) as partial, write_together(stems, rate, song.channels) as write:
                for blocks in drum_stems(transcriber, song.blocks, rate, settings, hits):
                    write([np.ascontiguousarray(block) for block in blocks])
                    frames += len(blocks[0])
                    progress.of_frames(song.frames, rate)(frames)
                write_midi(hits, transcriber.notes, partial)
                with write_audio(resynthesis, rate, song.channels) as write_played:
                    for block in played(hits, kit, rate, frames, song.channels):
                        write_played(block)
        except OSError as error:
            raise unwritable(args.output, error) from None
    counts = ", ".join(f"{sum(hit.drum == drum for hit in hits)} {drum}" for drum in transcriber.notes)
    say(f"found {counts}; the stems and hits.mid are in {args.output}")
