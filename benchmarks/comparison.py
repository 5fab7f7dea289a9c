"""Measures the rows of the tables in docs/comparison.md again, and writes them into the page.

A row names its method as `rt-hpss evaluate` takes it, so adding a row is adding that name. All rows take
about ten minutes of one core. It needs the `evaluate` extra.
"""

import argparse
from fnmatch import fnmatch
from pathlib import Path

from rt_hpss.learning.evaluation.contenders import latency_ms
from rt_hpss.learning.evaluation.measures import Job, score_song
from rt_hpss.learning.evaluation.report import TITLES, summary
from rt_hpss.learning.evaluation.songs import find_songs

PAGE = Path(__file__).parents[1] / "docs/comparison.md"
EXCERPT_COLUMN, EXCERPT_SECONDS = "Drums SDR, 5 s", 5
DANCE = ", dance"  # ends the title of a column that is measured on those songs
MEASURES = {title: measure for measure, title in TITLES.items()} | {EXCERPT_COLUMN: "drums_sdr"}


def cells_of(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip("|").split("|")]


def line_of(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def measured(name: str, header: list[str], songs: Path, dance: Path) -> dict[str, str]:
    seconds = EXCERPT_SECONDS if EXCERPT_COLUMN in header else None
    bss = any("bss" in MEASURES.get(title, "") for title in header)
    results = {song.name: score_song(Job(song, (name,), seconds, bss)) for song in find_songs(songs)}
    latency, row = latency_ms(name, 44100), {}
    if titles := [title for title in header if title.endswith(DANCE)]:
        danced = {song.name: score_song(Job(song, (name,), None, False)) for song in find_songs(dance)}
        row = {title: summary(danced, name, MEASURES[title.removesuffix(DANCE)]) for title in titles}
    return (
        row
        | {
            "Latency": "whole file" if latency is None else f"{latency:.1f} ms",
            "Worst song": f"{min(scores[name]['drums_sdr'] for scores in results.values()):.2f}",
        }
        | {title: summary(results, name, MEASURES[title]) for title in header if title in MEASURES}
    )


def rows_in(lines: list[str]):
    """The line numbers of each row's header and of the row."""
    header = None
    for number, line in enumerate(lines):
        header = number if line.startswith("| Method |") else header if line.startswith("|") else None
        if header is not None and line.startswith("| `"):
            yield header, number


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("songs", type=Path, help="the folder of band songs")
    parser.add_argument("dance", type=Path, help="the folder of dance songs")
    parser.add_argument("rows", nargs="*", default=["*"], help="patterns such as 'neural*' (default: all)")
    args = parser.parse_args()
    lines = PAGE.read_text(encoding="utf-8").splitlines()
    for top, number in rows_in(lines):
        header, cells = cells_of(lines[top]), cells_of(lines[number])
        name = cells[0].strip("`")
        if any(fnmatch(name, pattern) for pattern in args.rows):
            row = dict(zip(header, cells + ["-"] * len(header), strict=False))
            row |= measured(name, header, args.songs, args.dance)
            lines[number] = line_of([row[title] for title in header])
            print(lines[number], flush=True)
            PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
