"""Each kind of control, on a fake clock."""

import math

import pytest
from midi.bench import DRUMS, HARMONIC, MUTE, SEND, SWEEP, Bench, cc, note

from rt_hpss.midi.names import controller_name, is_wanted, output_for


@pytest.mark.parametrize("channel", [1, 7, 16])
def test_the_default_faders_follow_at_once_on_any_channel(channel):
    bench = Bench()
    bench.send(*(cc(number, 0, channel) for number in range(20, 25)))
    assert (
        bench[HARMONIC] == bench[DRUMS] == bench["b.harmonic.gain"] == bench["b.percussive.gain"] == -math.inf
    )
    assert bench["crossfader"] == -1
    bench.send(cc(20, 127, channel), cc(21, 64, channel))
    assert (bench[HARMONIC], bench[DRUMS]) == (0, pytest.approx(-11.9, abs=0.01))


@pytest.mark.parametrize(("id", "ends"), [(SWEEP, (-1, 1)), ("a.harmonic.eq.low", (-math.inf, 6))])
@pytest.mark.parametrize(
    ("control", "low", "centre", "high"),
    [
        ("cc = 1", [cc(1, 0)], [cc(1, 64)], [cc(1, 127)]),
        ("pitch_bend = true", [[0xE0, 0, 0]], [[0xE0, 0, 64]], [[0xE0, 127, 127]]),
        ('cc = 1, mode = "14-bit"', [cc(1, 0), cc(33, 0)], [cc(1, 64), cc(33, 0)], [cc(1, 127), cc(33, 127)]),
    ],
)
def test_the_ends_and_the_detent_are_exact(id, ends, control, low, centre, high):
    bench = Bench(f'"{id}" = {{ {control}, takeover = false }}')
    bench.send(*low, *centre, *high)
    assert [number for _, number in bench.moves] == [ends[0], 0, ends[1]]


@pytest.mark.parametrize("order", [1, -1], ids=["high byte first", "low byte first"])
def test_fourteen_bits_never_step_backwards(order):
    bench, values = Bench(f'"{SEND}" = {{ cc = 1, mode = "14-bit" }}'), range(50, 1000, 50)
    for value in values:
        bench.send(*[cc(1, value >> 7), cc(33, value & 127)][::order])
    assert [number for _, number in bench.moves] == [value / 16383 for value in values]


def test_a_byte_that_comes_alone_still_counts():
    bench = Bench(f'"{SEND}" = {{ cc = 1, mode = "14-bit", takeover = false }}')
    for message, value in ((cc(1, 10), 1280), (cc(33, 5), 1285), (cc(1, 0), 0), (cc(1, 127), 16383)):
        bench.send(message)
        bench.rest()
        assert bench[SEND] == value / 16383


@pytest.mark.parametrize(
    ("mode", "up_3", "down_1"), [("relative", 3, 127), ("relative-offset", 67, 63), ("relative-sign", 3, 65)]
)
def test_encoders(mode, up_3, down_1):
    bench = Bench(f'"{SEND}" = {{ cc = 9, mode = "{mode}" }}')
    bench.send(cc(9, down_1), cc(9, up_3), cc(9, down_1))
    assert bench[SEND] == 2 / 128
    bench.send(*[cc(9, up_3)] * 50)
    assert bench[SEND] == 1


def test_an_encoder_steps_through_choices_and_leaves_a_boosted_fader_up():
    bench = Bench(f'"a.method" = {{cc = 9, mode = "relative"}}\n"{DRUMS}" = {{cc = 8, mode = "relative"}}')
    bench.store.start_at({"a.method": 0, DRUMS: 6})
    bench.send(cc(9, 1), cc(8, 1))
    assert (bench["a.method"], bench[DRUMS]) == (1, 6)


@pytest.mark.parametrize(
    ("control", "messages", "states"),
    [
        ("note = 5", [note(5), note(5, 0), note(5, 30), [0x80, 5, 64]], [1, 1, 0, 0]),
        ('note = 5, mode = "momentary"', [note(5), [0x80, 5, 64], note(5), note(5, 0)], [1, 0, 1, 0]),
        ('cc = 5, mode = "toggle"', [cc(5, 127), cc(5, 127)], [1, 0]),
        ('cc = 5, mode = "toggle"', [cc(5, 20), cc(5, 90), cc(5, 0)], [1, 1, 1]),
        ("note = 5, channel = 2", [note(5), note(5, channel=2)], [0, 1]),
        ("cc = 5", [cc(5, 63), cc(5, 64)], [0, 1]),
    ],
)
def test_buttons(control, messages, states):
    bench = Bench(f'"{MUTE}" = {{ {control} }}')
    assert [bench.send(message) or bench[MUTE] for message in messages] == states


def test_an_action_is_told_of_each_press_and_release():
    bench = Bench('"a.cue" = { note = 5 }')
    bench.send(note(5), note(5, 0), note(5), note(5, 0))
    assert bench.moves == [("a.cue", 1), ("a.cue", 0)] * 2


def test_a_button_that_is_unplugged_while_held_is_let_go():
    bench = Bench('"a.nudge_forward" = { note = 1 }')
    bench.router.connect({"port": "Pads"})
    bench.send(note(1), port="port")
    bench.router.connect({})
    assert bench.moves == [("a.nudge_forward", 1), ("a.nudge_forward", 0)]


def test_a_wheel_gives_its_clicks_from_any_of_its_numbers():
    bench = Bench('"a.jog" = { cc = [33, 34], mode = "relative-offset" }')
    bench.send(cc(33, 66), cc(34, 61), cc(35, 70))
    assert bench.moves == [("a.jog", 2), ("a.jog", -3)]


def test_travel_can_be_reversed_and_narrowed():
    bench = Bench(f'"{SEND}" = {{ cc = 1, travel = [0.5, 0], takeover = false }}')
    bench.send(cc(1, 0), cc(1, 127))
    assert bench.moves == [(SEND, 0.5), (SEND, 0)]


TAKEOVER = {  # the value, the knob's messages, the seconds between them, whether it follows
    "far at first": (0.5, [10], 0.01, False),
    "near at first": (0.5, [62], 0.01, True),
    "approaching": (0.5, [10, 30, 50], 0.01, False),
    "crossing slowly": (0.5, [50, 80], 5, True),
    "crossing upwards in one leap": (0.5, [0, 2, 127], 0.01, True),
    "crossing downwards in one leap": (0.5, [127, 125, 0], 0.01, True),
    "in charge, however far it leaps": (0.5, [64, 127, 0], 5, True),
    "pulled hard from the top, where the value is": (1, [112, 95], 0.01, True),
    "leaving slowly from somewhere else": (1, [112, 95], 0.5, False),
    "leaving fast from somewhere else": (1, [60, 50, 20], 0.01, False),
}


@pytest.mark.parametrize(("value", "knob", "gap", "follows"), TAKEOVER.values(), ids=TAKEOVER)
def test_soft_takeover(value, knob, gap, follows):
    bench = Bench(f'"{SEND}" = {{ cc = 1 }}')
    bench.store.set(SEND, value)
    bench.send(*(cc(1, place) for place in knob), gap=gap)
    assert bench[SEND] == (knob[-1] / 127 if follows else value)


def test_a_knob_loses_its_hold_when_something_else_moves_the_value():
    bench = Bench(f'"{SEND}" = {{ cc = 1 }}')
    bench.send(cc(1, 0), cc(1, 10))
    bench.store.set(SEND, 0.9)
    bench.send(*(cc(1, place) for place in range(11, 20)))
    assert bench[SEND] == 0.9
    assert bench.notices == [f"{SEND} is at 0.9; move CC 1 up to pick it up"]


def test_lights_mirror_the_store_whatever_moves_it():
    bench = Bench(f'"{MUTE}" = {{ note = 5, channel = 2 }}\n"{SEND}" = {{ cc = 1, led = true }}')
    bench.router.connect({"pads": "pads"})
    assert dict(bench.router.lights()) == {"pads": [note(5, 0, 2), cc(1, 0)]}
    assert not dict(bench.router.lights())
    bench.store.set(MUTE, "on")
    bench.store.set(SEND, 0.5)
    assert dict(bench.router.lights()) == {"pads": [note(5, 127, 2), cc(1, 64)]}
    assert dict(bench.router.lights(dark=True)) == {"pads": [note(5, 0, 2)]}


def test_a_sender_that_arrives_by_two_ports_is_on_air_once():
    bench = Bench(f'"{MUTE}" = {{ note = 5 }}')
    bench.router.connect({"pads": "pads"})
    for message in (note(5), note(5, 0)):
        bench.send(message)
        bench.send(message, port="pads")
    assert bench.moves == [(MUTE, 1)]


@pytest.mark.parametrize("message", [[], [0xB0], [0xB0, 20], [0xB0, 20, 200], [0xF2, 20, 0], [20, 20, 20]])
def test_other_messages_move_nothing(message):
    bench = Bench()
    bench.send(message)
    assert not bench.moves


@pytest.mark.parametrize(
    ("port", "name", "output"),
    [
        ("MIDI Mix:MIDI Mix MIDI 1 24:0", "MIDI Mix MIDI 1", "MIDI Mix:MIDI Mix MIDI 1 24:0"),
        ("a2j:X [24] (capture): X 1", "a2j:X (capture): X 1", "a2j:X [24] (playback): X 1"),
        ("system:midi_capture_2", "system:midi_capture_2", "system:midi_playback_2"),
        ("nanoKONTROL2 SLIDER/KNOB", "nanoKONTROL2 SLIDER/KNOB", "nanoKONTROL2 CTRL"),
        ("pads:keys", "pads:keys", "pads-01:leds"),
    ],
)
def test_port_names(port, name, output):
    assert controller_name(port) == name
    assert output_for(port, [port], ["synth:in", "system:midi_playback_1", output]) == output


def test_loopbacks_get_no_lights_and_only_wanted_ports_are_opened():
    assert output_for("IAC Driver Bus 1", [], ["IAC Driver Bus 1"]) is None
    ports = ["Midi Through:Port-0 14:0", "hpss controller-01:port", "Pads:out", "Synth:out"]
    assert [port for port in ports if is_wanted(port, [])] == ports[2:]
    assert [port for port in ports if is_wanted(port, ["pads"])] == ["Pads:out"]
