"""Audio files as other programs make them, and jobs for workers to import."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from unittest import SkipTest

import numpy as np
import soundfile
from harness import KILL

from rt_hpss.cli import main
from rt_hpss.errors import UserError
from rt_hpss.files.reader import read_audio
from rt_hpss.hosting.catalogue import catalogue
from rt_hpss.offline.jobs import report


def save(path, audio, rate=48000, subtype="FLOAT", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate, subtype, **options)
    return path


def load(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0]


def read_whole(path, stream=0):
    with read_audio(path, stream) as reader:
        return np.concatenate(list(reader.blocks))


def need_ffmpeg():
    if sys.platform == "win32" and not shutil.which("ffmpeg"):
        raise SkipTest("there is no ffmpeg")


def ffmpeg(*arguments, decoding=False):
    """While another version is tested, one that has every encoder still makes the files."""
    need_ffmpeg()
    program = "ffmpeg" if decoding else os.environ.get("ENCODING_FFMPEG", "ffmpeg")
    command = [program, "-nostdin", "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def decoded_by_ffmpeg(path, channels=2):
    return np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-", decoding=True), np.float32).reshape(
        -1, channels
    )


def tags_by_ffprobe(path):
    need_ffmpeg()
    command = ["ffprobe", "-v", "error", "-show_entries", "format_tags:stream_tags", "-of", "json", path]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    tags = found["format"].get("tags", {}) | found["streams"][0].get("tags", {})
    return {name.lower(): text for name, text in tags.items()}


def command(*arguments):
    """Runs rt-hpss in this process, and returns its exit status."""
    numbers = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    handlers = {number: signal.getsignal(number) for number in numbers}
    try:
        return main(list(map(str, arguments)))
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def files_under(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def mutations(data, count, seed=0, reach=None):
    """Copies that are cut, or changed within the first `reach` bytes."""
    rng = np.random.default_rng(seed)
    extremes = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\1\0\0\0"]
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(min(reach or len(copy), len(copy)) + 1)
            match rng.integers(6):
                case 0:
                    del copy[at:]
                case 1:
                    del copy[at : at + rng.integers(9)]
                case 2:
                    copy[at : at + 4] = extremes[rng.integers(4)]
                case _:
                    copy[at : at + 1] = rng.bytes(1)
        yield bytes(copy)


def odd_job(job):
    kind, marker = job
    if kind == "refuse":
        raise UserError("no; try another")
    if kind == "fault":
        raise KeyError("slip")
    if kind == "die" or (kind == "die once" and not marker.exists()):
        marker.touch()
        os.kill(os.getpid(), KILL)
    if kind == "meet":  # ends only if two run at once
        (marker / str(os.getpid())).touch()
        while len(list(marker.iterdir())) < 2:
            time.sleep(0.01)
    report(0.5)
    return os.getpid()


def shorten_sections(monkeypatch, seconds):
    """Has the default method cut a track that is longer than this, in this process."""
    neural = catalogue().plugins["neural"]
    whole = replace(neural.whole, seconds=seconds, margin=seconds / 8)
    monkeypatch.setitem(catalogue().plugins, "neural", replace(neural, whole=whole))
