"""How a method's score holds up. Give it folders of songs, each a folder with drums.flac and rest.flac."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

import rt_hpss
from rt_hpss.learning.neural.studio import with_wow

RATE = 44100
FORMS = {"`low`": {"latency": "low"}, "`normal`": {}, "`quality`": {"latency": "quality"}}
FORMS["whole file"] = {"whole_file": True}


def decibels(audio, reference):
    return 10 * np.log10(np.square(audio, dtype=float).sum() / np.square(reference, dtype=float).sum())


def row(case, *values):
    print(f"| {case} | {', '.join(f'{value:.2f}' for value in values)} |", flush=True)


def scores(songs, rate=RATE, part=slice(None), **options):
    errors = ((drums - rt_hpss.separate(drums + rest, rate, **options)[1])[part] for drums, rest in songs)
    return np.array([decibels(drums[part], error) for (drums, _), error in zip(songs, errors, strict=True)])


def changed(songs, change):
    return [[np.float32(change(stem)) for stem in song] for song in songs]


def after(songs, before, seconds=3):
    """Each song's opening, after `before(the previous song)`."""
    return [
        [
            np.concatenate([lead, stem[: seconds * RATE]])
            for lead, stem in zip(before(previous), song, strict=True)
        ]
        for previous, song in zip([songs[-1], *songs], songs, strict=False)
    ]


def levels_and_rates(songs, **options):
    row("Score", scores(songs, **options).mean())
    for rate in (48000, 96000):
        resampled = changed(songs, lambda x, rate=rate: soxr.resample(x, RATE, rate))
        row(f"At {rate // 1000} kHz", scores(resampled, rate, **options).mean())
    row("40 dB quieter", scores(changed(songs, lambda x: x / 100), **options).mean())
    for case, stem in (
        ("Percussive output under the rest alone", 1),
        ("Harmonic output under the drums alone", 0),
    ):
        row(
            case,
            np.mean([decibels(s[stem], rt_hpss.separate(s[stem], RATE, **options)[stem]) for s in songs]),
        )


def stereo(songs, **options):
    """The mean change from the centred mono song, and the worst song's."""
    centred = changed(songs, lambda x: np.tile(x.mean(axis=1, keepdims=True), 2))
    reference, rng = scores(centred, **options), np.random.default_rng(0)

    def late(samples):
        return lambda x: np.stack([x[:, 0], np.pad(x[:, 1], (samples, 0))[: len(x)]], axis=1)

    def rumble(rest):
        noise = signal.sosfilt(
            signal.butter(4, (5, 20), "band", fs=RATE, output="sos"), rng.normal(size=rest.shape), 0
        )
        return np.float32(noise * rest.std() / noise.std() / 2)

    left = np.float32([2**0.5, 0])
    cases = {
        "On the left only": changed(centred, lambda x: x * left),
        "One channel inverted": changed(centred, lambda x: x * [1, -1]),
        "One channel 12 dB down": changed(centred, lambda x: x * [1, 0.25]),
        "One channel 0.2 ms late": changed(centred, late(9)),
        "One channel 2 ms late": changed(centred, late(88)),
        "Drums hard left": [(drums * left, rest) for drums, rest in centred],
        "The rest hard left": [(drums, rest * left) for drums, rest in centred],
        "Drums inverted in one channel": [(drums * np.float32([1, -1]), rest) for drums, rest in centred],
        "A DC offset of 10%": [(drums, rest + np.float32(0.1)) for drums, rest in centred],
        "Rumble of 5 to 20 Hz, 6 dB under the rest": [
            (drums, rest + rumble(rest)) for drums, rest in centred
        ],
    }
    row("Centred", reference.mean())
    for case, moved in cases.items():
        change = scores(moved, **options) - reference
        row(f"{case}: mean and worst change", change.mean(), change.min())


def as_mp3(drums, rest):
    """What the coding changes counts as the rest."""
    peak = 1.1 * abs(drums + rest).max()
    with tempfile.TemporaryDirectory() as folder:
        wav, mp3, back = (Path(folder, name) for name in ("in.wav", "coded.mp3", "out.wav"))
        soundfile.write(wav, (drums + rest) / peak, RATE, "FLOAT")
        for source, target, flags in ((wav, mp3, ["-b:a", "128k"]), (mp3, back, ["-c:a", "pcm_f32le"])):
            subprocess.run(["ffmpeg", "-v", "error", "-i", source, *flags, target], check=True)
        return drums, peak * soundfile.read(back, dtype="float32")[0][: len(drums)] - drums


def memory(songs, method):
    """What `neural.memory` adds to the mean and to the song that it helps least."""
    cases = {
        "as they are": (songs, slice(None)),
        "with 0.15% wow": (changed(songs, lambda x: with_wow(x.T, 0.0015, 0.55).T), slice(None)),
        "as MP3 at 128 kbit/s": ([as_mp3(*song) for song in songs], slice(None)),
        "in the 3 s after a change of track": (after(songs, lambda song: song), slice(-3 * RATE, None)),
    }
    for name, form in FORMS.items():
        for case, (played, part) in cases.items():
            on, off = (
                scores(played, part=part, method=method, memory=switch, **form) for switch in ("on", "off")
            )
            row(f"Memory at {name}, {case}: mean and worst gain", np.mean(on - off), np.min(on - off))
        on, off = (
            np.array([ghost(song, method=method, memory=switch, **form) for song in songs]).T
            for switch in ("on", "off")
        )
        row(f"Drums found in a breakdown at {name}, with memory and without", on[0].mean(), off[0].mean())
        row("...the most that memory adds to one song", (on - off)[0].max())
        row("...and the most that sounds of the missing hits", on[1].max())


def intro(songs, method):
    """What 10 s of a song's drums alone add to the score of its second half, 45 s later.

    The 45 s are the song's first half over and over. Without the intro, the rest plays in those 10 s too.
    """

    def played(drums, rest, alone):
        half = len(drums) // 2
        drums, rest = (np.concatenate([np.resize(x[:half], (55 * RATE, 2)), x[half:]]) for x in (drums, rest))
        rest[: alone * 10 * RATE] = 0
        return drums, rest

    for name, form in FORMS.items():
        after_one, without = (
            scores(
                [played(*song, alone) for song in songs], part=slice(55 * RATE, None), method=method, **form
            )
            for alone in (True, False)
        )
        gains = after_one - without
        row(f"Drums alone 45 s earlier, at {name}: mean and worst gain", gains.mean(), gains.min())


def ghost(song, **options):
    """What is called drums once they have stopped, and the part that is in phase with the missing hits."""
    drums, rest = song
    stop = len(drums) * 2 // 3
    found = rt_hpss.separate(rest + drums * (np.arange(len(drums)) < stop)[:, None], RATE, **options)[1]
    found, missing = found[stop + RATE // 10 :], drums[stop + RATE // 10 :]
    return decibels(found, missing), 20 * np.log10(abs(np.vdot(found, missing) / np.vdot(missing, missing)))


def recovery(songs, **options):
    hiss = np.random.default_rng(0).normal(0, 5e-5, (10 * RATE, 2)).astype(np.float32)
    leads = {
        "a fresh start": lambda song: [stem[:0] for stem in song],
        "another song": lambda song: song,
        "another song, 40 dB louder": lambda song: [100 * stem for stem in song],
        "another song, then 10 s of silence": lambda song: [
            np.concatenate([stem, 0 * hiss]) for stem in song
        ],
        "another song, then 10 s of hiss": lambda song: [np.concatenate([stem, hiss]) for stem in song],
        "another song with no drums": lambda song: [0 * song[0], song[1]],
    }
    for case, before in leads.items():
        row(
            f"From 1 to 3 s after {case}",
            scores(after(songs, before), part=slice(-2 * RATE, None), **options).mean(),
        )


def hour(songs, method):
    """The mean score on the first and on the last round of the songs, with no reset."""
    engine, rounds = rt_hpss.Engine(RATE, 2, method), []

    def play(drums, rest):
        late = engine.latency
        return decibels(drums[:-late], engine.split(drums + rest)[1][late:] - drums[:-late])

    for _ in range(1 + 3600 * RATE // sum(len(drums) for drums, _ in songs)):
        rounds.append(np.mean([play(*song) for song in songs]))
    row("At the start and at the end of an hour", rounds[0], rounds[-1])


def main():
    parts = {part.__name__: part for part in (levels_and_rates, stereo, memory, intro, recovery, hour)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("songs", type=Path, nargs="+")
    parser.add_argument("--method")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="measure only these")
    args = parser.parse_args()
    songs = [
        [
            soundfile.read(path.with_name(name), dtype="float32", always_2d=True)[0][:, [0, -1]]
            for name in (path.name, "rest.flac")
        ]
        for folder in args.songs
        for path in sorted(folder.glob("*/drums.flac"))
    ]
    print("| Case | dB |\n| --- | --- |")
    for name in args.only:
        if name != "memory" or args.method in (None, "neural"):
            parts[name](songs, method=args.method)


if __name__ == "__main__":
    main()
