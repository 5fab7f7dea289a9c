"""The dictionary format, the learner, the shipped dictionaries and picking among them."""

import json

import numpy as np
import pytest
from rt_hpss.dictionaries.performances import GENRES, KITS
from sounds import cut, noise, sdr, stems, tone

from rt_hpss import UserError, separate
from rt_hpss.methods.auto_dictionary import pick_dictionary
from rt_hpss.methods.dictionary import Dictionary, load_dictionary, parse_dictionary, shipped_dictionaries
from rt_hpss.methods.dictionary_learning import learn_dictionary

SMALL = Dictionary(np.array([0.0, 1000, 2000]), np.array([[0.0], [1], [0]]), "someone")


def test_format_round_trip():
    again = parse_dictionary(SMALL.to_json(), "here")
    assert (again.atoms == SMALL.atoms).all() and again.credit == "someone"
    assert json.loads(SMALL.to_json())["version"] == 1


@pytest.mark.parametrize("rate, size", [(8000, 384), (192000, 8192)])
def test_atoms_keep_their_pitch_at_any_rate(rate, size):
    atom = SMALL.on_bins(rate, size)[:, 0]
    assert atom.sum() == pytest.approx(1) and atom.min() > 0
    assert atom.argmax() * rate / size == pytest.approx(1000, abs=25)


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"format": "other"}, "other kind"),
        ({"version": 2}, "upgrade"),
        ({"atoms": "none"}, "tables of numbers"),
        ({"atoms": [[1, 2]]}, "one value a frequency"),
        ({"atoms": [[1, 1, 1]] * 129}, "over 128"),
        ({"atoms": [[0, 0, 0]]}, "empty, negative"),
        ({"atoms": [[1, -1, 1]]}, "empty, negative"),
        ({"frequencies": [0, 2, 1]}, "do not rise"),
    ],
)
def test_broken_files_are_refused(change, cause):
    with pytest.raises(UserError, match=cause):
        parse_dictionary(json.dumps(json.loads(SMALL.to_json()) | change), "here")


def test_learner_finds_the_sounds_whatever_the_blocks():
    audio = np.concatenate([tone(hertz, 0.3, 16000) for hertz in (200, 3000, 200)])
    whole, in_blocks = (learn_dictionary([(blocks, 16000)], atoms=2) for blocks in ([audio], cut(audio)))
    np.testing.assert_allclose(whole.frequencies[whole.atoms.argmax(axis=0)], [200, 3000], atol=22)
    np.testing.assert_allclose(whole.atoms, in_blocks.atoms, atol=1e-4)


def test_learner_refuses_silence():
    with pytest.raises(UserError, match="too little sound"):
        learn_dictionary([([np.zeros((50000, 2), np.float32)], 44100)])


def test_a_learned_dictionary_beats_the_universal_one_on_its_drums():
    harmony, drums = (stem[:64000] for stem in stems(16000))
    own, universal = (
        separate(harmony + drums, 16000, "hpnmf", True, dictionary=dictionary)[1]
        for dictionary in (learn_dictionary([([drums], 16000)]), None)
    )
    assert sdr(drums, own) > sdr(drums, universal)


def test_each_genre_ships_from_free_kits_with_credit():
    assert set(shipped_dictionaries()) == {"universal", *GENRES}
    credits = shipped_dictionaries()["universal"].with_name("CREDITS.md").read_text()
    for name, genre in GENRES.items():
        for kit in map(KITS.get, genre.kits):
            assert kit.licence in ("CC0", "MIT")
            assert kit.credit in load_dictionary(name).credit and kit.credit in credits


@pytest.mark.parametrize("name", ["classical", "electronic", "jazz", "world"])
def test_picks_the_dictionary_that_made_the_hits(name):
    rng, atoms = np.random.default_rng(0), load_dictionary(name).on_bins(44100, 4096).T
    hits = [
        np.fft.irfft(atom * np.exp(7j * rng.random(len(atom)))) * np.hanning(4096) for atom in [*atoms] * 3
    ]
    audio = np.concatenate([np.pad(hit, (4000, 0)) for hit in hits]).astype(np.float32)[:, None]
    assert pick_dictionary(([audio], 44100)) == name


def test_picking_takes_anything():
    assert (
        pick_dictionary(([], 44100))
        == pick_dictionary(([np.full((9000, 1), np.nan, np.float32)], 8000))
        == "universal"
    )
    assert pick_dictionary(([noise(10, 8)], 192000)) in shipped_dictionaries()
