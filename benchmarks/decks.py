"""How well decks keep time, answer a pad, and load, on a real JACK server."""

import argparse
import os
import signal
import tempfile
import time
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
from long_set import Controller, Ddj, ffmpeg, harness

# isort: split
from console.client import Client
from deck_bench import beat, keep_cues, kicks_in

from rt_hpss.demo.music import compose
from rt_hpss.session.session import Plan, Session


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


def seconds_until(condition, began):
    harness.wait_for(condition, 120)
    return time.monotonic() - began


def hot_cue(folder, args):
    """From the frame of a pad's MIDI message to the first sample that it changes."""
    rate, count = harness.RATE, 100
    soundfile.write(track := folder / "ramp.wav", np.linspace(0.1, 0.9, 5 * rate), rate, "FLOAT")
    (mapping := folder / "pad.toml").write_text('version = 1\n[controls]\n"a.hot_cue_1" = { note = 1 }\n')
    keep_cues(track, 0.0)
    harness.run("analyse", track, "--stems")
    sent = rate + rate // 4 * np.arange(count) + np.random.default_rng(0).integers(0, rate // 20, count)
    midi = [(int(at + 2000 * (not value)), [0x90, 1, value]) for at in sent for value in (127, 0)]
    with harness.Program("play", track, "--loop", "--mapping", mapping):
        heard = harness.listen(args.jack, sent[-1] / rate + 1, midi)[:, 0]
    falls = np.flatnonzero(np.diff(heard) < -1e-5) + 1
    late = 1000 * (falls[np.searchsorted(falls, sent)] - sent) / rate
    row("From a hot cue's pad to its sound: median and worst", f"{np.median(late):.1f}, {late.max():.1f} ms")


@contextmanager
def on_one_core():
    """For this thread, and the threads and processes that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    yield
    os.sched_setaffinity(0, cores)


def loading(folder, args):
    """Five-minute tracks that it has never met, on one core, while the other deck plays."""
    soundfile.write(piece := folder / "piece.wav", 0.7 * np.add(*compose(44100)), 44100)
    tracks = [folder / f"track.{kind}" for kind in args.formats]
    for number, path in enumerate(tracks):
        ffmpeg("-stream_loop", -1, "-i", piece, "-t", 300 + 3 * number, path)
    harness.run("analyse", piece, "--stems")
    plan = Plan([piece, piece], values={"a.play": 1, "a.repeat": 1})
    with on_one_core(), Session(plan, lambda text: None) as session:
        session.deck_manager.play()
        deck, shared = session.deck_manager.transports["b"], session.audio_process.shared

        def sounds():
            now = shared.count("frames")
            return abs(shared.tap("b.percussive", now - 256, now)).max() > 0.01

        def ahead():
            return list(deck.loaded.stems_ahead.values())

        def has_stems():
            return any(x.stored.has(at := deck.file.next_position, at + 1) for x in ahead())

        def overtakes():
            """Within ten seconds."""
            return any(time.sleep(0.05) or not has_stems() for _ in range(200))

        for path in tracks:
            session.store.set("b.play", "off")
            time.sleep(1)
            began = time.monotonic()
            session.loader.load("b", path)
            session.store.set("b.play", "on")
            sound = seconds_until(lambda path=path: deck.loaded.path == path and sounds(), began)
            grid, stems = seconds_until(lambda: deck.grid, began), seconds_until(has_stems, began)
            overtook = overtakes()
            session.store.set("b.seek", 0.8)
            jump = seconds_until(has_stems, time.monotonic())
            row(
                f"{path.suffix[1:]}: from load to sound, grid and stems; from a far jump to stems",
                f"{sound:.2f}, {grid:.1f}, {stems:.1f}; {jump:.1f} s"
                + "; overtaken" * (overtook or overtakes()),
            )
        ffmpeg("-stream_loop", -1, "-i", piece, "-t", 297, path := folder / "paused.mp3")
        session.store.set("b.play", "off")
        began = time.monotonic()
        session.loader.load("b", path)
        final = seconds_until(
            lambda: deck.loaded.path == path and any(x.stored.edition for x in ahead()), began
        )
        row("mp3, paused: from load until the draft at the playhead is replaced", f"{final:.1f} s")


def resume(folder, args):
    """With two five-minute MP3s, of which one is four minutes in."""
    soundfile.write(piece := folder / "piece.wav", 0.7 * np.add(*compose(44100)), 44100)
    ffmpeg("-stream_loop", -1, "-i", piece, "-t", 300, track := folder / "track.mp3")
    with harness.Program("play", track, track, "--console-port", 0) as program:
        Client(program, "console at").order("set", "a.seek", "0.8")
        time.sleep(10)
        program.stop(signal.SIGKILL)
    began = time.monotonic()
    with harness.Program("play", "--resume") as program:
        console = Client(program, "console at")
        seconds = seconds_until(lambda: console.update()["playheads"]["a"]["speed"], began)
        assert console.update()["playheads"]["a"]["seconds"] > 240
    row("From `play --resume` to playing on", f"{seconds:.1f} s")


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
            library.whole.search(query[: length + 1])
            assert library.whole.found
            times.append(time.monotonic())
        row("The slowest key of a search", f"{1000 * max(b - a for a, b in pairwise(times)):.0f} ms")


def main():
    parts = {part.__name__: part for part in (sync, hot_cue, loading, resume, large_folder)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", default=["wav", "flac", "mp3", "m4a"], help="for loading")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="measure only these")
    parser.add_argument("--minutes", type=float, default=5, help="of sync")
    args = parser.parse_args()
    print("| Measure | Result |\n| --- | --- |")
    for name in args.only:
        with tempfile.TemporaryDirectory() as scratch, harness.JackServer() as jack:
            homes = {f"XDG_{kind}_HOME": scratch for kind in ("CONFIG", "DATA", "CACHE")}
            os.environ.update(homes, JACK_DEFAULT_SERVER=jack.name, JACK_NO_START_SERVER="1")
            args.jack = jack
            parts[name](Path(scratch), args)


if __name__ == "__main__":
    main()
