"""Reads a standard MIDI file.

mido refuses a whole file for one odd event, and loses the time before a meta event that it does not know.
"""

import struct
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from pathlib import Path

from ..core.documents import read_up_to
from ..errors import UserError

HEADER, TRACK = b"MThd", b"MTrk"
SYSEX, ESCAPE, META = 0xF0, 0xF7, 0xFF
TEMPO, END_OF_TRACK = b"\xff\x51", b"\xff\x2f"
MOST_BYTES = 4_000_000
# The data bytes that follow each status byte. Any other has none.
DATA_BYTES = dict.fromkeys([*range(0x80, 0xF0), 0xF2], 2) | dict.fromkeys([*range(0xC0, 0xE0), 0xF1, 0xF3], 1)


def is_midi_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return (start := file.read(12)).startswith(HEADER) or _is_riff(start)
    except OSError:
        return False


def timed_messages(path: Path) -> Iterator[tuple[float, bytes]]:
    """Yields every track's messages in order, with their times in seconds. Meta events lose their length."""
    division, ticked = _read(path)
    frames_a_second = 30000 / 1001 if division >> 8 == -29 else -(division >> 8)  # for SMPTE time
    tick_seconds = 0.5 / division if division > 0 else 1 / (frames_a_second * (division & 0xFF))
    seconds, last = 0.0, 0
    for tick, message in sorted(ticked, key=lambda pair: pair[0]):
        seconds, last = seconds + (tick - last) * tick_seconds, tick
        if (beat := beat_seconds(message)) and division > 0:
            tick_seconds = beat / division
        yield seconds, message


def beat_seconds(message: bytes) -> float:
    """Returns the length of a beat that a tempo event sets, or 0 for any other message."""
    return int.from_bytes(message[2:5]) / 1e6 if message.startswith(TEMPO) else 0


def _is_riff(data: bytes) -> bool:
    return data[:4] + data[8:12] == b"RIFFRMID"


def _read(path: Path) -> tuple[int, list[tuple[int, bytes]]]:
    """Returns the file's division of time, and every message with its tick."""
    if len(data := read_up_to(path, MOST_BYTES)) > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES // 10**6} MB; export only the tracks with the moves")
    file = BytesIO(data[data.find(HEADER) :] if _is_riff(data) else data)
    try:
        kind, count, division = struct.unpack_from(">HHh", next(_chunks(file, HEADER)))
        ticked = [each for track in islice(_chunks(file, TRACK), count) for each in _messages(track)]
    except (EOFError, struct.error):
        division = 0
    if not (division > 0 or division & 0xFF):
        raise UserError(f"{path} is cut short, or is not a standard MIDI file; export it again")
    if kind not in (0, 1):
        raise UserError(f"{path} is a MIDI file of type {kind}; export it as type 0 or 1")
    return division, ticked


def _take(file: BytesIO, count: int) -> bytes:
    if len(data := file.read(count)) < count:
        raise EOFError
    return data


def _chunks(file: BytesIO, wanted: bytes) -> Iterator[bytes]:
    """Yields the chunks of one kind. The standard says to skip those that are not known."""
    while True:
        name, length = struct.unpack(">4sI", _take(file, 8))
        body = _take(file, length)
        if name == wanted:
            yield body


def _number(file: BytesIO) -> int:
    """Reads a variable-length quantity, which has at most four bytes."""
    number = 0
    for _ in range(4):
        number = number << 7 | (byte := _take(file, 1)[0]) & 0x7F
        if byte < 0x80:
            return number
    raise EOFError


def _messages(track: bytes) -> Iterator[tuple[int, bytes]]:
    file, tick, running, message = BytesIO(track), 0, 0, b""
    while file.tell() < len(track) and not message.startswith(END_OF_TRACK):
        tick += _number(file)
        if (status := _take(file, 1)[0]) < 0x80:
            if not (status := running):
                raise EOFError
            file.seek(file.tell() - 1)
        if status == ESCAPE:  # It holds any bytes, to be sent as they are.
            message = _take(file, _number(file))
        elif status in (SYSEX, META):
            message = bytes([status]) + _take(file, status == META) + _take(file, _number(file))
        else:
            running = status if status < SYSEX else running
            # Some programs write 128 for the highest value.
            message = bytes([status, *(min(byte, 127) for byte in _take(file, DATA_BYTES.get(status, 0)))])
        yield tick, message
