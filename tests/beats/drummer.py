"""Drum patterns over a held chord, with the true times of their beats."""

import numpy as np

# A bar of sixteenths for the kick, the snare and the hi-hat.
PATTERNS = {
    "house": ("x...x...x...x...", "....x.......x...", "..x...x...x...x."),
    "dnb": ("x.........x.....", "....x.......x...", "x.x.x.x.x.x.x.x."),
    "break": ("x.x.......xx....", "....x..x.x..x..x", "x.x.x.x.x.x.x.x."),
    "dembow": ("x...x...x...x...", "...x..x....x..x."),
    "funk": ("x..x..x...x..x..", "....x.......x...", "xxxxxxxxxxxxxxxx"),
    "dancehall": ("x..x....x..x....", "......x.......x.", "x.x.x.x.x.x.x.x."),
    "hats": ("", "", "..x...x...x...x."),
    "none": (),
}


def chord(seconds, rate, notes=(110, 220, 277.2, 329.6)):
    time = np.arange(round(seconds * rate)) / rate
    return 0.03 * sum(np.sin(2 * np.pi * hertz * k * time) / k for hertz in notes for k in (1, 2, 3))


def played(*parts, lead=0.0, rate=22050):
    """A part is (pattern, BPM, beats). One of less than a beat is a gap, and holds no beat."""
    time = np.arange(int(0.3 * rate)) / rate
    noise = np.random.default_rng(0).normal(size=len(time))
    sounds = (
        np.sin(2 * np.pi * (50 * time + 3 * (1 - np.exp(-30 * time)))) * np.exp(-18 * time),
        0.5 * (noise + np.sin(2 * np.pi * 190 * time)) * np.exp(-25 * time),
        0.08 * np.diff(noise, prepend=0) * np.exp(-70 * time),
    )
    seconds = lead + sum(60 * count / bpm for _, bpm, count in parts)
    mix, now, beats = np.zeros(round((seconds + 1) * rate)), lead, []
    for pattern, bpm, count in parts:
        for step in range(4 * int(count)):
            for sound, row in zip(sounds, PATTERNS[pattern], strict=False):
                if row[step % 16 :].startswith("x"):
                    mix[round((now + step * 15 / bpm) * rate) :][: len(time)] += 0.3 * sound
        beats += [now + beat * 60 / bpm for beat in range(int(count))]
        now += count * 60 / bpm
    mix = mix[: round(seconds * rate)] + chord(seconds, rate)
    mix[: int(lead * rate)] = 0
    return np.float32(np.c_[mix, mix]), np.array(beats)
