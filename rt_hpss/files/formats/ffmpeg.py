"""Decoding by the ffmpeg program. Where it is installed, it decides what a file holds.

Whether a file is whole follows from the samples that come and the length that the file states. The wording
of the log changes with each version, so nothing goes by it. An error there only starts the search for gaps.
"""

import json
import os
import shutil
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...core.samples import Audio
from ...core.system import DETACHED
from ...core.text import clock
from . import Metadata, NotAudio, Reader, Unreadable, cut_short, damaged, mp3, ogg
from .containers import is_mp4_with_no_index
from .gaps import Gap, Mender, Packet, by_their_bytes, gaps_in
from .tags import as_text, chosen
from .wav import is_unknown_length, is_wav, read_wav

# No playlists: a file must not be able to make ffmpeg open another file, or the network.
TIMED = "mov,matroska,ogg,asf,avi,flv,mpegts,mpeg,nut,mxf,rm,wtv,dv"  # their sound may have gaps
CONTAINERS = (
    f"{TIMED},mp3,aac,loas,ac3,eac3,dts,dtshd,truehd,mlp,flac,wv,ape,tta,tak,shn,mpc,mpc8,dsf,iff,wav,w64,"
    "aiff,caf,au,voc,sox,ircam,nistsphere,amr,oma,xwma,vqf,adx,ast,spdif,libopenmpt"
)
UNTIMED = "mp3,aac,loas,ac3,eac3,dts"  # their packets are only counted
EXACT = "flac,wv,tta,ape"
# The rest state no length, and ffprobe guesses one from the bit rate. An MP3 or a WAV may do either.
STATED = f"{TIMED},{EXACT},tak,mpc,mpc8,dsf,iff,w64,aiff,caf,au,sox,dtshd,xwma,vqf,ast"
PADDING = 4096  # frames that a lossy file's stated length may count, and its decoder leaves out
LONGEST_GAP_SECONDS = 60  # in a file that states no length
INTERRUPTED = 255  # ffmpeg's status after a signal that it has caught


def installed() -> bool:
    return bool(shutil.which("ffmpeg") and shutil.which("ffprobe"))


@contextmanager
def _start(program: str, path: str, *output: str, stderr: Any = subprocess.DEVNULL) -> Iterator[Any]:
    """With `file:` before it, a name can pass for neither an option nor an address."""
    source = ["-protocol_whitelist", "file", "-format_whitelist", CONTAINERS, "-threads", "1"]
    command = [program, "-v", "error", *source, "-i", f"file:{path}", *output]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr, **DETACHED
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _status(process: Any) -> int:
    """Waits for a program's end. One that something else has ended says nothing about the file."""
    if (status := int(process.wait())) < 0 or status == INTERRUPTED:
        raise Unreadable(f"{process.args[0]} was stopped while it read the file; try again")
    return status


def _answer(program: str, path: str, *output: str) -> bytes:
    with _start(program, path, *output) as process:
        try:
            answer = bytes(process.communicate(timeout=60)[0])
        except subprocess.TimeoutExpired:
            raise damaged("ffmpeg cannot make sense of it") from None
        _status(process)
    return answer


def _packets(path: str, rate: int, *output: str) -> Generator[Packet, None, None]:
    """Yields the packets that ffmpeg would write with these options, as it comes to them."""
    with _start("ffmpeg", path, *output, "-f", "framecrc", "-") as process:
        tick = 1.0
        for line in map(bytes.decode, process.stdout):
            if line.startswith("#tb"):
                tick = float(rate * Fraction(line.split()[-1]))
            elif len(fields := line.split(",")) > 5 and not line.startswith("#"):
                yield Packet(round(int(fields[2]) * tick), round(int(fields[3]) * tick), int(fields[4]))
        _status(process)


class Probe:
    """What ffprobe says of one of a file's audio streams, counted from 0."""

    def __init__(self, path: str, stream: int = 0) -> None:
        question = ["-show_format", "-show_streams", "-of", "json=string_validation=ignore"]
        answer = _answer("ffprobe", path, *question)
        found = json.loads(answer.decode(errors="surrogateescape") or "{}", strict=False)
        audio = [each for each in found.get("streams", []) if each.get("codec_type") == "audio"]
        if not audio:
            with open(path, "rb") as file:
                raise damaged("its index is missing") if is_mp4_with_no_index(file) else NotAudio
        if stream >= len(audio):
            raise Unreadable(f"it has {len(audio)} audio streams; give another file")
        self._path, self._file, self._stream = path, found["format"], audio[stream]
        self._pictures = [each["index"] for each in found["streams"] if each["disposition"]["attached_pic"]]
        is_alone = len(found["streams"]) == len(self._pictures) + 1
        self.seconds = float(self._stream.get("duration") or (is_alone and self._file.get("duration")) or 0)
        self.container = self._file["format_name"].partition(",")[0]
        self._rate = int(self._stream.get("sample_rate") or 0) or 1
        self.is_guess = not (self.seconds and self._is_stated())
        self.may_have_gaps = self.container in TIMED.split(",")
        self.slack = (2 if self.container in EXACT.split(",") else PADDING) / self._rate

    def _is_stated(self) -> bool:
        with open(self._path, "rb") as file:
            if self.container == "wav":
                return not is_unknown_length(int.from_bytes(file.read(8)[4:], "little"))
            if self.container != "mp3":
                return self.container in STATED.split(",")
            length = mp3.stated_length(file)
        # ffprobe sets the header aside when more files have been joined on.
        samples = length.frames * mp3.frame_samples(self._rate) if length else 0
        return samples > 0 and abs(samples - self.seconds * self._rate) < PADDING

    def has_its_ending(self) -> bool:
        """Whether the last sound that decodes is where the file says it ends. This reads the file again."""
        if self.container == "mp3":  # its frames carry no times
            with open(self._path, "rb") as file:
                return mp3.reaches_its_stated_end(file)
        question = ["-show_entries", "frame=best_effort_timestamp_time,nb_samples", "-of", "csv"]
        stream = ["-select_streams", str(self._stream["index"])]
        with _start("ffprobe", self._path, *stream, *question) as frames:
            last = deque((line for line in frames.stdout if line.startswith(b"frame,")), maxlen=1)
            _status(frames)
        try:
            start, samples = map(float, last[0].split(b",")[1:3])
        except (IndexError, ValueError):
            return False
        return start + samples / self._rate >= self.seconds - self.slack

    def gaps(self, decoded: Iterator[Packet], rate: int) -> Iterator[Gap]:
        """Returns the gaps between the packets that decode."""
        if self.container not in UNTIMED.split(","):
            return gaps_in(decoded, rate)
        with open(self._path, "rb") as file:
            stated = None if self.is_guess else mp3.stated_length(file)
        packets = list(_packets(self._path, rate, "-map", f"0:{self._stream['index']}", "-c", "copy"))
        return by_their_bytes(gaps_in(decoded, rate), packets, stated.frames if stated else None)

    def complete(self, known: Metadata) -> Metadata:
        """tinytag knows fewer containers, and loses what is not in the encoding that it expects."""
        named = [*self._file.get("tags", {}).items(), *self._stream.get("tags", {}).items()]
        texts = {name.lower(): [as_text(text.encode(errors="surrogateescape"))] for name, text in named[::-1]}
        tags = chosen(texts) | {name: text for name, text in known.tags.items() if "\ufffd" not in text}
        if known.cover or not self._pictures:
            return Metadata(tags, known.cover)
        picture = ["-map", f"0:{self._pictures[0]}", "-c", "copy", "-frames:v", "1", "-f", "image2pipe", "-"]
        return Metadata(tags, _answer("ffmpeg", self._path, *picture))


@contextmanager
def decode(
    path: str, stream: int, known: Metadata, warn: Callable[[str], None], fills: bool = True
) -> Iterator[Reader]:
    with open(path, "rb") as file:
        links = ogg.links(file) if file.read(4) == b"OggS" else []
    mender = Mender(fills)
    if len(links) < 2:
        with _decode(path, stream, known, mender, warn) as reader:
            yield reader
        return

    # Each version of ffmpeg loses something else where links meet, so it is given one at a time.
    def blocks() -> Generator[Audio, None, None]:
        yield from first.blocks
        form, before = ["-ar", str(first.sample_rate), "-ac", str(first.channels)], mender
        for link in links[1:]:
            before = Mender(fills, before.frames)
            with _copied(path, link) as copy, _decode(copy, stream, known, before, warn, *form) as later:
                yield from later.blocks
            first.silences.extend(later.silences)

    with (
        _copied(path, links[0]) as copy,
        _decode(copy, stream, known, mender, warn) as first,
        closing(blocks()) as joined,
    ):
        guess = (first.guessed_frames or 0) * links[-1].stop // len(links[0])
        yield replace(first, blocks=joined, frames=None, guessed_frames=guess)


@contextmanager
def _copied(path: str, part: range) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        with open(path, "rb") as file, Path(folder, "part").open("wb") as copy:
            file.seek(part.start)
            copy.writelines(file.read(min(1 << 20, part.stop - at)) for at in part[:: 1 << 20])
        yield copy.name


@contextmanager
def _decode(
    path: str, stream: int, known: Metadata, mender: Mender, warn: Callable[[str], None], *form: str
) -> Iterator[Reader]:
    output = ["-map", f"0:a:{stream}", "-map_metadata", "-1", *form, "-c:a", "pcm_f32le"]
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile())
        process = stack.enter_context(_start("ffmpeg", path, *output, "-f", "wav", "-", stderr=log))
        probe = Probe(path, stream)
        if not is_wav(process.stdout.read(12)):
            _status(process)
            raise Unreadable("ffmpeg cannot decode it; copy it again, or install a newer ffmpeg")
        reader = read_wav(process.stdout, None)
        rate, first = reader.sample_rate, mender.frames
        frames = round(probe.seconds * rate)

        def blocks() -> Iterator[Audio]:
            met_errors = False
            for block in reader.blocks:
                # An error is logged before the sound that follows it. Only then is the file decoded twice.
                if not met_errors and (met_errors := os.fstat(log.fileno()).st_size > 0):
                    decoded = stack.enter_context(closing(_packets(path, rate, *output)))
                    mender.follow(probe.gaps(decoded, rate))
                most = mender.frames + LONGEST_GAP_SECONDS * rate if probe.is_guess else first + frames
                yield from mender.mended(block, most)
            gave_up, met_errors = _status(process), os.fstat(log.fileno()).st_size > 0
            missing = probe.seconds - (mender.frames - first) / rate
            # Where no count can show a loss, all that is known is whether the decoder stumbled.
            may_be_lost = met_errors or not probe.may_have_gaps
            is_short = not probe.is_guess and missing > probe.slack and may_be_lost
            if is_short and not probe.has_its_ending():
                raise cut_short()
            if gave_up:
                raise damaged("ffmpeg gave up on it")
            if mender.filled:
                warn(_silences(mender.filled, rate))
            if is_short or (probe.is_guess and met_errors and not mender.filled):
                lost = f"{missing:.2g} s" if is_short else "some"
                warn(f"is damaged in places, so {lost} of its sound may be left out")

        metadata = replace(probe.complete(known), speakers=reader.metadata.speakers)
        stated = None if probe.is_guess else frames
        yield Reader(reader.sample_rate, reader.channels, blocks(), stated, metadata, frames, mender.filled)


def _silences(filled: list[range], rate: int) -> str:
    places = list(dict.fromkeys(clock(each.start / rate) for each in filled))
    where = ", ".join(places[:5]) + f" and {len(places) - 5} more places" * (len(places) > 5)
    return f"is damaged at {where}, so {sum(map(len, filled)) / rate:.2f} s of it is silent; copy it again"
