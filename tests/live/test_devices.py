"""Choosing among cards, from listings as PortAudio gives them on machines that have some."""

import pytest

from rt_hpss.errors import UserError
from rt_hpss.live import portaudio
from rt_hpss.live.device_settings import DeviceSettings, connect
from rt_hpss.live.devices import find_device, list_devices

ALSA = [{"name": "ALSA", "default_input_device": 0, "default_output_device": 0}]


def listing(*cards):
    """Each card is its name, inputs, outputs and only rate."""
    fields = ("name", "max_input_channels", "max_output_channels", "default_samplerate")
    entries = [dict(zip(fields, card, strict=True), index=i, hostapi=0) for i, card in enumerate(cards)]
    return portaudio.describe(entries, ALSA)


@pytest.fixture(autouse=True)
def only_their_own_rates(monkeypatch):
    """All but the laptop."""
    monkeypatch.setattr(
        portaudio, "takes", lambda device, kind, count, rate: rate == device.rate or "Laptop" in device.name
    )


def test_a_card_is_found_again_under_another_number():
    before = listing(("Laptop (hw:0,0)", 2, 2, 44100), ("Mixer (hw:1,0)", 4, 4, 48000))
    after = listing(
        ("Laptop (hw:0,0)", 2, 2, 44100), ("Camera (hw:1,0)", 1, 0, 16000), ("Mixer (hw:2,0)", 4, 4, 48000)
    )
    settings = connect(DeviceSettings([None], output="mixer"), before)[0]
    assert connect(settings, after)[1].sink.name == "Mixer (hw:2,0)"
    with pytest.raises(UserError, match="no output device matches"):
        connect(settings, after[:2])


def test_two_cards_of_one_make_stay_apart():
    devices = listing(("Player (hw:1,0)", 2, 2, 44100), ("Player (hw:2,0)", 2, 2, 44100))
    assert [find_device(devices, "input", device.key) for device in devices] == devices


def test_the_rate_is_one_that_both_sides_take():
    devices = listing(("Laptop (hw:0,0)", 2, 2, 44100), ("Microphone (hw:1,0)", 1, 0, 48000))
    assert connect(DeviceSettings(input="Microphone"), devices)[1].rate == 48000
    with pytest.raises(UserError, match=r"the input Microphone .* runs at 48000 Hz"):
        connect(DeviceSettings(input="Microphone", rate=44100), devices)


def test_a_device_that_folds_its_channels_is_not_trusted_with_the_cue():
    devices = listing(("default", 128, 128, 48000), ("Mixer (hw:1,0)", 4, 4, 48000))
    for settings, words in (
        (DeviceSettings([None], headphones=True), "no outputs 3 and 4"),
        (DeviceSettings([None], headphones=True, headphones_output="Mixer"), "the cue could go on air"),
        (DeviceSettings([(3, 4)]), "no input channel 4"),
    ):
        with pytest.raises(UserError, match=words):
            connect(settings, devices)


@pytest.fixture
def windows(monkeypatch):
    """Lists the cards as on Windows, where each is there once for each system."""
    systems = ["MME", "Windows DirectSound", "Windows WASAPI", "ASIO"]
    cards = [("Laptop Speakers", 0, 2), ("Line (Mixer)", 4, 0), ("Speakers (Mixer)", 0, 4)]
    rows = [(*card, system) for system in range(3) for card in cards] + [("Mixer ASIO", 4, 4, 3)]
    fields = ("name", "max_input_channels", "max_output_channels", "hostapi")
    entries = [
        dict(zip(fields, row, strict=True), index=i, default_samplerate=48000) for i, row in enumerate(rows)
    ]
    hosts = [
        {"name": name, "default_input_device": 3 * i + 1, "default_output_device": 3 * i}
        for i, name in enumerate(systems)
    ]
    monkeypatch.setattr(
        portaudio, "list_devices", lambda asio: portaudio.describe(entries if asio else entries[:-1], hosts)
    )

    def route(**choices):
        settings = DeviceSettings(**choices)
        return connect(settings, list_devices(settings.asio, settings.exclusive))[1]

    return route


@pytest.mark.parametrize(
    ("choices", "label"),
    [
        ({}, "Laptop Speakers (Windows WASAPI)"),
        ({"output": "mixer"}, "Speakers (Mixer) (Windows WASAPI)"),
        ({"output": "mixer", "exclusive": True}, "Speakers (Mixer) (Windows WASAPI, exclusive)"),
        ({"output": "mixer", "asio": True}, "Mixer ASIO (ASIO)"),
        ({"asio": True}, "Mixer ASIO (ASIO)"),
        ({"output": "2"}, "Speakers (Mixer) (MME)"),
    ],
)
def test_on_windows_wasapi_comes_first_unless_another_is_asked_for(windows, choices, label):
    route = windows(**choices)
    assert (route.sink.label, route.source.system) == (label, route.sink.system)


def test_wasapi_is_opened_with_all_its_channels_so_that_windows_remixes_none(windows):
    route = windows(channels=[(1,)], output="mixer")
    assert (route.input_channels, route.output_channels) == (4, 4)


def test_a_driver_that_was_asked_for_is_never_silently_left_out(windows):
    with pytest.raises(UserError, match="not on ASIO"):
        windows(output="laptop", asio=True)
    with pytest.raises(UserError, match="leave out --exclusive"):
        windows(output="2", exclusive=True)
