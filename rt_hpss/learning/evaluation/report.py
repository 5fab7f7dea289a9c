"""Scores as a table of means, a CSV file and box plots."""

import csv
import math
import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from statistics import fmean, harmonic_mean

from ...core.text import table_lines
from .measures import PEASS, STEMS, Scores
from .songs import NAMED

Results = Mapping[str, Mapping[str, Scores]]
"""By song, then by contender."""

RATIOS = {"sdr": "SDR", "bss_sdr": "BSS SDR", "bss_sir": "SIR", "bss_sar": "SAR"}
TITLES = {f"{stem}_{ratio}": f"{stem.title()} {title}" for stem in STEMS for ratio, title in RATIOS.items()}
TITLES |= {f"drums_{score}": f"Drums {score.upper()}" for score in PEASS}
# New columns go last, for those who count them.
TITLES |= {"speed": "Speed", "drums_treble_sdr": "Treble SDR"}
TITLES |= {f"{stem}_sdr": f"{stem.title()} SDR" for stem in NAMED}
UNBOUNDED = 100  # dB; above this a ratio measures only rounding


def _contents(results: Results) -> tuple[list[str], list[str]]:
    """The contenders and the measures."""
    given = {measure for song in results.values() for scores in song.values() for measure in scores}
    # The columns that every run has keep their places, whatever is scored.
    given |= {"drums_sdr", "rest_sdr", "speed", "drums_treble_sdr"}
    return list(next(iter(results.values()))), [measure for measure in TITLES if measure in given]


def _values(results: Results, contender: str, measure: str) -> list[float]:
    values = (song[contender].get(measure, math.nan) for song in results.values())
    return [value for value in values if not math.isnan(value)]


def summary(results: Results, contender: str, measure: str) -> str:
    """The mean over songs, as a table shows it."""
    if not (values := _values(results, contender, measure)):
        return "-"
    if measure == "speed":
        return f"{harmonic_mean(values):.0f}x"
    return "inf" if fmean(values) > UNBOUNDED else f"{fmean(values):.2f}"


def table(results: Results) -> list[str]:
    """Lines of Markdown, padded so that they also read well in a terminal."""
    contenders, measures = _contents(results)
    titles = {name: name.replace("|", "\\|").replace("`", "'") for name in contenders}
    rows = ([f"`{titles[name]}`", *(summary(results, name, m) for m in measures)] for name in contenders)
    return table_lines(["Method", *(TITLES[measure] for measure in measures)], rows)


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def write_csv(results: Results, path: Path) -> None:
    _, measures = _contents(results)
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        writer = csv.writer(file)
        writer.writerow(["song", "method", *measures])
        for song, by_contender in sorted(results.items()):
            for name, scores in by_contender.items():
                numbers = (
                    "" if math.isnan(scores.get(m, math.nan)) else f"{scores[m]:.4f}" for m in measures
                )
                writer.writerow([_as_text(song), _as_text(name), *numbers])


def _label(name: str) -> str:
    """Short, and safe from Matplotlib, which reads mathematics between dollar signs."""
    name = name if len(name) <= 48 else f"{name[:20]}...{name[-25:]}"
    return "".join(letter if letter.isprintable() else "?" for letter in name).replace("$", r"\$")


def write_plots(results: Results, path: Path) -> None:
    """A panel for each measure. As in the papers, whiskers reach the best and the worst song."""
    contenders, measures = _contents(results)
    measures = [measure for measure in measures if measure != "speed"]
    columns = min(len(measures), 4)
    rows = -(-len(measures) // columns)
    size = (2 + 3 * columns, rows * (1 + 0.3 * len(contenders)))
    figure = import_module("matplotlib.figure").Figure(size, layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for panel, measure in zip(panels, measures, strict=False):
        values = [[v for v in _values(results, name, measure) if abs(v) <= UNBOUNDED] for name in contenders]
        panel.boxplot(values, orientation="horizontal", whis=(0, 100), widths=0.6, manage_ticks=False)
        panel.set_title(TITLES[measure] + " (dB)" * (measure[-1] == "r"), fontsize=11)
        panel.grid(axis="x", alpha=0.3)
    for panel in panels[len(measures) :]:
        panel.set_visible(False)
    panels[0].set_yticks(range(1, len(contenders) + 1), list(map(_label, contenders)))
    panels[0].set_ylim(len(contenders) + 0.5, 0.5)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The font lacks some letters.
        figure.savefig(path, format="png", dpi=110)
