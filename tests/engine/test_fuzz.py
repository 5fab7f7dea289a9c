"""The readers of our own formats give a result that works, or one clear line."""

import json
import os

import numpy as np
from library import mutations
from sounds import noise

from rt_hpss import UserError
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Setup
from rt_hpss.engine.moves import Change, Set, Start, first_line, line_of, read_moves
from rt_hpss.methods.dictionary import Dictionary, parse_dictionary
from rt_hpss.offline.render import replay

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 200))
ODD = [
    None,
    True,
    -1,
    0,
    1e308,
    -1e308,
    5e-324,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "a",
    "\0",
    [],
    {},
    [[]],
    [1],
]
SMALL = Dictionary(np.array([0.0, 99, 9000]), np.array([[1.0, 0], [2, 1], [0, 3]]))


def with_odd_value(document, rng):
    if not isinstance(document, dict | list) or not document or rng.random() < 0.1:
        return ODD[rng.integers(len(ODD))]
    keys = list(document) if isinstance(document, dict) else range(len(document))
    copy, key = document.copy(), keys[rng.integers(len(keys))]
    copy[key] = with_odd_value(copy[key], rng)
    return copy


def test_fuzzed_dictionaries():
    rng, text, read = np.random.default_rng(0), SMALL.to_json(), 0
    odd = [json.dumps(with_odd_value(json.loads(text), rng)) for _ in range(ROUNDS)]
    for data in [*mutations(text.encode(), ROUNDS), *odd]:
        try:
            assert np.isfinite(parse_dictionary(data, "here").on_bins(48000, 64)).all(), data
            read += 1
        except UserError as error:
            assert "; " in str(error)
    assert 0 < read < 2 * ROUNDS


def test_fuzzed_moves(tmp_path):
    start = json.loads(line_of(Start(0, Setup((choose_method("median"),), ("normal",)))))
    start["start"]["values"] = {"a.focus": 0.5, "a.median.time": 99}
    moves = [Set(9, "a.harmonic.gain", -6), Change(50, 0, choose_method("hpnmf", SMALL))]
    lines = [json.loads(first_line(8000)), start, *(json.loads(line_of(move)) for move in moves)]

    def text_of(lines):
        return "".join(json.dumps(line) + "\n" for line in lines).encode()

    rng, path, read = np.random.default_rng(0), tmp_path / "moves.jsonl", 0
    odd = [
        text_of(with_odd_value(line, rng) if rng.random() < 0.3 else line for line in lines)
        for _ in range(ROUNDS)
    ]
    for data in [*mutations(text_of(lines), ROUNDS), *odd]:
        path.write_bytes(data)
        try:
            (master,) = replay([[noise(600)]], 8000, 2, read_moves(path, 8000))
            assert np.isfinite(master).all(), data
            read += 1
        except UserError as error:
            assert "; " in str(error)
    assert 0 < read < 2 * ROUNDS
