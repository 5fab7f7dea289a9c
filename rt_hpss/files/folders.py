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
from .formats import AUDIO, NotAudio, Unreadable, ffmpeg
from .formats.mp3 import is_mp3
from .own_stems import stem_files

# Asking ffprobe about each of these would slow a library down.
COMPANIONS = re.compile(
    r"\.(jpe?g|png|gif|bmp|webp|txt|log|cue|nfo|pdf|m3u8?|pls|lrc|asd|ini|db|sfv|md5|xml|json)$"
)
SYSTEM_FILE = re.compile(r"\._.*|\.DS_Store|\.[0-9a-f]{12}\.\d+\.(partial|lock)")
# Such as .Trash-1000, but not a band like .38 Special.
SYSTEM_FOLDER = re.compile(
    r"\.[a-z_][\w.-]*|\$recycle\.bin|recycler|system volume information", re.IGNORECASE
)
MOST_FILES, MOST_DEPTH, MOST_NAMED = 250_000, 64, 8


@dataclass(frozen=True)
class Song:
    path: Path
    depth: int = 0
    """How many folders lie between it and the folder that was given."""


class Search:
    """It enters no folder twice, and `avoid` only if that is the one asked for."""

    def __init__(self, complain: Callable[[UserError], None], avoid: Path | None = None) -> None:
        self.complain, self._seen = complain, {os.path.realpath(avoid)} if avoid else set[str]()
        self._left_out: dict[str, list[str]] = defaultdict(list)

    def songs_in(self, folder: Path, depth: int = 0, join_stems: bool = False) -> Iterator[Song]:
        """With `join_stems`, a folder of one song's stems is itself a song."""
        self._seen.add(os.path.realpath(folder))  # links may lead in a circle
        try:
            paths = sorted(folder.iterdir(), key=lambda path: path.name)
        except OSError as error:
            self.complain(UserError(f"cannot read {folder}: {error.strerror}; check its rights"))
            return
        if join_stems and stem_files(folder, paths):
            yield Song(folder, depth)
            return
        for path in paths:
            if not os.path.isdir(path):
                if reason := _why_no_song(path):
                    self.leave_out(path.name, reason)
                else:
                    yield Song(path, depth)
            elif SYSTEM_FOLDER.fullmatch(path.name):
                for _, _, names in os.walk(path):
                    self._left_out["in hidden folders"] += [path.name] * len(names)
            elif depth >= MOST_DEPTH:
                self.complain(UserError(f"{path} lies over {MOST_DEPTH} folders deep; move it up"))
            elif os.path.realpath(path) not in self._seen:
                yield from self.songs_in(path, depth + 1, join_stems)

    def leave_out(self, name: str, reason: str) -> None:
        self._left_out[reason].append(name)

    def summary(self) -> str:
        """Empty if nothing was left out. Tracks go by their names, and many other files by their kinds."""
        reasons = []
        for reason, every in self._left_out.items():
            names = sorted(set(every))
            if len(names) > 3 and not any(AUDIO.search(name.lower()) for name in names):
                names = sorted({os.path.splitext(name)[1].lower() or name for name in names})
            named = ", ".join(name[:100] for name in names[:MOST_NAMED]) + ", ..." * (len(names) > MOST_NAMED)
            reasons += [f"{len(every)} {reason} ({named})"] * bool(every)
        count = sum(map(len, self._left_out.values()))
        return f"left out {count} file{'s' * (count > 1)}: {', '.join(reasons)}" if count else ""


def check_size(folder: Path) -> None:
    """Only names are read, so a whole disk is refused long before it could be searched."""
    count, waiting, seen = 0, [os.fspath(folder)], set[str]()
    while waiting:
        if (real := os.path.realpath(waiting.pop())) in seen:
            continue
        seen.add(real)
        with suppress(OSError), os.scandir(real) as entries:
            for entry in entries:
                if (count := count + 1) > MOST_FILES:
                    raise UserError(
                        f"{folder} holds over {MOST_FILES:,} files; give the folders that you need"
                    )
                if entry.is_dir() and not SYSTEM_FOLDER.fullmatch(entry.name):
                    waiting.append(entry.path)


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
