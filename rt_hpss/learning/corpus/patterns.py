"""Drum patterns by genre, and a player that adds fills, ghost notes and human timing."""

from typing import NamedTuple

import numpy as np


class Hit(NamedTuple):
    """A stroke. `voice` is a piece, with a digit after it where a kit has several, as in tom2."""

    seconds: float
    voice: str
    velocity: float


# A bar is 16 steps, and shorter strings repeat. A line picks one of its space-separated choices.
# X is an accent, x a plain stroke, g a ghost note and ? a stroke in some bars. `time` is the
# cymbal that keeps time, on which o opens the hat.
ROCK_KICKS = (
    "X.......X....... X.......X.x..... X.....x.X.....?. X.x.....X.x..?.. X..x..x.X....... "
    "X.....x...x...?. X... X..?....X.xx.... X.....xxX.....x. X.x...x...x..x.. X......xX.?....."
)
FUNK_KICKS = (
    "X.x.......x..x.. X..x..x...x..?.. X.....x..xx..... X.xx...x..x...?. X......x.?x..... X..x....X.x....x"
)
BACKBEAT = "....X..."
Groove = dict[str, str]
ACOUSTIC_GROOVES: dict[str, Groove] = {
    "rock": {"kick": ROCK_KICKS, "snare": BACKBEAT, "time": "X.x. X.x. X.X. X... X.x.X.x.X.x.X.o."},
    "pop": {
        "kick": ROCK_KICKS,
        "snare": "....X... ....X... ....X..x....X... ....X.x.....X... ...X..X.....X...",
        "time": "X.x. Xgxg X.xg X.x.X.o. X...",
    },
    "ballad": {
        "kick": "X.......X.?..... X.....x......... X.........x..... X......xX.......",
        "snare": "....X... ........X....... ............X...",
        "time": "X.x. x... xgxg",
    },
    "punk": {
        "kick": "X...X.x. X... X..xX... X.......X.x.....",
        "snare": "..X. ....X... X...",
        "time": "X.X. X...",
    },
    "metal": {
        "kick": "Xxxx X.xx X.x. Xxx.Xx.x X..x..x.Xx.x..x.",
        "snare": "....X... ........X....... ..X.",
        "time": "X... X.X.",
    },
    "funk": {
        "kick": FUNK_KICKS,
        "snare": "....X..g.g.gX..g ....X..g.g..X... .g..X..g.X.g..X. ....X....g..X.g.",
        "time": "Xgxg X.x. X.x.X.o.X.x.X.xg XgxgXgxoXgxgXgxg",
    },
    "disco": {"kick": "X...", "snare": BACKBEAT, "time": "x.o. xgo. XxXx xgXg"},
    "reggae": {
        "kick": "........X....... ....X... X...",
        "rim": "........X.....?. ....X... ...x..x.X....?..",
        "snare": ". ........X.......",
        "time": "x.Xg x.X. X.xx x.X.x.o.",
    },
    "country": {"kick": "X... X.......", "snare": "ggXg g.g.X.g. gggxggXg", "pedal_hat": "..x. ....x..."},
    "jazz": {
        "kick": "g...g...g...g.?. x.....?.......?. X.........?.....",
        "snare": "..?...g...?...?. ......?.......x. g...x.g.",
        "ride": "x...X.x. x...X.x.x...X.?.",
        "pedal_hat": "....X...",
    },
    "latin": {
        "kick": "X..x X.....x. ...x..X.",
        "rim": "X..x..x...x..x.. X..x..x...x.x...",
        "tom1": ". ......xx ..............xx",
        "time": "Xgxx X.xx X.x.",
    },
    "tribal": {
        "kick": "X... " + ROCK_KICKS,
        "tom3": "X.x. X.xx Xgxg X..x..x.",
        "tom1": ". ......x. ...x..?.",
        "snare": "....X... . ........X.......",
    },
}
ELECTRONIC_GROOVES: dict[str, Groove] = {
    "house": {
        "kick": "X...",
        "clap": BACKBEAT,
        "snare": ". ....X... .......g.g....?.",
        "time": "..o. xgog x.o. ..X. xxXx",
    },
    "techno": {
        "kick": "X... X...X...X...X.?.",
        "clap": ". ....X...",
        "rim": ". ...x..x. ..x..x.?",
        "tom2": ". . ...x..?.",
        "time": "xxXx ..o. xxox ..X.",
    },
    "synthpop": {
        "kick": ROCK_KICKS,
        "snare": BACKBEAT,
        "clap": ". ....X...",
        "time": "X.x. Xxxx x.xx x.o. .",
    },
    "hiphop": {
        "kick": FUNK_KICKS,
        "snare": BACKBEAT,
        "clap": ". . ....X...",
        "time": "X.x. X.x? X.x.X.o. Xgxg",
    },
    "trap": {
        "kick": "X.....x....?.... X.........x..?.. X..x..x......... X......x..x...?.",
        "snare": "........X.....?. ....X... .",
        "clap": "........X.......",
        "time": "x.x. xxxx x.x.x.xx",
    },
    "drum_and_bass": {
        "kick": "X.........x..... X.x.......xx.... X.....x...x..?..",
        "snare": "....X..g.g..X... ....X... ....X..g.g..X..g",
        "time": "X.x. Xgxg x.o.",
    },
    "reggaeton": {"kick": "X...", "snare": "...X..X.", "time": "x.x. . xgxg"},
}
PERCUSSION_GROOVES: dict[str, Groove] = {
    "afro_cuban": {
        "hand_drum1": "......xx ..x...?. ...xx...",
        "hand_drum2": "gg..gg.. g?.g X.g.",
        "hand_drum3": "..X..... X..X..X.",
        "other": ". X..x..x...x.x... X.xx",
        "shaker": ". X.xx Xgxg",
    },
    "african": {
        "hand_drum1": "X.....?. X..x..x.",
        "hand_drum2": "..xx ?x.x.?x.",
        "hand_drum3": "....X..? .?.X..X.",
        "shaker": ". Xgxg",
        "clap": ". ....X...",
    },
    "campfire": {"hand_drum1": ROCK_KICKS, "hand_drum2": ". gg.g", "clap": BACKBEAT, "shaker": "Xgxg x.X."},
}
GROOVES = ACOUSTIC_GROOVES | ELECTRONIC_GROOVES | PERCUSSION_GROOVES
VELOCITIES = {"X": 0.93, "x": 0.74, "o": 0.8, "?": 0.68, "g": 0.33}

Stroke = tuple[float, str, float]  # Step, voice, velocity.


def _choose_lines(rng: np.random.Generator, genre: str) -> Groove:
    """Settle on one way to play a genre, for a section of a song."""
    lines = {voice: (str(rng.choice(line.split())) * 16)[:16] for voice, line in GROOVES[genre].items()}
    if "time" in lines:
        odds = [0.54, 0.2, 0.18, 0.04, 0.04] if genre in ACOUSTIC_GROOVES else [0.9, 0.03, 0.04, 0, 0.03]
        if genre in ("rock", "punk", "metal"):
            odds = [0.28, 0.34, 0.2, 0.15, 0.03]
        keeper = str(rng.choice(["closed_hat", "open_hat", "ride", "crash1", "tom3"], p=odds))
        line = lines.pop("time")
        lines[keeper] = line if keeper == "closed_hat" else line.replace("o", "x").replace("g", ".")
        if keeper == "crash1":
            lines[keeper] = "x..." * 4
        if keeper == "ride" and rng.random() < 0.5:
            lines["pedal_hat"] = "....x..." * 2
    brushed = 0.35 if genre in ("jazz", "country", "ballad") else 0
    if "snare" in lines and rng.random() < brushed:
        lines["brush"] = lines.pop("snare")
    elif "snare" in lines and rng.random() < (0.3 if genre == "ballad" else 0.04):
        lines["rim"] = lines.pop("snare")
    extras = [
        ("shaker", "Xgxg x.X. ....X... xxXx", 0.2),
        ("clap", BACKBEAT, 0.06),
        ("other", "x... ..x..x.?", 0.06),
    ]
    extras += [("hand_drum1", "..x...xx ...x..?.", 0.06)]
    for voice, line, chance in extras:
        if rng.random() < chance:
            lines.setdefault(voice, (str(rng.choice(line.split())) * 16)[:16])
    if rng.random() < 0.1:  # A breakdown.
        lines.pop(str(rng.choice(list(lines))))
    return lines


def _fill(rng: np.random.Generator, start: int, machine: bool) -> list[Stroke]:
    """Return a fill from step `start` to the end of the bar."""
    steps = np.arange(start, 16, rng.choice([1, 2, 2 / 3, 4 / 3, 0.5], p=[0.55, 0.15, 0.1, 0.1, 0.1]))
    voices = ["snare"] if rng.random() < (0.7 if machine else 0.3) else ["snare", "tom1", "tom2", "tom3"]
    swell = rng.uniform(0, 0.45)
    strokes: list[Stroke] = [(step, "kick", 0.8) for step in range(start, 16, 4) if rng.random() < 0.6]
    for index, step in enumerate(steps):
        progress = index / len(steps)
        voice = voices[int(progress * len(voices))] if rng.random() < 0.88 else "kick"
        if rng.random() < 0.9:
            strokes.append((float(step), voice, rng.uniform(0.75, 1) - swell * (1 - progress)))
    return strokes


def _bar(rng: np.random.Generator, lines: Groove, genre: str, ghosts: float) -> list[Stroke]:
    strokes: list[Stroke] = []
    for voice, line in lines.items():
        for step, mark in enumerate(line):
            if mark == ".":
                if voice == "snare" and rng.random() < ghosts:
                    strokes.append((step, voice, rng.uniform(0.2, 0.4)))
                elif voice == "kick" and rng.random() < ghosts / 4:
                    strokes.append((step, voice, 0.7))
            elif mark != "?" or rng.random() < 0.45:
                strokes.append((step, "open_hat" if mark == "o" else voice, VELOCITIES[mark]))
                if genre == "trap" and voice == "closed_hat" and rng.random() < 0.15:
                    count = int(rng.integers(2, 5))
                    strokes += [(step + part / count, voice, 0.6) for part in range(1, count)]
    return strokes


def perform(rng: np.random.Generator, genre: str, bpm: float, seconds: float) -> list[Hit]:
    """Return hits in time order, from one bar before the downbeat at 0 until `seconds`."""
    machine = genre in ELECTRONIC_GROOVES
    step_seconds = 15 / bpm
    if bpm >= 150 and genre not in ("punk", "metal", "jazz", "drum_and_bass") and rng.random() < 0.35:
        step_seconds *= 2  # Half time.
    swing_span, swing = 2, 0.0
    if genre == "jazz" or (not machine and rng.random() < 0.06):
        swing_span, swing = 4, rng.uniform(0.4, 0.7)
    elif rng.random() < 0.18:
        swing = rng.uniform(0.08, 0.33)
    jitter = 0 if machine else rng.uniform(0.003, 0.012)
    unevenness = rng.uniform(0, 0.03) if machine else rng.uniform(0.03, 0.1)
    ghosts = 0 if machine or rng.random() < 0.5 else rng.uniform(0.03, 0.2)
    fills = 0 if genre in PERCUSSION_GROOVES else 0.1 if machine else rng.choice([0.1, 0.25, 0.5])
    lines, crash = _choose_lines(rng, genre), False
    hits: list[Hit] = []
    for bar in range(-1, int(seconds / (16 * step_seconds)) + 1):
        strokes = _bar(rng, lines, genre, ghosts)
        if crash or rng.random() < fills / 2:
            strokes.append((0, f"crash{rng.integers(1, 3)}", rng.uniform(0.7, 1)))
        crash = False
        if rng.random() < fills:
            start = int(rng.choice([0, 8, 12, 14], p=[0.1, 0.3, 0.45, 0.15]))
            strokes = [stroke for stroke in strokes if stroke[0] < start] + _fill(rng, start, machine)
            crash = rng.random() < 0.75
            if rng.random() < 0.35:
                lines = _choose_lines(rng, genre)
        drift = rng.normal(0, jitter / 2)
        for step, voice, velocity in strokes:
            late = swing * (1 - abs(2 * (step % swing_span) / swing_span - 1))
            time = (16 * bar + step + late) * step_seconds + drift + rng.normal(0, jitter * 0.7)
            hits.append(Hit(time, voice, min(max(velocity + rng.normal(0, unevenness), 0.12), 1)))
            if not machine and voice == "snare" and rng.random() < 0.03:  # A flam.
                hits.append(Hit(time - rng.uniform(0.015, 0.035), voice, velocity / 2))
    return sorted(hit for hit in hits if hit.seconds < seconds)
