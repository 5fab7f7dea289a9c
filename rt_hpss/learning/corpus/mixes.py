"""Finished mixes from Debian's games, model-labelled by the whole-file form for others to learn from."""

import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from ...core.samples import Audio
from ...offline.separate import separate
from .clips import RATE
from .packages import unpack
from .recordings import read

# Each package's pieces, as patterns for their paths. The model card credits them.
MUSIC = {
    "train": {
        "marsshooter-data": "music/*.ogg audio/menu.ogg tutorial.ogg",
        "fretsonfire-songs-muldjord": "song.ogg",
        "blobwars-data": "music/*",
        "nexuiz-music": "cdtracks/*.ogg",
        "brainparty-data": "electricity.ogg",
        "lincity-ng-data": "*pronobozo*.ogg",
        "freedroidrpg-data": "Bleostrada.ogg HellFortressTwo.ogg Hyperbattle.ogg ImperialArmy.ogg "
        "TechBattle.ogg hellforce.ogg temple.ogg",
        "colobot-common-sounds": "Constructive.ogg Humanitarian.ogg Hv2.ogg Infinite.ogg Proto*.ogg "
        "Quite.ogg",
        "trackballs-data": "tb_*.ogg",
        "noiz2sa-data": "stg*.ogg",
        **{f"{game}-data": "musics/*.ogg" for game in ("torus-trooper", "gunroar", "mu-cade", "titanion")},
        "supertuxkart-data": "Lava.ogg SkyVibe-HighFrequency.ogg West.ogg alien_signal.ogg bay.ogg "
        "demonhill.ogg egypt.ogg garden.ogg hacienda.ogg jumping_to_the_stars_remake.ogg "
        "kart_grand_prix.ogg menutheme.ogg overworld.ogg subsea.ogg valley.ogg",
        "xmoto-data": "MadeiraStew.ogg batcave.ogg foxrun.ogg legolodio.ogg menu.ogg ridealong.ogg "
        "speeditup.ogg",
        "hedgewars-data": "Art.ogg Beach.ogg Brick.ogg City.ogg Compost.ogg Desert.ogg Freeway.ogg Fruit.ogg "
        "Golf.ogg Rock.ogg",
        "pinball-table-gnu-data": "music.ogg",
        "pink-pony-data": "music/*.mp3",
        "drascula-music": "*.ogg",
        "singularity-music": "*.ogg",
        "hyperrogue-music": "hr*.ogg",
        "supertux-data": "music/*/*.ogg",
        "warzone2100-music": "*.opus",
        "wesnoth-1.16-music": "*.ogg",
    },
    "valid": {
        "fretsonfire-songs-sectoid": "song.ogg",
        "wordwarvi-sound": "lucky*.ogg dtox3monomix.ogg",
        "miceamaze": "music/*.ogg",
        "starfighter-data": "RE.ogg frozen_jam.ogg railjet_short.ogg sound_and_silence.ogg "
        "walking_among_androids.ogg",
        "warmux-data": "Mike_Errecart*.ogg *Like_a_rock.ogg",
    },
}
LEFT_OUT = ("*.tags", "northern-lights.ogg", "thunder.ogg", "tb_sorrow.ogg")
MOST_SECONDS = 150  # of each piece: more of the same would teach less than another piece
FAINTEST_DRUMS = 0.02  # of the mix's power; under that, the labels are mostly the separator's errors


def _pieces(package: str, patterns: str, sources: Path) -> list[Path]:
    folder = unpack(package, sources)
    for archive in folder.rglob("music.pk3"):
        with zipfile.ZipFile(archive) as zipped:
            zipped.extractall(archive.parent)
    found = {path for pattern in patterns.split() for path in folder.rglob(pattern)}
    return sorted(path for path in found if not (path.is_symlink() or any(map(path.match, LEFT_OUT))))


def _mix(piece: Path, seconds: int) -> Audio:
    """A guitar game keeps its guitar in a file of its own."""
    paths = [piece, *piece.parent.glob("guitar.ogg")] if piece.name == "song.ogg" else [piece]
    parts = [read(path, length=seconds)[: seconds * RATE] for path in paths]
    mix: Audio = np.sum([part[: min(map(len, parts))] for part in parts], axis=0)
    return mix * np.float32(0.5 / abs(mix).max())


def label_mixes(corpus: Path, sources: Path, share: float = 1) -> Iterator[Path]:
    """Writes each `<split>/mixes/<name>/` that is missing, and yields it. A piece with next to no drums
    gets only its rest."""
    for split, packages in reversed(MUSIC.items()):
        (home := corpus / split / "mixes").mkdir(parents=True, exist_ok=True)
        for package, patterns in packages.items():
            for piece in _pieces(package, patterns, sources):
                if (folder := home / f"{package}-{piece.parent.name}-{piece.stem}").exists():
                    continue
                rest, drums = separate(mix := _mix(piece, round(share * MOST_SECONDS)), RATE, whole_file=True)
                with tempfile.TemporaryDirectory(prefix=".", dir=home.parent) as scratch:
                    (partial := Path(scratch, "stems")).mkdir()
                    if np.vdot(drums, drums) > FAINTEST_DRUMS * np.vdot(mix, mix):
                        soundfile.write(partial / "drums.wav", drums, RATE, "PCM_16")
                    soundfile.write(partial / "rest.wav", rest, RATE, "PCM_16")
                    partial.rename(folder)
                yield folder
