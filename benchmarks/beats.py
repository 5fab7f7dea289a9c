"""Tempo and beats beside librosa's `beat_track`, on music that states its tempo.

CORPUS is the training corpus, whose LMMS projects start on a downbeat.
RECORDINGS holds loops with a tempo in their names, such as `126bpm`.
"""

import argparse
import tempfile
from pathlib import Path

import librosa
import mir_eval
import numpy as np
import soundfile

from rt_hpss.decks.analysis.analyser import analyse
from rt_hpss.decks.track import Track
from rt_hpss.learning.corpus import collection, projects


def projects_in(corpus: Path, sources: Path):
    for folder in sorted(corpus.glob("*/songs/*")):
        (drums, rate), (rest, _) = (soundfile.read(folder / f"{stem}.wav") for stem in ("drums", "rest"))
        length = min(len(drums), len(rest))
        yield drums[:length] + rest[:length], rate, projects._bpm(folder.name, sources)


def loops_in(recordings: Path, every: int):
    loops = [loop for loop in map(collection._loop, collection._files(recordings / "drums")) if loop.bpm]
    return ((*soundfile.read(loop.path, always_2d=True), loop.bpm) for loop in loops[::every])


def scores(audio, rate, bpm):
    """For us and then for librosa: whether the tempo is right, and the beats' F-measure."""
    seconds = len(audio) / rate
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "track.wav"), audio, rate, "FLOAT")
        (track := Track(path, print)).wait()
        grid = analyse(track.samples).grid
    mono = librosa.resample(np.float32(audio.mean(1)), orig_sr=rate, target_sr=22050)
    theirs = librosa.beat.beat_track(y=mono, units="time")
    ours = (grid.bpm, np.maximum(grid.between(-0.02, seconds), 0)) if grid else (0, np.zeros(0))
    for tempo, beats in (ours, theirs):
        yield any(abs(np.ravel(tempo)[0] - bpm * factor) <= 0.05 for factor in (0.5, 1, 2))
        yield mir_eval.beat.f_measure(np.arange(0, seconds, 60 / bpm), beats)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take one loop in so many")
    args = parser.parse_args()
    sets = {
        "LMMS projects": projects_in(args.corpus, args.corpus.parent / "sources"),
        "Drum loops": loops_in(args.recordings, args.every),
    }
    print("| Music | Tempo within 0.05 BPM | librosa's | Beat F-measure | librosa's |\n" + "| --- " * 5 + "|")
    for name, tracks in sets.items():
        found = np.array([list(scores(*track)) for track in tracks])
        right, f, their_right, their_f = found.mean(0)
        print(
            f"| {len(found)} {name} | {right:.0%} | {their_right:.0%} | {f:.2f} | {their_f:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
