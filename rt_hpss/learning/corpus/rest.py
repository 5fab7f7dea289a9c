"""The recipes for everything but drums, and the Debian packages that they draw on.

Validation has its own soundfont, MIDI songs, guitar song, soundtrack pieces and speakers. Modelled strings
and synthesisers differ between the splits only by their seeds.
"""

from functools import partial

from . import ensembles, guitars, phrases, recordings, soundtracks, synths, voices
from .clips import Family
from .packages import Source
from .patches import patch_string

FAMILIES = (
    Family("bass", "played_bass", 960, 32, guitars.bass),
    Family("bass", "played_upright", 280, 10, guitars.upright),
    Family("bass", "played_patch_bass", 160, 0, partial(guitars.bass, choose=patch_string)),
    Family("bass", "played_patch_upright", 30, 0, partial(guitars.upright, choose=patch_string)),
    Family("bass", "synth_bass", 600, 18, synths.bass),
    Family("bass", "synth_sub_bass", 350, 10, synths.sub_bass),
    Family("bass", "synth_bass_riff", 600, 0, synths.riff),
    Family("bass", "synth_sampled_bass", 80, 0, phrases.synth_bass),
    Family("other", "played_acoustic", 440, 8, guitars.acoustic),
    Family("other", "played_clean", 520, 9, guitars.clean),
    Family("other", "played_distorted", 520, 9, guitars.distorted),
    Family("other", "played_patch_acoustic", 50, 0, partial(guitars.acoustic, choose=patch_string)),
    Family("other", "played_patch_clean", 70, 0, partial(guitars.clean, choose=patch_string)),
    Family("other", "played_guitar_phrase", 100, 0, phrases.guitar),
    Family("other", "played_keys", 340, 6, ensembles.keys),
    Family("other", "played_section", 220, 4, ensembles.section),
    Family("other", "played_song", 260, 6, ensembles.song),
    Family("other", "synth_part", 520, 9, synths.other),
    Family("other", "synth_riff", 200, 0, partial(synths.riff, lowest=52)),
    Family("other", "real_guitar", 260, 6, recordings.guitar_stem, on_grid=False),
    Family("other", "real_soundtrack", 220, 6, soundtracks.passage, on_grid=False),
    Family("voice", "real_speech", 130, 14, voices.speech, on_grid=False),
    Family("voice", "real_rap", 130, 12, voices.rap),
    Family("voice", "real_singing", 70, 0, phrases.singing),
    Family("voice", "played_singing", 420, 34, voices.song),
)

FILLETS = "ALTAR interactive and the Fish Fillets NG authors"
SOURCES = (
    Source("fluid-soundfont-gm", "instruments", "MIT", "Frank Wen and contributors"),
    Source(
        "musescore-general-soundfont-lossless",
        "instruments",
        "MIT, parts public domain or CC0",
        "S. Christian Collins, Frank Wen and contributors",
    ),
    Source("timgm6mb-soundfont", "instruments", "GPL-2", "Tim Brechbill"),
    Source("csound-soundfont", "instruments, for validation", "public domain", "distributed with Csound"),
    Source("freepats", "bass and guitar notes", "GPL-2+ with an exception for music", "the Freepats project"),
    Source("lmms-common", "bass and guitar notes", "GPL-2+", "the LMMS developers"),
    Source("sonic-pi-samples", "guitar phrases and synth bass notes", "CC0", "Freesound contributors"),
    Source("scratch", "sung and guitar phrases", "CC BY-SA 3.0", "Massachusetts Institute of Technology"),
    Source("csound-doc", "a sung phrase", "GFDL-1.2+", "the authors of the Csound manual"),
    Source("openttd-openmsx", "MIDI songs", "GPL-2", "the OpenMSX authors"),
    Source("planetblupi-music-midi", "MIDI songs", "GPL-3+", "Daniel Roux, Denis Dumoulin, EPSITEC SA"),
    Source("simutrans-data", "MIDI songs", "Artistic-1.0", "Hansjörg Malthaner and the Simutrans team"),
    Source("fretsonfire-songs-muldjord", "guitar stems", "CC BY-SA 3.0", "El Senator of Muldjord"),
    Source("fretsonfire-songs-sectoid", "guitar stems", "MIT", "Carlos Viola Iborra"),
    Source("wesnoth-1.16-music", "music", "GPL-2+", "the Battle for Wesnoth contributors"),
    Source("singularity-music", "music", "CC BY-SA 3.0", "Max McCracken"),
    Source("drascula-music", "music", "Drascula licence (BSD-like)", "Alcachofa Soft S.L."),
    Source("hyperrogue-music", "music", "CC BY-SA 3.0", "Shawn Parrotte, Will Savino, Lincoln Domina"),
    Source("fillets-ng-data", "music", "GPL-2", FILLETS),
    Source("fillets-ng-data-cs", "Czech speech", "GPL-2", FILLETS),
    Source("fillets-ng-data-nl", "Dutch speech", "GPL-2", FILLETS),
    Source("hedgewars-data", "spoken and sung calls", "GFDL-1.3", "Andrey Korotaev"),
    Source("klettres-data", "spoken syllables", "GPL-2+", "Anne-Marie Mahfouf and KDE contributors"),
    Source("ktuberling-data", "spoken words", "GPL-2+", "Albert Astals Cid and KDE contributors"),
)
