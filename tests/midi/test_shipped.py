"""What the shipped controllers report when they connect, and their loop buttons."""

import math

import pytest
from midi.bench import Bench, cc, note

from rt_hpss.midi.mapping import SHIPPED, load_mapping
from rt_hpss.midi.router import STARTING_SECONDS, Router

CONTROLLERS = ["pioneer-ddj-400", "pioneer-ddj-flx4", "korg-nanokontrol2", "akai-midimix"]
LOOPING = ["loop_in", "loop_out", "reloop", "beat_jump_back", "beat_jump_forward"]


def plugged(port, on_air=()):
    """In the middle of a set."""
    bench = Bench()
    bench.router = Router(bench.store, bench.notices.append, on_air=lambda: list(on_air))
    bench.rest()
    bench.rest(STARTING_SECONDS)
    bench.router.connect({port: port})
    return bench


def report(bench, port, **places):
    for id, place in places.items():
        binding = load_mapping("pioneer-ddj-400").bindings[id.replace("_", ".")]
        bench.send(*(cc(binding.number + byte, place, binding.channel) for byte in (0, 32)), port=port)


@pytest.mark.parametrize("port", ["DDJ-400", "DDJ-FLX4"])
def test_a_controller_that_is_plugged_in_moves_only_what_is_off_air(port):
    bench = plugged(port, on_air="a")
    report(bench, port, a_volume=0, b_volume=0, crossfader=127)
    assert (bench["a.volume"], bench["b.volume"], bench["crossfader"]) == (0, -math.inf, 0)


def test_a_report_does_not_raise_a_level_that_was_set_lower():
    bench = plugged("DDJ-400")
    bench.store.set("b.volume", -30)
    report(bench, "DDJ-400", b_volume=127)
    assert bench["b.volume"] == -30


@pytest.mark.parametrize("name", CONTROLLERS)
def test_each_has_loops_and_beat_jumps_and_says_what_it_leaves_unmapped(name):
    mapping = load_mapping(name)
    assert "# Unmapped:" in (SHIPPED / f"{name}.toml").read_text()
    bench = Bench()
    bench.router = Router(bench.store, bench.notices.append, name)
    for id in (f"{deck}.{control}" for deck in "ab" for control in LOOPING):
        binding, bench.moves[:] = mapping.bindings[id], []
        message = note if binding.kind == "note" else cc
        held = [number for number in (binding.shift, binding.number) if number is not None]
        bench.send(*(message(number, value, binding.channel or 1) for value in (127, 0) for number in held))
        assert bench.moves == [(id, 1), (id, 0)]


def test_the_flx4_s_headphone_level_is_left_to_the_hardware():
    for port, is_mapped in (("DDJ-400", True), ("DDJ-FLX4", False)):
        assert ("headphones.gain" in plugged(port).router.labels()) == is_mapped
