"""What each audio file format needs, and what its readers share."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ...core.samples import Audio

# A file named so is tried whatever it holds, so that a broken song is reported and not passed over.
AUDIO = re.compile(
    r"\.(wave?|bwf|rf64|w64|aif[fc]?|caf|au|flac|og[ga]|opus|spx|mp[123]|m4[abr]|aac|alac|stem\.mp4|wma|wv|ape"
    r"|tta|tak|mpc|shn|mka|weba|e?ac3|dts|thd|mlp|dsf|dff|amr)$"
)
PLAYLISTS = (".m3u", ".m3u8", ".pls")
# Players and DJ programs write these too.
OTHER_LISTS = (
    ".xspf", ".jspf", ".cue", ".wpl", ".zpl", ".asx", ".wax", ".b4s", ".fpl", ".aimppl4", ".smil",
    ".xml", ".nml", ".crate", ".vdjfolder", ".csv", ".txt",
)  # fmt: skip


@dataclass(frozen=True)
class Metadata:
    """What an output takes over from its input."""

    tags: Mapping[str, str] = field(default_factory=dict)
    """By the names in `tags.FIELDS`."""
    cover: bytes = b""
    speakers: int = 0
    """WAV's channel mask, or 0 for the usual ones."""


@dataclass(frozen=True)
class Reader:
    sample_rate: int
    channels: int
    blocks: Iterator[Audio]
    """Contiguous float32, shaped (frames, channels), with the channels in WAV's order."""
    frames: int | None = None
    """About how many will come, if the file says."""
    metadata: Metadata = Metadata()
    guessed_frames: int | None = None
    """From the bit rate, so good only for showing progress."""
    silences: list[range] = field(default_factory=list)
    """The frames that stand in for damaged sound. The list is whole once all the blocks have been taken."""


class Unreadable(Exception):
    """A file's fault, as `cause; cure`. Whoever knows the file's name adds it."""


def cut_short() -> Unreadable:
    return Unreadable("it is cut short; copy or download it again")


def damaged(cause: str) -> Unreadable:
    return Unreadable(f"it is damaged ({cause}); copy or export it again")


class NotAudio(Unreadable):
    def __init__(self) -> None:
        super().__init__("it is not audio of a known kind; give an audio file, or a video with sound")
