"""A scripted set of twelve tracks, played from a DDJ-400's MIDI ports and the console in Chromium.

The callbacks of empty_callback.py run beside it, each with a controller too. No server is synchronous.
Afterwards the recording is rendered again from its inputs and its moves. An hour takes 12 GB of disk.
"""

import argparse
import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
from empty_callback import Comparison, dropouts_row
from playwright.sync_api import expect, sync_playwright
from soak import dropouts_of, harness, keep_cores_awake, memory_of, start

# isort: split
from console.bench import FLAGS, LAPTOP
from library import ffmpeg
from midi.bench import cc, note
from midi.controller import Controller

from rt_hpss.demo.music import TEMPO, compose
from rt_hpss.midi.mapping import load_mapping

TEMPOS = (122, 124, 120.5, 126, 128, 123, 127.3, 130, 125, 121, 124.6, 118)
FORMATS = ("mp3", "flac", "m4a", "ogg", "wav", "aiff")


class Ddj:
    """Works a DDJ-400's controls by the ids that its mapping gives them."""

    def __init__(self, controller):
        self.send, self.bindings = controller.send, load_mapping("pioneer-ddj-400").bindings

    def press(self, id):
        binding = self.bindings[id]
        self.send(*(note(binding.number, velocity, binding.channel) for velocity in (127, 0)))
        time.sleep(0.15)

    def turn(self, id, value):
        self.send(cc(self.bindings[id].number, value, self.bindings[id].channel))
        time.sleep(0.02)

    def glide(self, id, places, seconds):
        """Through `places`, from 0 to 1."""
        binding, steps = self.bindings[id], round(50 * seconds) + 2
        for place in np.interp(np.linspace(0, len(places) - 1, steps), range(len(places)), places):
            coarse, fine = divmod(round(place * 16383), 128)
            self.send(
                cc(binding.number, coarse, binding.channel), cc(binding.number + 32, fine, binding.channel)
            )
            time.sleep(0.02)


def make_tracks(folder, seconds):
    """The demo's piece, repeated, at twelve speeds and in six formats."""
    soundfile.write(piece := folder / "piece.wav", 0.7 * np.add(*compose(44100)), 44100)
    (music := folder / "music").mkdir()
    for number, bpm in enumerate(TEMPOS):
        speed = f"asetrate={round(44100 * bpm / TEMPO)},aresample=44100"
        path = music / f"track-{number:02}.{FORMATS[number % len(FORMATS)]}"
        ffmpeg("-stream_loop", -1, "-i", piece, "-af", speed, "-t", seconds, path)
    return music


def mix_in(number, seconds, ddj, page):
    """Takes `seconds` to load a track, prepare it, and mix it in over the one that is playing."""
    new, old, began = "ab"[number % 2], "ba"[number % 2], time.monotonic()
    decks = {deck: page.get_by_role("region", name=f"Deck {deck.upper()}") for deck in "ab"}

    def at(share):
        time.sleep(max(0, began + share * seconds - time.monotonic()))

    def click(name):
        page.get_by_role("button", name=name, exact=True).click()

    if number % 2:
        click("Tracks")
        page.get_by_role("searchbox").fill(f"track-{number:02}")
        expect(page.locator("#track-rows tr")).to_have_count(1)
        click(f"Load track-{number:02} on deck {new.upper()}")
    else:
        click("Tracks")
        page.get_by_role("searchbox").fill("")
        expect(page.locator("#track-rows tr")).to_have_count(len(TEMPOS))
        # It reads the list as it turns, since JACK loses the MIDI of a cycle that it skips.
        selected = page.locator('#track-rows [aria-selected="true"]')
        while away := number - int(re.search(r"track-(\d+)", selected.inner_text())[1]):
            ddj.turn("browse", 1 if away > 0 else 127)
            time.sleep(0.3)
        click("Close")
        ddj.press(f"{new}.load")
    expect(decks[new].locator(".name")).to_contain_text(f"track-{number:02}")
    expect(decks[new].locator(".bpm")).to_have_text(re.compile(r"\d BPM"))
    if page.locator(f'[data-control="{new}.sync"]').get_attribute("aria-pressed") != "true":
        ddj.press(f"{new}.sync")
    if number % 4 < 2:
        click(f"Deck {new.upper()} key lock")
    at(0.2)
    for id in (f"{old}.filter.sweep", f"{old}.eq.low", f"{old}.pitch"):
        ddj.glide(id, (0.5, 0.3, 0.7, 0.5), 0.1 * seconds)
    at(0.55)
    ddj.press(f"{new}.play")
    for step in ("hot_cue_1", "loop", "loop_halve", "loop_double", "loop", "hot_cue_1"):
        ddj.press(f"{new}.{step}")
        time.sleep(0.01 * seconds)
    for clicks in (66, 62):
        ddj.turn(f"{new}.jog", clicks)
    expect(decks[new].locator(".bpm")).to_have_text(decks[old].locator(".bpm").inner_text())
    ddj.glide("crossfader", (old == "b", 0.5), 0.08 * seconds)
    for _ in range(2):
        page.locator('[data-control="swap"]').click()
        time.sleep(0.02 * seconds)
        ddj.press(f"{new}.percussive.mute")
    ddj.press(f"{old}.harmonic.echo.out")
    ddj.glide("crossfader", (0.5, new == "b"), 0.08 * seconds)
    at(0.95)
    ddj.press(f"{old}.play")
    ddj.press(f"{old}.harmonic.echo.out")
    at(1)


def play(minutes, folder):
    """Returns the dropouts, the empty callbacks', and the memory: before the first mix and after each.
    With them come rows on the callbacks' times."""
    seconds = 60 * minutes / len(TEMPOS)
    flags = [make_tracks(folder, 1.8 * seconds + 20), "--record", folder / "sets", "--record-inputs"]
    with ExitStack() as stack:
        ours, *theirs = (stack.enter_context(harness.JackServer(synchronous=False)) for _ in range(3))
        homes = {f"XDG_{kind}_HOME": str(folder / "home") for kind in ("CONFIG", "DATA", "CACHE")}
        os.environ.update(homes, JACK_DEFAULT_SERVER=ours.name, JACK_NO_START_SERVER="1")
        keep_cores_awake(stack, ours)
        chromium = stack.enter_context(sync_playwright()).chromium
        page = chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS).new_page(viewport=LAPTOP)
        for server in theirs:
            with patch.dict(os.environ, JACK_DEFAULT_SERVER=server.name):
                stack.enter_context(Controller("DDJ-400"))
        ddj = Ddj(stack.enter_context(Controller("DDJ-400")))
        empty = Comparison(stack, start, theirs, folder)
        program = stack.enter_context(harness.Program("play", *flags, "--console-port", 0))
        empty.watch(program)
        began = time.monotonic()
        page.goto(re.search(r"http\S+", harness.wait_for(lambda: program.said("console at"))[0])[0])
        harness.wait_for(lambda: program.said("with mapping pioneer-ddj-400"))
        ddj.glide("crossfader", (0.5, 0), 2)
        time.sleep(max(0, began + seconds - time.monotonic()))
        readings = []
        for number in range(len(TEMPOS)):
            if number:
                mix_in(number, seconds, ddj, page)
            readings.append((dropouts_of(program), *empty.dropouts, memory_of(program)))
            print(f"track {number + 1}: {readings[-1]}", flush=True)
    return *np.array(readings).T, empty.rows()


def render_again(kept):
    """Returns the minutes recorded, the samples that differ, and the longest silence in seconds."""
    inputs, again = [kept / f"{deck}-input.wav" for deck in "ab"], kept / "again.wav"
    subprocess.run(
        [*harness.COMMAND, "render", *inputs, "--automation", kept / "moves.jsonl", "-o", again], check=True
    )
    different, sounding, tenth = 0, [], harness.RATE // 10
    for heard, rendered in zip(
        *(soundfile.blocks(f, tenth) for f in (kept / "master.wav", again)), strict=True
    ):
        different += np.count_nonzero(heard != rendered)
        sounding.append(abs(heard).max() > 1e-4)
    return len(sounding) / 600, different, (np.diff(np.flatnonzero(sounding)).max() - 1) / 10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        *dropouts, memory, times = play(args.minutes, Path(scratch))
        minutes, different, silence = render_again(*Path(scratch, "sets").iterdir())
    print(f"| In {minutes:.1f} minutes | |\n| --- | --- |")
    print(dropouts_row(each[-1] for each in dropouts))
    print(times)
    print(f"| Memory of all its processes after each track, MB | {', '.join(f'{x:.0f}' for x in memory)} |")
    print(f"| Longest silence | {silence:g} s |\n| Samples that differ when rendered again | {different} |")


if __name__ == "__main__":
    expect.set_options(timeout=60_000)
    main()
