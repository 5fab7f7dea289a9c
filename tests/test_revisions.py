"""A stored result is kept under its maker's revision, so the revision must change when the result does.

When a test here fails, raise that revision if the change was meant. Then run this file with Python, which
records the results of new revisions and never those of old ones.
"""

import json
from base64 import b64decode
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from deck_bench import beat

import rt_hpss
from rt_hpss.decks.analysis import cache
from rt_hpss.decks.analysis.analyser import analyse
from rt_hpss.decks.sample_file import SampleFile, Samples
from rt_hpss.hosting.lookup import revision_of, separators

RECORD, RATE = Path(__file__).with_name("revisions.json"), 22050


def sketch(values):
    """A few random sums, which change by as large a share as the values do."""
    return (np.random.default_rng(0).choice([-1.0, 1.0], (12, values.size)) @ values.ravel()).tolist()


def notes(seconds):
    time = np.arange(seconds * RATE)[:, None] / RATE
    return np.float32(0.1 * np.sin(2 * np.pi * 110 * (1 + time // 0.7 % 3) * time * [1, 1.5]))


def music(seconds, bpm=126, drift=0):
    return beat(bpm, seconds, rate=RATE, drift=drift)[0] + notes(seconds)


def separated(method, whole):
    drums = rt_hpss.separate(music(3), RATE, method, whole)[1]
    found = {"drums": sketch(drums), "drums' treble": sketch(np.diff(drums, 2, axis=0))}
    if (method, whole) == ("neural", True):
        found["parts"] = sketch(np.array(list(rt_hpss.stems(notes(3), RATE, "other,bass").values())))
    return found


def analysed(drift):
    with closing(SampleFile(RATE, 0)) as file:
        file.write(0, audio := music(24, drift=drift))
        found = analyse(Samples(file.handle, len(audio), RATE, 2))
    beats = np.array(found.grid.between(1, 23))
    return {
        "kind": [found.sure, found.grid.steady],
        "beats": sketch(np.exp(2j * np.pi * beats * 4).view(float)),
        "gain": [found.auto_gain],
        "waveform": sketch(np.frombuffer(b64decode(found.waveform), np.uint8)),
    }


def makers():
    for name, separator in separators().items():
        if name == "demucs":  # Its weights are not ours.
            continue
        for form in ["live"] * separator.live + ["whole"] * bool(separator.whole):
            yield f"{name} {form}", (revision_of(separator), partial(separated, name, form == "whole"))
    for drift in (0, 0.05):
        revision = f"{cache.REVISION}.{revision_of(separators()['neural'])}"
        yield f"analyser {drift}", (revision, partial(analysed, drift))


@pytest.mark.parametrize("name", dict(makers()))
def test_a_result_changes_only_with_its_revision(name):
    (revision, make), recorded = dict(makers())[name], json.loads(RECORD.read_text())[name]
    assert recorded.pop("revision") == revision, "record the new revision"
    # The default method's memory can tip with rounding, which differs among processors.
    slack = 0.04 if name.startswith(("neural", "analyser")) else 0.003
    for what, values in make().items():
        assert np.linalg.norm(np.subtract(values, recorded[what], dtype=float)) <= slack * np.linalg.norm(
            values
        ), what


if __name__ == "__main__":
    old, lines = json.loads(RECORD.read_text()) if RECORD.exists() else {}, []
    for name, (revision, make) in makers():
        if (entry := old.get(name, {})).get("revision") != revision:
            entry = {"revision": revision} | {
                what: [float(f"{x:.5g}") for x in xs] for what, xs in make().items()
            }
        lines.append(f"{json.dumps(name)}: {json.dumps(entry)}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
