"""Writes an NI Stems file: an MP4 with the mix and four stems as stereo AAC streams, and their names."""

import io
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np

from ...core.samples import Audio, as_stereo
from ...core.stems import FOUR, MIX
from ...core.system import DETACHED
from . import Metadata, ffmpeg
from .containers import mp4_boxes
from .tags import box, mp4_tags

STREAMS, ENDING = (MIX, *FOUR), ".stem.m4a"
CHANNELS, BIT_RATE = 2 * len(STREAMS), "256k"
COLOURS = ("#009E73", "#D55E00", "#CC79A7", "#56B4E9")  # Mixxx gives these to stems that have none.
# The stems sum to the mix as they are, so a player's compressor and limiter are off.
MASTERING = {
    "compressor": {
        "enabled": False, "ratio": 3, "threshold": 0, "attack": 0.003, "release": 0.3,
        "input_gain": 0.5, "output_gain": 0.5, "hp_cutoff": 300, "dry_wet": 50,
    },
    "limiter": {"enabled": False, "threshold": 0, "ceiling": -0.35, "release": 0.05},
}  # fmt: skip


def side_by_side(stems: Sequence[Audio]) -> Audio:
    """Returns the `CHANNELS` that `encode` takes, from the `FOUR` stems in mono or stereo."""
    return np.hstack([as_stereo(each) for each in (np.sum(stems, axis=0), *stems)])


@contextmanager
def encode(file: IO[bytes], sample_rate: int, metadata: Metadata) -> Iterator[Callable[[Audio], None]]:
    """Any rate but 44.1 and 48 kHz, which DJ programs expect, is resampled to one of those."""
    rate = 44100 if sample_rate % 11025 == 0 else 48000
    command = ["ffmpeg", "-v", "error", "-f", "f32le"]
    command += ["-ar", str(sample_rate), "-ac", str(CHANNELS), "-i", "-"]
    pairs = (f"[0]pan=stereo|c0=c{2 * n}|c1=c{2 * n + 1}[{name}]" for n, name in enumerate(STREAMS))
    command += ["-filter_complex", ";".join(pairs), "-c:a", "aac", "-b:a", BIT_RATE, "-ar", str(rate)]
    for n, name in enumerate(STREAMS):
        # An ordinary player must take only the mix.
        command += ["-map", f"[{name}]", f"-disposition:a:{n}", "0" if n else "default"]
        command += [f"-metadata:s:a:{n}", f"handler_name={name.capitalize()}"]

    def write(block: Audio) -> None:
        assert process.stdin
        process.stdin.write(np.asarray(block, "<f4").tobytes())

    with tempfile.TemporaryDirectory() as folder:
        bare, is_whole = Path(folder, "bare"), False
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(
                [*command, "-f", "ipod", f"file:{bare}"],
                stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **DETACHED,
            ) as process,
        ):  # fmt: skip
            yield write
            is_whole = True
        if process.wait() or not is_whole:
            raise OSError(0, f"ffmpeg failed or was stopped while it wrote in {tempfile.gettempdir()}")
        with bare.open("rb") as source:
            shutil.copyfileobj(source, file)
            start, index = _index_of(source)
        file.seek(start)
        file.write(box(b"moov", index, box(b"udta", box(b"stem", _manifest()), mp4_tags(metadata))))
        file.truncate()


def decoded(file: IO[bytes]) -> Iterator[Audio]:
    """Yields the blocks of each stream in turn."""
    file.seek(0)
    with tempfile.TemporaryDirectory() as folder:
        with open(path := os.path.join(folder, "try"), "wb") as copy:
            shutil.copyfileobj(file, copy)
        for stream in range(len(STREAMS)):
            with ffmpeg.decode(path, stream, Metadata(), lambda text: None) as reader:
                yield from reader.blocks


def _index_of(file: IO[bytes]) -> tuple[int, bytes]:
    """Returns where `moov` starts, and what it holds ahead of ffmpeg's tags.

    ffmpeg writes it after the sound, so a change to its size moves nothing that it points to.
    """
    file.seek((start := dict(mp4_boxes(file))[b"mdat"]) + 8)
    index = file.read()
    return start, index[: max(end for name, end in mp4_boxes(io.BytesIO(index)) if name == b"trak")]


def _manifest() -> bytes:
    stems = [{"name": name.capitalize(), "color": each} for name, each in zip(FOUR, COLOURS, strict=True)]
    return json.dumps({"version": 1, "stems": stems, "mastering_dsp": MASTERING}).encode()
