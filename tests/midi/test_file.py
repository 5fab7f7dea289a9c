import math
import random

import mido
import pytest
from midi.bench import DRUMS, HARMONIC, SEND, write

from rt_hpss import UserError
from rt_hpss.engine.moves import Set
from rt_hpss.midi.file import midi_file_moves
from rt_hpss.midi.smf import is_midi_file


def change(control, value, ticks):
    return mido.Message("control_change", control=control, value=value, time=ticks)


def saved(path, *tracks, division=480):
    mido.MidiFile(ticks_per_beat=division, tracks=list(map(mido.MidiTrack, tracks))).save(path)
    return path


@pytest.fixture
def song(tmp_path):
    tempo = [mido.MetaMessage("set_tempo", tempo=1_000_000, time=480)]
    return saved(tmp_path / "song.mid", tempo, [change(21, 0, 240), change(22, 0, 0), change(21, 127, 720)])


def test_moves_follow_the_tempo_map(song):
    assert is_midi_file(song)
    assert not is_midi_file(song.parent)
    moves = [Set(12000, DRUMS, -math.inf), Set(24000, "tempo", 60), Set(72000, DRUMS, 0)]
    assert midi_file_moves(song, None, 48000, 1, {}) == moves
    assert midi_file_moves(song, None, 48000, 1, {"tempo": 100}) == moves[::2]
    assert Set(12000, "b.harmonic.gain", -math.inf) in midi_file_moves(song, None, 48000, 2, {})


def test_time_code_and_foreign_chunks(tmp_path):
    path = saved(tmp_path / "film.mid", [change(20, 0, 500)], division=-25 * 256 + 40)
    data = path.read_bytes()
    path.write_bytes(data[:14] + b"XFIH\0\0\0\2ab" + data[14:])
    assert midi_file_moves(path, None, 48000, 1, {}) == [Set(24000, HARMONIC, -math.inf)]


@pytest.mark.parametrize(
    "odd",
    ["ff080141", "ff5902feff", "ff5405ffffffffff", "ff5100", "913c80", "f701fa", "f0037e7f09", "f8", "d040"],
)
@pytest.mark.parametrize("as_riff", [False, True])
def test_an_odd_event_costs_neither_the_file_nor_its_time(tmp_path, odd, as_riff):
    track = bytes.fromhex(f"8360{odd} 8360b01400 001500 00ff2f00 0000")
    data = b"MThd\0\0\0\6\0\0\0\1\1\xe0MTrk" + len(track).to_bytes(4) + track
    riff = b"RIFF\0\0\0\0RMIDdata" + len(data).to_bytes(4, "little") + data + b"\0LIST\4\0\0\0INFO"
    (path := tmp_path / "a.mid").write_bytes(riff if as_riff else data)
    moves = [Set(48000, id, -math.inf) for id in (HARMONIC, DRUMS)]
    assert is_midi_file(path) and midi_file_moves(path, None, 48000, 1, {}) == moves
    path.write_bytes(data[:-8])
    with pytest.raises(UserError, match="cut short"):
        midi_file_moves(path, None, 48000, 1, {})


def test_a_named_mapping_works_with_no_takeover(song):
    write("mapping", "mine", f'version = 1\n[controls]\n"{SEND}" = {{ cc = 21, mode = "14-bit" }}')
    moves = midi_file_moves(song, "Mine", 48000, 1, {SEND: 0.5, "tempo": 90})
    assert moves == [Set(12000, SEND, 0), Set(72000, SEND, 1)]


def test_a_file_that_would_do_nothing_is_refused(tmp_path):
    with pytest.raises(UserError, match="another --mapping"):
        midi_file_moves(saved(tmp_path / "a.mid", [change(1, 0, 0)]), None, 48000, 1, {})


def test_damaged_files_are_read_or_refused(song):
    good, chance, refused = song.read_bytes(), random.Random(1), 0
    for _ in range(200):
        data = bytearray(good[: chance.choice([len(good)] * 3 + [chance.randrange(1, len(good))])])
        data[chance.randrange(len(data))] = chance.choice([0, 255, chance.randrange(256)])
        song.write_bytes(data)
        try:
            frames = [move.frame for move in midi_file_moves(song, None, 48000, 1, {})]
            assert frames == sorted(frames)
        except UserError:
            refused += 1
    assert 0 < refused < 200
