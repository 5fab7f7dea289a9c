"""Whether a genre's dictionary beats the universal one, on kits that no dictionary has heard.

Each genre's grooves are played on other kits, 4 dB under the non-drum stem of a song, and separated by
whole-file `hpnmf`. It needs the `train` extra, and Debian's packages as the dictionaries' recipe does.
"""

import argparse
from pathlib import Path

import numpy as np
from rt_hpss.dictionaries.performances import GENRES, KITS, orchestra, play

import rt_hpss
from rt_hpss.learning.corpus import kits
from rt_hpss.learning.corpus.clips import RATE
from rt_hpss.learning.evaluation.measures import plain_sdr
from rt_hpss.learning.evaluation.songs import find_songs, read_song
from rt_hpss.methods.auto_dictionary import pick_dictionary

SECONDS, MIXTURES = 4, 6
OTHER_KITS = KITS | {"TimGM orchestra": orchestra("TimGM orchestra", kits.TIM, "TimGM6mb.sf2")}
UNHEARD = {
    "classical": ("TimGM orchestra",),
    "electronic": ("ElectricEmpireKit", "HardElectro1"),
    "hip-hop": ("TR808", "VariBreaks"),
    "jazz": ("Millo_MultiLayered2", "ColomboAcousticDrumkit"),
    "pop": ("LMMS acoustic", "TimGM standard"),
    "rock": ("GMRockKit", "Millo-Drums_v.1"),
    "singer-songwriter": ("ColomboAcousticDrumkit", "Gimme A Hand 1.0"),
    "world": ("Gimme A Hand 1.0", "TimGM percussion"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="folder to unpack Debian's packages in")
    parser.add_argument("songs", type=Path, help="songs at 44.1 kHz, as `rt-hpss evaluate` takes them")
    args = parser.parse_args()
    rests = [read_song(song, SECONDS)[1].mean(axis=1, keepdims=True) for song in find_songs(args.songs)]
    rng, everything = np.random.default_rng(1), []
    print("| Genre | `universal` | Matching | `auto` | `auto` names the genre |\n| --- |" + " ---: |" * 4)

    def show(name: str, rows: list[list[float]]) -> None:
        *means, named = np.mean(rows, axis=0)
        scores = " | ".join(f"{mean:.2f}" for mean in means)
        print(f"| {name} | {scores} | {round(named * len(rows))} of {len(rows)} |", flush=True)

    for name, genre in GENRES.items():
        rows, chosen = [], [OTHER_KITS[kit] for kit in UNHEARD[name]]
        for index in range(MIXTURES):
            groove, rest = genre.grooves[index % len(genre.grooves)], rests[rng.integers(len(rests))]
            drums = play(rng, groove, chosen, args.sources, SECONDS).mean(axis=1, keepdims=True)
            drums *= 10 ** (-4 / 20) * rest.std() / drums.std()
            picked = pick_dictionary(([drums + rest], RATE))
            sdr = {
                dictionary: plain_sdr(
                    drums, rt_hpss.separate(drums + rest, RATE, "hpnmf", True, dictionary=dictionary)[1]
                )
                for dictionary in {"universal", name, picked}
            }
            rows.append([sdr["universal"], sdr[name], sdr[picked], picked == name])
        show(name, rows)
        everything += rows
    show("all", everything)


if __name__ == "__main__":
    main()
