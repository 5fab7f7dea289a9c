"""An MP3's frames, what it says of its length, and decoding without ffmpeg.

From a file, libsndfile guesses the length and stops there, so it is fed by a pipe.
"""

import math
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import IO

from . import NotAudio, Reader, Unreadable, sndfile

# Layer III's kilobits a second, by the index in a frame's header.
MPEG1_BIT_RATES = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
MPEG2_BIT_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
LONGEST_FRAME = 1441  # bytes
MPEG1 = 0x18  # the version's bits in a header's second byte


def _frame_length(head: bytes) -> int:
    """In bytes, or 0 if `head` does not start a Layer III frame."""
    if len(head) < 4 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return 0
    version, rate_index = head[1] >> 3 & 3, head[2] >> 2 & 3
    kilobits = (MPEG1_BIT_RATES if version == 3 else MPEG2_BIT_RATES)[head[2] >> 4]
    if version == 1 or rate_index == 3 or not kilobits:
        return 0
    sample_rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    return (144_000 if version == 3 else 72_000) * kilobits // sample_rate + (head[2] >> 1 & 1)


def _frames(file: IO[bytes], most_junk: float = math.inf) -> Iterator[bytes]:
    """Whole frames alone: in a pipe, the decoder would fail on a tag's picture or on half a frame.

    A header could be chance, so after anything else it takes a run of four to count.
    """
    file.seek(0)
    run, needed = list[bytes](), 1
    while len(head := file.read(4)) == 4 and most_junk > 0:
        if head.startswith(b"ID3") and needed == 1:
            file.seek(sum(byte % 128 << 7 * i for i, byte in enumerate(file.read(6)[:1:-1])), os.SEEK_CUR)
        elif (length := _frame_length(head)) and len(body := file.read(length - 4)) == length - 4:
            run.append(head + body)
            if len(run) >= needed:
                yield from run
                run, needed = [], 1
        elif not length:
            place = file.seek(-3 - sum(map(len, run)), os.SEEK_CUR)
            most_junk -= file.seek(place + len(file.read(4096).partition(b"\xff")[0])) - place + 1
            run, needed = [], 4


def is_mp3(file: IO[bytes]) -> bool:
    """Frames, after little but tags, and not inside a container that may hold others between them."""
    file.seek(0)
    is_contained = re.match(b"RIF|RF64|riff|FORM|fLaC|OggS|caff|.snd|....ftyp|\x1aE", file.read(8), re.DOTALL)
    return not is_contained and any(_frames(file, 1 << 16))


@dataclass(frozen=True)
class Length:
    frames: int
    size: int
    """In bytes, from the start of the frame that says so. 0 if it does not."""


def _length_in(frame: bytes) -> Length | None:
    if frame[36:40] == b"VBRI":
        return Length(int.from_bytes(frame[50:54]), int.from_bytes(frame[46:50]))
    if found := re.search(b"(?:Xing|Info)\0\0\0(.)(....)(....)", frame[:64], re.DOTALL):
        flags, frames, size = map(int.from_bytes, found.groups())
        return Length(frames, size if flags & 2 else 0) if flags & 1 else None
    return None


def frame_samples(sample_rate: int) -> int:
    return 1152 if sample_rate > 24000 else 576


def stated_length(file: IO[bytes]) -> Length | None:
    return _length_in(next(_frames(file, 1 << 16), b""))


def is_as_long_as_stated(file: IO[bytes]) -> bool:
    """Whether it has just the frames that its header counts."""
    return bool((length := stated_length(file)) and sum(1 for _ in _frames(file)) == length.frames + 1)


def reaches_its_stated_end(file: IO[bytes]) -> bool:
    """Whether its last frame lies where its header says, whatever has become of those before."""
    frames = _frames(file)
    first, end = next(frames, b""), file.tell()
    start, length = end - len(first), _length_in(first)
    for _ in frames:
        end = file.tell()
    return bool(length and length.size and end + LONGEST_FRAME >= start + length.size)


@contextmanager
def decode(file: IO[bytes]) -> Iterator[Reader]:
    if not is_mp3(file):
        raise NotAudio
    forms = [(frame[1] & 0x18, frame[2] & 0xC, frame[3] >= 0xC0) for frame in _frames(file)]
    if len(set(forms[1:])) > 1:
        raise Unreadable("its rate or channels change part-way; convert it to WAV or FLAC")
    frames = _frames(file)
    first = next(frames)
    stated, has_header = _length_in(first), bool(re.search(b"(Xing|Info)\0\0\0|VBRI", first[:64]))
    # The decoder would play a VBRI header, and would stop at the length header of the first of joined files.
    if has_header and (not stated or first[36:40] == b"VBRI" or len(forms) > stated.frames + 4):
        first = b""
    most = (len(forms) - has_header) * (1152 if forms[0][0] == MPEG1 else 576)
    outlet, inlet = os.pipe()

    def feed() -> None:
        with suppress(OSError), open(inlet, "wb") as pipe:
            pipe.write(first)
            pipe.writelines(frames)

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    try:
        # Some encoders count the header among the frames.
        with open(outlet, "rb") as pipe, sndfile.decode(pipe, slack=1152, most=most) as reader:
            yield replace(reader, frames=most)
    finally:
        feeder.join()
