"""Decoding by the ffmpeg program, for M4A and whatever else libsndfile does not know."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

from ...core.samples import Audio
from ...core.system import DETACHED
from . import Reader, Unreadable, damaged, not_audio, read_at
from .wav import is_wav, read_wav

# No playlists: a file must not be able to make ffmpeg open another file, or the network.
CONTAINERS = "mov,aac,ogg,matroska,asf,wv,ape,flac,mp3,wav,aiff,caf"
PROBE_SECONDS = 60


def installed() -> bool:
    return bool(shutil.which("ffmpeg") and shutil.which("ffprobe"))


@contextmanager
def decode_stream(file: IO[bytes], stream: int) -> Iterator[Reader]:
    """`stream` counts the file's audio streams from 0."""
    if not installed():
        raise Unreadable("this format needs ffmpeg; install ffmpeg, or convert the file to WAV or FLAC")
    with _path_of(file) as path, _decode(file, path, stream) as reader:
        yield reader


@contextmanager
def _path_of(file: IO[bytes]) -> Iterator[str]:
    """ffmpeg must seek, so it needs a name. What came through a pipe is copied to one."""
    if isinstance(file.name, str) and os.path.isfile(path := os.path.realpath(file.name)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with open(path := os.path.join(folder, "input"), "wb") as copy:
            while data := read_at(file, 1 << 20, copy.tell()):
                copy.write(data)
        yield path


@contextmanager
def _decode(file: IO[bytes], path: str, stream: int) -> Iterator[Reader]:
    streams = _probe(file, path)
    if not 0 <= stream < len(streams):
        raise Unreadable(f"it has {len(streams) or 'no'} audio streams; give another file")
    output = ["-map", f"0:a:{stream}", "-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "-"]
    with (
        tempfile.TemporaryFile() as complaints,
        _start(["ffmpeg", "-nostdin", "-xerror"], path, output, complaints) as process,
    ):

        def check_ending() -> None:
            failed = process.wait()
            complaints.seek(0)
            if failed or b"partial file" in complaints.read(1 << 16):
                raise damaged("it breaks off or is corrupt")

        def blocks() -> Iterator[Audio]:
            yield from reader.blocks
            check_ending()

        assert process.stdout
        if not is_wav(process.stdout.read(12)):
            raise damaged("ffmpeg cannot decode it")
        reader, _ = read_wav(process.stdout, None)
        seconds = float(streams[stream].get("duration", 0))
        yield replace(reader, blocks=blocks(), frames=round(seconds * reader.sample_rate) or None)


def _probe(file: IO[bytes], path: str) -> list[dict[str, Any]]:
    question = ["-select_streams", "a", "-show_entries", "stream=index,duration", "-of", "json"]
    with _start(["ffprobe"], path, question, subprocess.DEVNULL) as process:
        try:
            answer, _ = process.communicate(timeout=PROBE_SECONDS)
        except subprocess.TimeoutExpired:
            raise damaged("ffmpeg cannot make sense of it") from None
    if process.returncode:
        raise damaged("its index is missing") if read_at(file, 4, 4) == b"ftyp" else not_audio()
    return list(json.loads(answer).get("streams", []))


@contextmanager
def _start(
    program: list[str], path: str, output: list[str], stderr: IO[bytes] | int
) -> Iterator["subprocess.Popen[bytes]"]:
    """With `file:` before it, a name can pass for neither an option nor an address."""
    source = ["-protocol_whitelist", "file", "-format_whitelist", CONTAINERS, "-i", f"file:{path}"]
    command = [*program, "-v", "error", *source, *output]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr, **DETACHED
    ) as process:
        try:
            yield process
        finally:
            process.kill()
