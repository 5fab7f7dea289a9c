"""Decoding by the ffmpeg program. Where it is installed, it decides what a file holds."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

from ...core.samples import BLOCK_FRAMES, Audio
from ...core.system import DETACHED
from . import Metadata, NotAudio, Reader, Unreadable, cut_short, damaged
from .tags import as_text, chosen
from .wav import is_wav, read_wav

# No playlists: a file must not be able to make ffmpeg open another file, or the network.
TIMED = "mov,matroska,ogg,asf,avi,flv,mpegts,mpeg,nut,mxf,rm,wtv,dv"  # their sound may have gaps
CONTAINERS = (
    f"{TIMED},mp3,aac,loas,ac3,eac3,dts,dtshd,truehd,mlp,flac,wv,ape,tta,tak,shn,mpc,mpc8,dsf,iff,wav,w64,"
    "aiff,caf,au,voc,sox,ircam,nistsphere,amr,oma,xwma,vqf,adx,ast,spdif,libopenmpt"
)
PADDING = 4096  # frames that a lossy file's stated length may count, and its decoder leaves out


def installed() -> bool:
    return bool(shutil.which("ffmpeg") and shutil.which("ffprobe"))


@contextmanager
def _start(program: str, path: str, *output: str, stderr: Any = subprocess.PIPE) -> Iterator[Any]:
    """With `file:` before it, a name can pass for neither an option nor an address."""
    source = ["-protocol_whitelist", "file", "-format_whitelist", CONTAINERS, "-threads", "1"]
    level = "warning" if program == "ffprobe" else "error"
    command = [program, "-v", level, *source, "-i", f"file:{path}", *output]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr, **DETACHED
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _answer(program: str, path: str, *output: str) -> tuple[bytes, bytes]:
    with _start(program, path, *output) as process:
        try:
            return tuple(process.communicate(timeout=60))
        except subprocess.TimeoutExpired:
            raise damaged("ffmpeg cannot make sense of it") from None


class Probe:
    """What ffprobe says of one of a file's audio streams, counted from 0."""

    def __init__(self, path: str, stream: int = 0) -> None:
        question = ["-show_format", "-show_streams", "-of", "json=string_validation=ignore"]
        answer, warnings = _answer("ffprobe", path, *question)
        found = json.loads(answer.decode(errors="surrogateescape") or "{}", strict=False)
        if b"moov atom not found" in warnings:
            raise damaged("its index is missing")
        audio = [each for each in found.get("streams", []) if each.get("codec_type") == "audio"]
        if not audio:
            raise NotAudio
        if stream >= len(audio):
            raise Unreadable(f"it has {len(audio)} audio streams; give another file")
        self._path, self._file, self._stream = path, found["format"], audio[stream]
        self._pictures = [each["index"] for each in found["streams"] if each["disposition"]["attached_pic"]]
        is_alone = len(found["streams"]) == len(self._pictures) + 1
        self.seconds = float(self._stream.get("duration") or (is_alone and self._file.get("duration")) or 0)
        self.is_guess = b"Estimating duration" in warnings or not self.seconds
        self.may_have_gaps = self._file["format_name"].partition(",")[0] in TIMED.split(",")
        is_exact = self._file["format_name"] in ("flac", "wv", "tta", "ape")
        self.slack = 2 if is_exact else PADDING

    def complete(self, known: Metadata) -> Metadata:
        """tinytag knows fewer containers, and loses what is not in the encoding that it expects."""
        named = [*self._file.get("tags", {}).items(), *self._stream.get("tags", {}).items()]
        texts = {name.lower(): [as_text(text.encode(errors="surrogateescape"))] for name, text in named[::-1]}
        tags = chosen(texts) | {name: text for name, text in known.tags.items() if "\ufffd" not in text}
        if known.cover or not self._pictures:
            return Metadata(tags, known.cover)
        picture = ["-map", f"0:{self._pictures[0]}", "-c", "copy", "-frames:v", "1", "-f", "image2pipe", "-"]
        return Metadata(tags, _answer("ffmpeg", self._path, *picture)[0])


@contextmanager
def decode(path: str, stream: int, known: Metadata, warn: Callable[[str], None]) -> Iterator[Reader]:
    output = ["-map", f"0:a:{stream}", "-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "-"]
    with tempfile.TemporaryFile() as log, _start("ffmpeg", path, *output, stderr=log) as process:
        probe = Probe(path, stream)
        if not is_wav(process.stdout.read(12)):
            raise damaged("ffmpeg cannot decode it")
        reader = read_wav(process.stdout, None)
        frames = round(probe.seconds * reader.sample_rate)

        def blocks() -> Iterator[Audio]:
            done = after_fault = 0
            for block in reader.blocks:
                done += len(block)
                after_fault += len(block) * bool(os.fstat(log.fileno()).st_size)
                yield block
            if process.wait():
                raise damaged("ffmpeg gave up on it")
            missing = 0 if probe.is_guess else frames - done
            if _is_flawed(log, probe, missing, after_fault):
                lost = f"{missing / reader.sample_rate:.2g} s" if missing > 0 else "some"
                warn(f"is damaged in places, so {lost} of its sound may be left out")

        metadata = replace(probe.complete(known), speakers=reader.metadata.speakers)
        stated = None if probe.is_guess else frames
        yield Reader(reader.sample_rate, reader.channels, blocks(), stated, metadata, frames)


def _is_flawed(log: IO[bytes], probe: Probe, missing: int, after_fault: int) -> bool:
    """A lost ending is refused. A fault that ffmpeg played on past is only told of, unless nothing is lost.

    The two counts are of frames: how many fewer came than were stated, and how many came after a fault.
    """
    log.seek(0)
    faults = log.read(1 << 20)
    if re.search(rb"partial file|ended prematurely", faults):
        raise cut_short()
    if b"Changing stream parameters" in faults:
        raise Unreadable("its rate or channels change from one Ogg stream to the next; split it there")
    if missing <= probe.slack or (probe.may_have_gaps and not faults):
        return bool(faults) and probe.is_guess
    if after_fault < 3 * BLOCK_FRAMES:  # ffmpeg runs up to two blocks ahead
        raise cut_short()
    return True
