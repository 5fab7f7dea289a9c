"""The drums of a real deck, once its stems are ready, beside those of `--whole-file`.

With key lock they are scored against the song's true drums, stretched with the same phases. A second deck
gives those, by playing the song as its own stems.
"""

import argparse
import os
import sys
import tempfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import deck_bench
from library import command, load, save

import rt_hpss
from rt_hpss.learning.evaluation.measures import plain_sdr

PERCENTS, BLOCK_SECONDS = (-8, 8), 1


def recorded(track, seconds, percent):
    """The deck's input and its drums, as `--record-inputs` and `--record-stems` take them."""
    with ExitStack() as stack:
        values = {"a.key_lock": bool(percent), "a.pitch": percent}
        s = deck_bench.Set(stack, [track], analysed=False, method="neural", **values)
        for ahead in s.a.loaded.stems_ahead.values():
            ahead.thread.join()
        s.run(0.2)
        assert s.a.file.choice["drums"][0].has(0, seconds), s.notices
        s.store.set("a.play", "on")
        blocks = []
        while s.a.file.playing:
            start = s.shared.count("frames")
            end = start + len(s.run(BLOCK_SECONDS))
            blocks.append([s.shared.tap(f"a.{stem}", start, end) for stem in ("harmonic", "percussive")])
    music, drums = np.concatenate(blocks, axis=1)
    return music + drums, drums


def scores(song, folder):
    """Of `--whole-file`, of the deck, and of the deck with key lock at each speed."""
    drums, rest = (load(song / f"{stem}.flac")[:, [0, -1]] for stem in ("drums", "rest"))
    rate = deck_bench.RATE = soundfile.info(song / "drums.flac").samplerate
    track, seconds = save(folder / "song.wav", drums + rest, rate), len(drums) / rate
    for name, stem in (("drums", drums), ("other", rest)):
        save(folder / f"stems/{name}.wav", stem, rate)
    with redirect_stdout(sys.stderr):
        command("analyse", track, "--stems")
    yield plain_sdr(drums, rt_hpss.separate(drums + rest, rate, whole_file=True)[1])
    yield plain_sdr(drums, recorded(track, seconds, 0)[1][: len(drums)])
    for percent in PERCENTS:
        (mix, found), (same, truth) = (recorded(each, seconds, percent) for each in (track, folder / "stems"))
        np.testing.assert_allclose(mix, same, atol=1e-5)
        yield plain_sdr(truth, found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("songs", type=Path, nargs="+", help="folders of songs with drums.flac and rest.flac")
    print("| Songs | `--whole-file` | Deck | Key lock at -8% | At +8% |\n" + "| --- " * 5 + "|")
    for songs in parser.parse_args().songs:
        rows = []
        for drums in sorted(songs.glob("*/drums.flac")):
            with tempfile.TemporaryDirectory() as scratch:
                os.environ.update({f"XDG_{kind}_HOME": scratch for kind in ("CONFIG", "DATA", "CACHE")})
                rows.append(list(scores(drums.parent, Path(scratch))))
            print(drums.parent.name, np.round(rows[-1], 2), file=sys.stderr)
        changes = np.array(rows)[:, 1:] - np.array(rows)[:, :1]
        cells = (f"{each.mean():+.2f}, worst {each.min():+.2f}" for each in changes.T)
        print(
            f"| {len(rows)} in {songs.name} | {np.mean(rows, 0)[0]:.2f} dB | {' | '.join(cells)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
