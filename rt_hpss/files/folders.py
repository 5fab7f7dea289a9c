"""Finds the songs in folders, and keeps count of all that it leaves out."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import soundfile

from ..errors import UserError
from .formats import NotAudio, Unreadable, ffmpeg
from .formats.mp3 import is_mp3

# A file named so is tried whatever it holds, so that a broken song is reported and not passed over.
AUDIO = re.compile(
    r"\.(wave?|bwf|rf64|w64|aif[fc]?|caf|au|flac|og[ga]|opus|spx|mp[123]|m4[abr]|aac|alac|stem\.mp4|wma|wv|ape"
    r"|tta|tak|mpc|shn|mka|weba|e?ac3|dts|thd|mlp|dsf|dff|amr)$"
)
# Asking ffprobe about each of these would slow a library down.
COMPANIONS = re.compile(
    r"\.(jpe?g|png|gif|bmp|webp|txt|log|cue|nfo|pdf|m3u8?|pls|lrc|asd|ini|db|sfv|md5|xml|json)$"
)
SYSTEM_FILE = re.compile(r"\._.*|\.DS_Store|\.[0-9a-f]{12}\.\d+\.(partial|lock)")
SYSTEM_FOLDER = re.compile(r"\.[A-Za-z_][\w.-]*")  # such as .Trash-1000, but not a band like .38 Special


@dataclass(frozen=True)
class Song:
    path: Path
    depth: int = 0
    """How many folders lie between it and the folder that was given."""


class Search:
    """It enters no folder twice, and `avoid` only if that is the one asked for."""

    def __init__(self, complain: Callable[[UserError], None], avoid: Path | None = None) -> None:
        self.complain, self._seen = complain, {os.path.realpath(avoid)} if avoid else set[str]()
        self._left_out: dict[str, list[Path]] = defaultdict(list)

    def songs_in(self, folder: Path, depth: int = 0) -> Iterator[Song]:
        self._seen.add(os.path.realpath(folder))  # links may lead in a circle
        try:
            paths = sorted(folder.iterdir(), key=lambda path: path.name)
        except OSError as error:
            self.complain(UserError(f"cannot read {folder}: {error.strerror}; check its rights"))
            return
        for path in paths:
            if not os.path.isdir(path):
                if reason := _why_no_song(path):
                    self.leave_out(path, reason)
                else:
                    yield Song(path, depth)
            elif SYSTEM_FOLDER.fullmatch(path.name):
                for _, _, names in os.walk(path):
                    self._left_out["in hidden folders"] += [path] * len(names)
            elif os.path.realpath(path) not in self._seen:
                yield from self.songs_in(path, depth + 1)

    def leave_out(self, path: Path, reason: str) -> None:
        self._left_out[reason].append(path)

    def summary(self) -> str:
        """Empty if nothing was left out."""
        reasons = []
        for reason, paths in self._left_out.items():
            names = sorted({path.name for path in paths})
            names = names if len(names) <= 3 else sorted({path.suffix.lower() or path.name for path in paths})
            reasons += [f"{len(paths)} {reason} ({', '.join(names[:8])}{', ...' * (len(names) > 8)})"] * bool(
                paths
            )
        count = sum(map(len, self._left_out.values()))
        return f"left out {count} file{'s' * (count > 1)}: {', '.join(reasons)}" if count else ""


def _why_no_song(path: Path) -> str | None:
    name = path.name.lower()
    if SYSTEM_FILE.fullmatch(path.name):
        return "that programs keep for themselves"
    if not os.path.isfile(path):  # a dead link is reported, and a pipe might never open
        return None if AUDIO.search(name) and not os.path.exists(path) else "of a special kind"
    if AUDIO.search(name):
        return None
    try:
        with path.open("rb") as file:
            if not COMPANIONS.search(name) and is_mp3(file):
                return None
        with suppress(soundfile.LibsndfileError), path.open("rb") as file:
            soundfile.SoundFile(os.dup(file.fileno())).close()
            return None
        if COMPANIONS.search(name):
            raise NotAudio
        if not ffmpeg.installed():
            return "of an unknown kind, which installing ffmpeg may help to read"
        ffmpeg.Probe(os.path.realpath(path))
    except NotAudio:
        return "with no audio"
    except (OSError, Unreadable):
        pass  # reading it will say what is wrong
    return None
