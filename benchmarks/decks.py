"""How well decks keep time, keep their key, and load. All but `key_lock` run on a real JACK server."""

import argparse
import os
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
from long_set import Controller, Ddj, ffmpeg, harness
from robustness import scores

# isort: split
from deck_bench import beat, kicks_in

from rt_hpss.control.session import Plan, Session
from rt_hpss.decks.key_lock import Source, Stretcher
from rt_hpss.decks.track import Track
from rt_hpss.demo.music import compose


def row(measure, result):
    print(f"| {measure} | {result} |", flush=True)


def sync(folder, args):
    """Deck A is on the left and deck B on the right, so the recording shows how far apart they are."""
    tracks, rng = [folder / "a.flac", folder / "b.flac"], np.random.default_rng(0)
    for path, bpm, side, first in zip(tracks, (124, 117.3), ("left", "right"), (0.1, 0.31), strict=True):
        soundfile.write(path, beat(bpm, 72 * args.minutes + 30, side, first, 44100)[0], 44100)
    harness.run("analyse", *tracks)
    with (
        Controller("DDJ-400") as ports,
        harness.Program("play", *tracks, "--record", folder / "sets") as program,
    ):
        harness.wait_for(lambda: program.said("with mapping pioneer-ddj-400"))
        ddj, pitch = Ddj(ports), 0.5
        time.sleep(3)
        ddj.press("b.sync")
        ddj.press("b.play")
        end = time.monotonic() + 60 * args.minutes
        while time.monotonic() < end:
            deck = rng.choice(["a", "b"])
            ddj.glide("a.pitch", (pitch, pitch := rng.uniform(0.25, 0.75)), rng.uniform(0.2, 3))
            for id in ("loop", "loop_halve", "loop_double", "loop", "key_lock"):
                ddj.press(f"{deck}.{id}")
                time.sleep(rng.uniform(0.5, 3))
    left, right = map(kicks_in, soundfile.read(next(folder.glob("sets/*/master.wav")), dtype="float32")[0].T)
    apart = 1000 * abs(right[1:-1, None] - left).min(1)
    row(
        f"{len(apart)} kicks of two synced decks: median and worst gap",
        f"{np.median(apart):.2f}, {apart.max():.2f} ms",
    )


class Alike(Stretcher):
    """Does to a stem what `frames`, which were made for the mixture, did to that."""

    def __init__(self, source, frames):
        super().__init__(source)
        self._given = iter(frames)

    def _frame(self, before, due, speed):
        frame = next(self._given)
        audio = (
            np.fft.irfft(self._spectrum(frame.place) * frame.rotation[:, None], axis=0) * self._window / 1.5
        )
        return frame._replace(audio=audio)


class Noting(Stretcher):
    def __init__(self, source):
        super().__init__(source)
        self.made = []

    def _frame(self, before, due, speed):
        self.made.append(super()._frame(before, due, speed))
        return self.made[-1]


def key_lock(folder, args):
    def source_of(audio):
        soundfile.write(folder / "stem.wav", audio, 44100, "FLOAT")
        (track := Track(folder / "stem.wav", print)).wait()
        return Source(track, 44100)

    def locked(drums, rest, speed):
        how = 0, int(len(drums) / speed), lambda i: i * speed, speed
        mixture = (noting := Noting(source_of(drums + rest))).render(*how)
        drums = Alike(source_of(drums), noting.made).render(*how)
        return drums, mixture - drums

    for songs in args.songs:
        stems = [
            [
                soundfile.read(path / name, dtype="float32", always_2d=True)[0][:, [0, -1]]
                for name in ("drums.flac", "rest.flac")
            ]
            for path in sorted(path.parent for path in songs.glob("*/drums.flac"))
        ]
        plain = scores(stems, latency="quality")
        for speed in (0.92, 1.08):
            change = scores([locked(*song, speed) for song in stems], latency="quality") - plain
            row(
                f"Drums SDR of {songs.name} at {speed}: mean and worst change",
                f"{change.mean():.2f}, {change.min():.2f} dB",
            )


def seconds_until(condition, began):
    harness.wait_for(condition, 120)
    return time.monotonic() - began


def loading(folder, args):
    """Five-minute tracks that it has never met, while the other deck plays."""
    soundfile.write(piece := folder / "piece.wav", 0.7 * np.add(*compose(44100)), 44100)
    tracks = [folder / f"track.{kind}" for kind in ("wav", "flac", "mp3", "m4a")]
    for number, path in enumerate(tracks):
        ffmpeg("-stream_loop", -1, "-i", piece, "-t", 300 + number, path)
    with Session(Plan([piece, piece], values={"a.play": 1, "a.repeat": 1}), lambda text: None) as session:
        session.deck_manager.play()
        deck, shared = session.deck_manager.transports["b"], session.audio_process.shared
        harness.wait_for(lambda: all(each.grid for each in session.deck_manager.transports.values()))

        def sounds():
            now = shared.count("frames")
            return abs(shared.tap("b.percussive", now - 256, now)).max() > 0.01

        for path in tracks:
            session.store.set("b.play", "off")
            time.sleep(1)
            began = time.monotonic()
            session.loader.load("b", path)
            harness.wait_for(lambda path=path: deck.loaded.path == path)
            session.store.set("b.play", "on")
            sound, grid = seconds_until(sounds, began), seconds_until(lambda: deck.grid, began)
            row(f"{path.suffix[1:]}: from load to sound, and to its grid", f"{sound:.2f}, {grid:.1f} s")


def large_folder(folder, args):
    soundfile.write(piece := folder / "piece.wav", np.add(*compose(44100)), 44100)
    ffmpeg("-i", piece, "-metadata", "artist=Somebody", song := folder / "song.mp3")
    for count in (2, 20000):
        (music := folder / str(count)).mkdir()
        for number in range(count):
            os.link(song, music / f"track {number}.mp3")
        times = []
        for _ in range(5):
            began = time.monotonic()
            with harness.Program("play", music):
                times.append(time.monotonic() - began)
        row(f"From the command to sound, with {count} tracks: median of 5", f"{np.median(times):.2f} s")
    with Session(Plan([song, song], values={"a.play": 1}, tracks=[music]), lambda text: None) as session:
        session.deck_manager.play()
        library, began = session.loader.library, time.monotonic()
        named = seconds_until(lambda: len(library.entries) == count, began)
        tagged = seconds_until(lambda: library.entries[-1].artist, began)
        row("To list their names, and their tags", f"{named:.1f}, {tagged:.1f} s")
        times, query = [time.monotonic()], "somebody track 1999"
        for length in range(len(query)):
            library.search(query[: length + 1])
            assert library.found
            times.append(time.monotonic())
        row("The slowest key of a search", f"{1000 * max(b - a for a, b in pairwise(times)):.0f} ms")


def main():
    parts = {part.__name__: part for part in (sync, key_lock, loading, large_folder)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("songs", type=Path, nargs="*", help="folders of songs with stems, for key_lock")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="measure only these")
    parser.add_argument("--minutes", type=float, default=5, help="of sync")
    args = parser.parse_args()
    print("| Measure | Result |\n| --- | --- |")
    for name in args.only:
        with tempfile.TemporaryDirectory() as scratch, harness.JackServer() as jack:
            homes = {f"XDG_{kind}_HOME": scratch for kind in ("CONFIG", "DATA", "CACHE")}
            os.environ.update(homes, JACK_DEFAULT_SERVER=jack.name, JACK_NO_START_SERVER="1")
            parts[name](Path(scratch), args)


if __name__ == "__main__":
    main()
