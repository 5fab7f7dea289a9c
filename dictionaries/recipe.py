"""Makes the shipped drum data again from Debian's samples. It needs the `train` extra.

python -m rt_hpss.dictionaries.recipe SOURCES [NAME...]
"""

import argparse
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path

import numpy as np

from rt_hpss.core.atomic import atomic_path
from rt_hpss.learning.corpus import kits
from rt_hpss.learning.corpus.clips import RATE
from rt_hpss.learning.corpus.kits import Kit, load_kit
from rt_hpss.methods.dictionary_learning import learn_dictionary
from rt_hpss.methods.spectra import Recording, sampled_frames

from .performances import GENRES, KITS, performances

# Only kits whose terms suit an MIT package.
FREE_KITS = tuple(kit for kit in kits.KITS if kit.licence in ("CC0", "MIT"))

# Each piece's share of the sound in a usual beat.
WEIGHTS = {"kick": 1.0, "snare": 1.0, "closed_hat": 0.3, "open_hat": 0.2, "tom": 0.2, "clap": 0.2}
WEIGHTS |= {"ride": 0.1, "crash": 0.1}

SOLO_GENRES = ("rock", "pop", "electronic", "hip-hop")
TEMPLATE_KIT = "Sonic Pi acoustic"
TEMPLATES = ("heavy_kick", "snare_hard", "cymbal_closed", "cymbal_open", "cymbal_soft", "splash_hard")


def hits_of(chosen: Iterable[Kit], sources: Path) -> Iterator[Recording]:
    for kit in chosen:
        pieces = load_kit(kit, sources)
        for piece, weight in WEIGHTS.items():
            for drum in pieces.get(piece, []):
                yield [np.float32(weight) * drum.layers[-1][: RATE // 4]], RATE


def played(genres: Iterable[str], sources: Path) -> Iterator[Recording]:
    return (([audio], RATE) for name in genres for audio in performances(GENRES[name], sources, 18, 2))


def make_dictionary(name: str, sources: Path) -> None:
    chosen = [KITS[kit] for kit in GENRES[name].kits] if name in GENRES else FREE_KITS
    credit = "; ".join(sorted({f"{kit.package} ({kit.licence}), by {kit.credit}" for kit in chosen}))
    recordings = played([name], sources) if name in GENRES else hits_of(chosen, sources)
    with atomic_path(Path(__file__).with_name(f"{name}.json")) as partial:
        partial.write_text(learn_dictionary(recordings, credit=credit).to_json(), encoding="utf-8")


def make(name: str, sources: Path) -> None:
    if name == "solo":
        solo = import_module("rt_hpss.plugins.nmpcf.solo")
        solo.write_solo(
            sampled_frames(played(SOLO_GENRES, sources), np.random.default_rng(0), solo.SOLO_FRAMES)
        )
    elif name == "kit":
        found = {
            drum.name: drum for piece in load_kit(KITS[TEMPLATE_KIT], sources).values() for drum in piece
        }
        hits = (found[f"drum_{sample}"].layers[-1].mean(axis=1) for sample in TEMPLATES)
        kit = import_module("rt_hpss.plugins.mlnmfd.kit")
        kit.write_kit(dict(zip(kit.DRUMS, hits, strict=True)))
    else:
        make_dictionary(name, sources)


def main() -> None:
    names = ["universal", *GENRES, "solo", "kit"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, help="folder to unpack Debian's packages in")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)} (default: all)")
    args = parser.parse_args()
    if unknown := set(args.names) - set(names):
        parser.error(f"cannot make {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    for name in args.names or names:
        make(name, args.sources)


if __name__ == "__main__":
    main()
