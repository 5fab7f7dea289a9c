"""The recipes for everything but drums.

Validation has its own soundfont, MIDI songs, guitar song, soundtrack pieces and speakers. Modelled strings
and synthesisers differ between the splits only by their seeds.
"""

from functools import partial

from . import ensembles, guitars, leads, phrases, recordings, soundtracks, synths, voices
from .clips import Family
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
    Family("other", "real_guitar", 400, 6, recordings.guitar_stem, on_grid=False),
    Family("other", "real_soundtrack", 220, 6, soundtracks.passage, on_grid=False),
    Family("other", "played_lead", 500, 20, leads.wind),
    Family("other", "played_lead_guitar", 500, 20, leads.guitar),
    Family("voice", "real_speech", 300, 8, voices.speech, on_grid=False),
    Family("voice", "real_rap", 500, 16, voices.rap),
    Family("voice", "real_singing", 150, 0, phrases.singing),
    Family("voice", "played_singing", 2400, 34, voices.song),
)
