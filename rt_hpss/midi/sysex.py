"""The SysEx that a mapping sends to its controller: once it is connected, and again and again."""

import re
from dataclasses import dataclass
from typing import Any

from ..core.parameters import Parameter
from ..errors import UserError
from ..session.settings import Document

SYSEX_SETTINGS = AT_START, REPEATED, SECONDS = "sysex_at_start", "sysex_repeated", "sysex_seconds"
PERIOD = Parameter(SECONDS, 0.05, 60, 1, "s", "")


@dataclass(frozen=True)
class SysEx:
    at_start: list[list[int]]
    repeated: list[list[int]]
    seconds: float


def _messages(value: Any) -> list[list[int]]:
    digits = re.sub(
        r"0x|[\s,]", "", " ".join(map(str, value if isinstance(value, list) else [value])).lower()
    )
    if not re.fullmatch(r"(f0([0-7][0-9a-f])+f7)*", digits):
        raise UserError(
            'this is not SysEx; write bytes under 80 in hex between F0 and F7, as in "F0 7E 01 F7"'
        )
    return [[*message, 0xF7] for message in bytes.fromhex(digits).split(b"\xf7")[:-1]]


def sysex_in(document: Document) -> SysEx:
    found: dict[str, Any] = {AT_START: [], REPEATED: [], SECONDS: PERIOD.default}
    for name in found.keys() & document.settings.keys():
        key, value = document.settings[name]
        with document.blaming(key):
            found[name] = PERIOD.parse(value) if name == SECONDS else _messages(value)
    return SysEx(*found.values())
