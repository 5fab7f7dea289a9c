"""Musical keys, in the three ways that DJs write them: `Am`, Camelot's `8A`, and Open Key's `1m`."""

import re
from functools import lru_cache
from typing import NamedTuple

TONICS = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
MINOR_TONICS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
WHEEL = re.compile(r"0?(1[0-2]|[1-9]) ?([abdm])")
_NAME = re.compile(r"([a-g]) ?(#|\u266f|sharp|b|\u266d|flat)? ?(?:(m|min|minor)|maj|major)?")
_SHARPS = dict.fromkeys(("#", "\u266f", "sharp"), 1) | dict.fromkeys(("b", "\u266d", "flat"), -1)
FIFTH, RELATIVE = 7, 3  # semitones; the second is from a minor key up to its major
CAMELOT_C, OPEN_KEY_C = 8, 1  # the number of C major on each wheel


class Key(NamedTuple):
    tonic: int
    """In semitones over C."""
    is_minor: bool

    @property
    def name(self) -> str:
        return f"{MINOR_TONICS[self.tonic]}m" if self.is_minor else TONICS[self.tonic]

    def number(self, of_c: int = CAMELOT_C) -> int:
        """Returns its place on a wheel, where neighbours mix well."""
        return (FIFTH * (self.tonic + RELATIVE * self.is_minor) + of_c - 1) % 12 + 1


def _number_of_c(letter: str) -> int:
    return CAMELOT_C if letter in "ab" else OPEN_KEY_C


@lru_cache(1024)
def key_in(text: str) -> Key | None:
    """Reads a tag or a search. Of a tag such as `8A - Am`, it takes the first."""
    first = re.split(r"/| - | \(", text.strip().lower())[0].strip()
    if wheel := WHEEL.fullmatch(first):
        is_minor = wheel[2] in "am"
        return Key((FIFTH * (int(wheel[1]) - _number_of_c(wheel[2])) - RELATIVE * is_minor) % 12, is_minor)
    if name := _NAME.fullmatch(first):
        return Key((TONICS.index(name[1].upper()) + _SHARPS.get(name[2], 0)) % 12, bool(name[3]))
    return None


def transposed(text: str, semitones: int) -> str:
    """Returns a key that is shifted, and written in the same way. Other text gets the shift after it."""
    if not (text and semitones % 12):
        return text
    if not (key := key_in(text)):
        return f"{text} {semitones:+}"
    key = Key((key.tonic + semitones) % 12, key.is_minor)
    if wheel := WHEEL.match(text.strip().lower()):
        return f"{key.number(_number_of_c(wheel[2]))}{text.strip()[wheel.end() - 1]}"
    return key.name
