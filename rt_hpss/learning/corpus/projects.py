"""Renders the demo projects of LMMS, once with only their drums and once without.

Which tracks are drums is model-labelled, from their names and samples. The package's eight other songs are
kept for scoring, and never appear here. Nor does Oglsdl-Dr8v2, whose tracks have no names to go by.
"""

import os
import re
import shutil
import subprocess
import tempfile
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from ...errors import UserError
from .clips import ATTEMPTS, Audio, Family
from .loops import Loop, cut
from .notes import Rng
from .packages import unpack

PROJECTS = {
    "train": (
        *("Alf42red-Mauiwowi", "CapDan-ReggaeTry", "CapDan-ReggaetonTry", "Greshz-CoolSnip"),
        *("Jousboxx-BuzzerBeater", "Oglsdl-PpTrip", "Settel-InnerRecreation"),
        *("Shovon-ProgressiveHousePluckDemo", "Skiessi-222", "Skiessi-C64", "Socceroos-Progress"),
        "StrictProduction-DearJonDoe",
    ),
    "valid": ("CapDan-ZeroSumGame-OriginalByZakarra", "DirtyLove", "Skiessi-Onion", "Thomasso-AxeFromThe80s"),
}
# Matched against a track's sample, or else its name. Effects and noises could be either, so neither has them.
NEITHER = re.compile(r"misc_fx/|effects/|zap|weird|sfxr|noise (to|left|right)|woosh|thanks|kicker preset")
DRUMS = re.compile(r"drums/|drumsynth/(?!instrument)|^kick|snare|^hats")


def _read(name: str, sources: Path) -> ElementTree.Element:
    path = next(unpack("lmms-common", sources).rglob(f"{name}.mmp*"))
    data = path.read_bytes()
    return ElementTree.fromstring(zlib.decompress(data[4:]) if path.suffix == ".mmpz" else data)


def stem_of(track: ElementTree.Element) -> str | None:
    sampler = track.find("instrumenttrack//audiofileprocessor")
    label = (track.get("name", "") if sampler is None else sampler.get("src", "")).lower()
    if NEITHER.search(label):
        return None
    if DRUMS.search(label):
        return "drums"
    # A synthesiser that only ever plays steps on one key may be a drum in disguise.
    notes = track.findall("pattern/note")
    is_steps = len({note.get("key") for note in notes}) == 1 and all(int(n.get("len", 0)) <= 0 for n in notes)
    return None if is_steps else "rest"


def _render(project: ElementTree.Element, stem: str, path: Path) -> None:
    if not shutil.which("lmms"):
        raise UserError("the corpus needs LMMS to render its projects; install the lmms package")
    for track in project.iter("track"):
        if track.get("type") == "0" and stem_of(track) != stem:
            track.set("muted", "1")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parents[2]) as scratch:
        source, rendered = Path(scratch, "song.mmp"), Path(scratch, "song.wav")
        ElementTree.ElementTree(project).write(source, "utf-8", xml_declaration=True)
        command = ["lmms", "--allowroot", "render", str(source), "-a", "-i", "linear", "-o", str(rendered)]
        surroundings = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": scratch}
        for _ in range(ATTEMPTS):  # LMMS crashes now and then
            if not subprocess.run(command, capture_output=True, env=surroundings).returncode:
                rendered.rename(path)
                return
    raise UserError(f"LMMS failed on {path.parent.name}; run the same command to try again")


def render_songs(corpus: Path, sources: Path) -> None:
    """Writes each `<split>/songs/<name>/drums.wav` and `rest.wav` that is missing."""
    for split, names in PROJECTS.items():
        for name in names:
            for stem in ("drums", "rest"):
                if not (path := corpus / split / "songs" / name / f"{stem}.wav").exists():
                    _render(_read(name, sources), stem, path)


def _bpm(name: str, sources: Path) -> float:
    return float(_read(name, sources).findall("head")[0].attrib["bpm"])


def families(corpus: Path, sources: Path) -> Sequence[Family]:
    """The songs' stems as clips, so that they also meet other songs' parts."""

    def clip(stem: str, rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
        folder = corpus / split / "songs"
        return cut(rng, [Loop(folder / name / f"{stem}.wav", tempos[name]) for name in PROJECTS[split]], bpm)

    tempos = {name: _bpm(name, sources) for names in PROJECTS.values() for name in names}
    return (
        Family("drums", "electronic_project", 120, 0, partial(clip, "drums")),
        Family("other", "synth_project", 300, 0, partial(clip, "rest")),
    )
