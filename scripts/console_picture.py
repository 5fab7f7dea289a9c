"""Makes docs/console.png from a real set. Run it with the Python in .venv, after `make test`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from console.bench import opened  # noqa: E402
from harness import run, wait_for  # noqa: E402

from rt_hpss.demo.music import compose  # noqa: E402
from rt_hpss.files.formats import Metadata  # noqa: E402
from rt_hpss.files.writer import write_together  # noqa: E402

# The demo's piece, played at the rate that gives each title its tempo.
TRACKS = {"Demo": (44100, "8A"), "Demo, faster": (46000, "9A"), "Demo, slower": (42000, "7A")}
MOVES = {"b.sync": 1, "a.seek": 0.2, "b.seek": 0.28, "a.play": 1, "b.play": 1, "crossfader": -0.25}
MOVES |= {"a.harmonic.gain": -9, "b.percussive.gain": -12, "b.key_lock": 1, "a.hot_cue_1": 1}


def main():
    music = np.tile(sum(compose(44100)), (4, 1))
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "music")).mkdir()
        for title, (rate, key) in TRACKS.items():
            tags = Metadata({"title": title, "artist": "rt_hpss", "key": key})
            with write_together([folder / f"{title}.wav"], rate, 2, metadata=tags) as write:
                write([music])
        run("analyse", folder, "--stems", env={"XDG_CACHE_HOME": f"{scratch}/.home"})
        with opened(folder.parent, "play", folder, "--paused", method=()) as console:
            console.page.set_viewport_size({"width": 1366, "height": 768})
            wait_for(lambda: all(console.first_update()["bpms"].values()))
            console.post(*(["set", id, str(value)] for id, value in MOVES.items()))
            console.page.wait_for_timeout(12_000)  # The notices of the start go away.
            console.page.screenshot(path=ROOT / "docs/console.png")


if __name__ == "__main__":
    main()
