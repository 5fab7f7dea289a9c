"""Tracks that bring their own stems, as other programs write them."""

import json

from library import ffmpeg, save
from sounds import tone

HERTZ = {"drums": 300, "bass": 500, "other": 700, "vocals": 900}


def tones(seconds=1.0, rate=48000):
    return {name: tone(hertz, seconds, rate, 0.1) for name, hertz in HERTZ.items()}


def stem_folder(folder, stems, rate=48000):
    for name, audio in stems.items():
        save(folder / f"{name}.wav", audio, rate)
    return folder


def stems_file(path, master, stems, rate=48000, master_rate=None):
    """An NI Stems file, lossless so that samples can be compared. `stems` are by the names that it gives."""
    sounds = [master, *stems.values()]
    inputs = [save(path.parent / f".parts/{n}.wav", sound, rate, "PCM_24") for n, sound in enumerate(sounds)]
    maps = (word for n in range(len(sounds)) for word in ("-map", n))
    form = ["-ar:a:0", master_rate or rate, "-c:a", "alac", "-f", "mp4"]
    ffmpeg(*(word for each in inputs for word in ("-i", each)), *maps, *form, path)
    names = json.dumps(
        {"version": 1, "stems": [{"name": name, "color": "#009E73"} for name in stems]}
    ).encode()
    box, data = (8 + len(names)).to_bytes(4) + b"stem" + names, bytearray(path.read_bytes())
    for name in (b"udta", b"moov"):  # each is the last in what holds it
        at = data.rindex(name) - 4
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + len(box)).to_bytes(4)
    path.write_bytes(data + box)
    return path
