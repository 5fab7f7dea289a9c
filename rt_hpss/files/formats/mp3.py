"""MP3, which libsndfile reads whole only from a pipe.

Given a file with no length header, it guesses the length from the first frame's bit rate and stops there.
"""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO

from . import Reader, cut_short, not_audio, read_at, sndfile

SEARCH_BYTES = 1 << 16  # of padding or junk ahead of the first frame
# Layer III's kilobits a second, by the index in a frame's header.
MPEG1_BIT_RATES = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
MPEG2_BIT_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)


def after_id3(file: IO[bytes]) -> int:
    """Where the tags at the start of a file end."""
    place = 0
    while len(head := read_at(file, 10, place)) == 10 and head.startswith(b"ID3"):
        length = sum((byte & 0x7F) << 7 * index for index, byte in enumerate(head[:5:-1]))
        place += length + (20 if head[5] & 0x10 else 10)
    return place


def frame_length(head: bytes) -> int:
    """In bytes, or 0 if `head` does not start a Layer III frame."""
    if len(head) < 4 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return 0
    version, rate_index = head[1] >> 3 & 3, head[2] >> 2 & 3
    kilobits = (MPEG1_BIT_RATES if version == 3 else MPEG2_BIT_RATES)[head[2] >> 4]
    if version == 1 or rate_index == 3 or not kilobits:
        return 0
    sample_rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    return (144_000 if version == 3 else 72_000) * kilobits // sample_rate + (head[2] >> 1 & 1)


def first_frame(file: IO[bytes]) -> int | None:
    """Where a run of frames starts. One header alone could be chance."""
    start = after_id3(file)
    data = read_at(file, SEARCH_BYTES, start)
    if (length := frame_length(data)) and len(data) < 4 * length:  # too short to hold a run
        return start
    places = (match.start() for match in re.finditer(b"\xff", data))
    return next((start + at for at in places if _is_run(data, at)), None)


@contextmanager
def decode_mp3(file: IO[bytes], size: int) -> Iterator[Reader]:
    if (start := first_frame(file)) is None:
        raise cut_short() if after_id3(file) > size else not_audio()
    start = _past_wrong_length_header(file, start)
    outlet, inlet = os.pipe()

    def feed() -> None:
        with suppress(OSError), open(inlet, "wb") as pipe:
            for frames in _frames(file, start):
                pipe.write(frames)

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    try:
        with sndfile.decode(outlet, slack=1152) as reader:  # some encoders count the length header too
            count = reader.frames or _count_frames(file, start) * (
                1152 if reader.sample_rate > 24000 else 576
            )
            yield replace(reader, frames=count)
    finally:
        os.close(outlet)
        feeder.join()


def _count_frames(file: IO[bytes], start: int) -> int:
    return sum(1 for _ in _frames(file, start))


def _frames(file: IO[bytes], place: int) -> Iterator[bytes]:
    """Whole frames alone. In a pipe, the decoder would fail on a tag's picture or on half a frame."""
    data, at, in_step = b"", 0, True
    while True:
        if len(data) - at < 8192:
            place += at
            data, at = read_at(file, 1 << 18, place), 0
        length = frame_length(data[at : at + 4])
        if length and (in_step or _is_run(data, at)):
            if at + length > len(data):
                return
            yield data[at : at + length]
            at, in_step = at + length, True
        elif at >= len(data):
            return
        else:
            found = data.find(b"\xff", at + 1)
            at, in_step = len(data) if found < 0 else found, False


def _is_run(data: bytes, at: int) -> bool:
    for _ in range(4):
        if not (length := frame_length(data[at : at + 4])):
            return False
        at += length
    return True


def _past_wrong_length_header(file: IO[bytes], start: int) -> int:
    """Files joined end to end keep the first one's length header, at which the decoder would stop."""
    frame = read_at(file, 64, start)
    if header := re.search(b"(?:Xing|Info)\0\0\0[\x01\x03\x05\x07\x09\x0b\x0d\x0f](....)", frame, re.DOTALL):
        promised = int.from_bytes(header[1])
        if _count_frames(file, start) > promised + 4:
            return start + frame_length(frame)
    return start
