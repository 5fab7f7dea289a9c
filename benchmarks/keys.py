"""The analyser's key, on the corpus's MIDI songs that state one. It needs the `fluidsynth` command.

Many files state C major only because that is their editor's default, so those are counted apart.
"""

import argparse
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import mido

from rt_hpss.core.text import table_lines
from rt_hpss.decks.analysis.analyser import analyse
from rt_hpss.decks.analysis.keys import key_in
from rt_hpss.decks.track import Track
from rt_hpss.learning.corpus.ensembles import MIDI_PACKAGES
from rt_hpss.learning.corpus.packages import unpack


def stated_key(song):
    with suppress(mido.KeySignatureError):
        keys = {x.key for track in mido.MidiFile(song, clip=True).tracks for x in track if hasattr(x, "key")}
        return key_in(keys.pop()) if len(keys) == 1 else None


def found_key(song, font):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "song.wav")
        subprocess.run(["fluidsynth", "-niq", "-R0", "-C0", "-r22050", "-F", path, font, song], check=True)
        with closing(Track(path, print)) as track:
            track.wait()
            return key_in(analyse(track.samples).key)


def row(name, pairs):
    right = sum(found == stated for stated, found in pairs)
    near = sum(bool(found) and found.number() == stated.number() for stated, found in pairs) - right
    unsure = sum(not found for _, found in pairs)
    return [name, *map(str, (len(pairs), right, near, unsure, len(pairs) - right - near - unsure))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="where Debian's packages are unpacked")
    sources = parser.parse_args().sources
    font = next(unpack("timgm6mb-soundfont", sources).rglob("*.sf2"))
    songs = (song for package in MIDI_PACKAGES for song in sorted(unpack(package, sources).rglob("*.mid")))
    pairs = [(stated, found_key(song, font)) for song in songs if (stated := stated_key(song))]
    rows = (
        row("C major", [pair for pair in pairs if pair[0].name == "C"]),
        row("Another key", [pair for pair in pairs if pair[0].name != "C"]),
    )
    print(*table_lines(["States", "Songs", "Right", "Its relative", "Unsure", "Wrong"], rows), sep="\n")


if __name__ == "__main__":
    main()
