"""The program against real PulseAudio and PipeWire servers."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import harness
import numpy as np
import pytest
import soundfile
from desktop import Desktop
from harness import RATE, Program, refusal, run, wait_for
from sounds import tone

from rt_hpss.live.pulse.desktop import SINK, diverted
from rt_hpss.live.realtime import PRIORITY


@pytest.fixture(params=["PulseAudio", "PipeWire"])
def desktop(request, monkeypatch):
    with Desktop(request.param) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def tones(*hertz, seconds=40):
    return np.hstack([tone(each, seconds, level=0.2, channels=1) for each in hertz])


@pytest.fixture
def two_tracks(tmp_path):
    """Deck A's 500 Hz is on air, and deck B's 1000 Hz is only cued."""
    for name, hertz in (("a", 500), ("b", 1000)):
        soundfile.write(tmp_path / f"{name}.wav", tones(hertz, hertz, seconds=10), RATE, "FLOAT")
    flags = ["--loop", "--method", "median", "--set", "b.play=on", "--set", "crossfader=-1"]
    return ["play", tmp_path / "a.wav", tmp_path / "b.wav", *flags]


def test_devices_lists_the_real_cards_and_not_alsa_s_way_into_their_server(desktop, tmp_path, monkeypatch):
    config = Path(os.environ["ALSA_CONFIG_PATH"]).read_text() + "pcm.pulse { type pulse }"
    (tmp_path / "alsa.conf").write_text(config)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    desktop.plug("usb", "USB Mixer", channels=4)
    listing = run("devices").stdout
    assert f"Laptop Speakers ({desktop.kind}), 0 in, 2 out, 48000 Hz (default output)" in listing
    assert f"USB Mixer ({desktop.kind}), 0 in, 4 out, 48000 Hz\n" in listing
    assert f"USB Mixer ({desktop.kind}), 4 in, 0 out, 48000 Hz\n" in listing
    assert "ALSA)" not in listing


def test_channel_numbers_mean_the_card_s_channels(desktop):
    desktop.plug("usb", "USB Mixer", channels=4)
    desktop.play(tones(500, 1000, 1500, 2000), "usb")
    for channels, expected in (("1", (500, 500)), ("3,4", (1500, 2000))):
        with Program("live", "--input", "USB", "--deck", channels, "--method", "median") as live:
            desktop.hears("laptop", *expected)
            assert live.said("at 48000 Hz")


def test_what_a_stereo_card_lacks_is_refused(desktop, two_tracks):
    desktop.plug("line", "Line In")
    assert "has no input channel 4" in refusal("live", "--input", "Line In", "--deck", "3,4")
    assert "--headphones-output" in refusal(*two_tracks, "--headphones")
    assert "--headphones-output" in refusal(*two_tracks, "--headphones-output", "Laptop")
    assert "howl" in refusal("live", "--input", "Laptop")


def test_the_cue_goes_to_outputs_3_and_4(desktop, two_tracks):
    desktop.plug("usb", "USB Mixer", channels=4)
    with Program(*two_tracks, "--output", "USB", "--headphones"):
        desktop.hears("usb", 500, 500, 1000, 1000)
        assert not desktop.listen("laptop").any()


def test_the_cue_on_a_second_card_never_goes_on_air(desktop, two_tracks):
    desktop.plug("phones", "Headset", rate=44100)
    with (
        Program(*two_tracks, "--headphones-output", "Headset") as play,
        desktop.recording("laptop") as master,
    ):
        desktop.hears("phones", 1000, 1000)
        desktop.unplug("phones")
        wait_for(lambda: play.said("the headphones stopped; waiting for Headset"))
        desktop.hears("laptop", 500, 500)
        desktop.plug("phones", "Headset")
        wait_for(lambda: play.said("the headphones are back"))
        desktop.hears("phones", 1000, 1000)
        assert not play.said("the sound stopped")
        left = master()[:, 0]
    cue = abs(np.convolve(left * np.exp(2j * np.pi * np.arange(len(left)) / 48), np.hanning(960) / 240))
    assert cue.max() < 0.05  # a dropout's edge gives up to 0.01, and the cue would give 0.2


def test_a_lost_card_means_silence_and_a_notice_until_it_returns(desktop, two_tracks):
    desktop.plug("usb", "USB Mixer")
    with Program(*two_tracks, "--output", "USB") as play, desktop.recording("laptop") as speakers:
        desktop.hears("usb", 500, 500)
        desktop.unplug("usb")
        wait_for(lambda: play.said("waiting for USB Mixer"))
        desktop.plug("usb", "USB Mixer")
        wait_for(lambda: play.said("the sound is back"))
        desktop.hears("usb", 500, 500)
        assert not speakers().any()


def test_a_microphone_at_another_rate_is_converted(desktop):
    desktop.plug("mic", "Microphone", channels=1, rate=44100)
    desktop.play(tones(1500), "mic")
    with Program("live", "--input", "Microphone", "--method", "median"):
        desktop.hears("laptop", 1500, 1500)


def test_digital_silence_is_told(desktop):
    desktop.plug("mic", "Microphone", channels=1)
    with Program("live", "--input", "Microphone", "--method", "median") as live:
        assert "Microphone" in wait_for(lambda: live.said("deck A has had only digital silence"))[0]


def is_real_time(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return any(os.sched_getscheduler(int(task.name)) & (os.SCHED_FIFO | os.SCHED_RR) for task in tasks)


def test_the_audio_thread_is_real_time_or_it_says_why_not(desktop, two_tracks):
    is_allowed = subprocess.run(["chrt", "--fifo", str(PRIORITY), "true"]).returncode == 0
    with Program(*two_tracks) as play:
        wait_for(lambda: is_real_time(play.audio_pid()) or play.said("real-time priority was denied"))
        desktop.hears("laptop", 500, 500)
        assert is_real_time(play.audio_pid()) == is_allowed
        assert bool(play.said("real-time priority was denied")) != is_allowed
        wait_for(lambda: is_real_time(play.process.pid) == is_allowed)  # It holds the decks' feeder.


@pytest.mark.skipif(os.geteuid(), reason="only root can start rtkit")
@pytest.mark.parametrize("desktop", ["PipeWire"], indirect=True)
def test_without_the_right_to_it_priority_comes_from_rtkit(desktop, two_tracks, monkeypatch):
    as_a_user = ["prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"]
    monkeypatch.setattr(harness, "COMMAND", as_a_user + harness.COMMAND)
    with Program(*two_tracks) as play:
        wait_for(lambda: play.said("real-time priority was denied"))
        assert not is_real_time(play.audio_pid())
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", desktop.start_rtkit())
    with Program(*two_tracks) as play:
        wait_for(lambda: is_real_time(play.audio_pid()) or play.said("denied"))
        desktop.hears("laptop", 500, 500)
        assert not play.said("denied")


def test_the_desktop_s_sound_goes_through_the_deck_and_is_put_back(desktop):
    desktop.play(tones(500, 1000))
    desktop.hears("laptop", 500, 1000)
    with Program("live", "--desktop", "--deck", "2,1", "--method", "median") as live:
        desktop.hears("laptop", 1000, 500)
        assert live.said("playing the desktop to Laptop Speakers")
        assert "already has the desktop's sound" in refusal("live", "--desktop")
        desktop.hears("laptop", 1000, 500)
    assert (desktop.default, desktop.sinks()) == ("laptop", ["laptop"])
    desktop.hears("laptop", 500, 1000)


def test_muting_the_cue_does_not_mute_the_next_set_s_master(desktop, two_tracks):
    desktop.plug("phones", "Headset")
    with Program(*two_tracks, "--headphones-output", "Headset"):
        desktop.hears("phones", 1000, 1000)
        desktop.control("set-sink-input-mute", desktop.stream_on("phones"), 1)
        desktop.hears("phones", 0, 0)
    with Program(*two_tracks, "--headphones-output", "Headset") as play:
        desktop.hears("laptop", 500, 500)
        wait_for(lambda: play.said("rt-hpss headphones is muted"))


def test_a_volume_that_was_turned_down_meanwhile_stays_down(desktop):
    def level_is(decibels):
        wait_for(
            lambda: (
                abs(desktop.listen("laptop")).max() == pytest.approx(0.2 * 10 ** (decibels / 20), rel=0.05)
            )
        )

    desktop.play(tones(500, 500, seconds=120))
    with Program("live", "--desktop", "--method", "median"):
        level_is(0)
        desktop.control("set-sink-volume", "@DEFAULT_SINK@", 0.1)
        level_is(-20)
    level_is(-20)
    with Program("live", "--desktop", "--method", "median"):
        level_is(-20)
    level_is(-20)


@pytest.mark.parametrize("desktop", ["PulseAudio"], indirect=True)
def test_a_server_that_refuses_modules_is_named_as_the_cause(desktop):
    desktop.stop()
    modules = ["--load=module-native-protocol-unix auth-anonymous=1", "--load=module-null-sink"]
    desktop.spawn("pulseaudio", "-n", "--exit-idle-time=-1", "--disallow-module-loading", *modules)
    wait_for(lambda: desktop.default)
    assert "refuses to load the module" in refusal("live", "--desktop")


@pytest.mark.parametrize("desktop", ["PipeWire"], indirect=True)
def test_an_equaliser_as_the_default_stays_in_the_way_and_does_not_feed_back(desktop):
    desktop.add_equaliser()
    desktop.play(tones(500, 1000))
    desktop.hears("laptop", 500, 1000)
    with Program("live", "--desktop", "--deck", "2,1", "--method", "median"):
        assert abs(desktop.hears("laptop", 1000, 500)).max() == pytest.approx(0.1, rel=0.1)
    desktop.hears("laptop", 500, 1000)
    assert desktop.default == "equaliser"
    assert not re.search(r"key:'target\.\w+' value:'(?!-1)", desktop.metadata())


@pytest.mark.parametrize("desktop", ["PipeWire"], indirect=True)
def test_the_routing_is_put_back_while_other_programs_keep_connecting(desktop):
    desktop.add_equaliser()
    desktop.play(tones(500, 1000))
    for _ in range(3):
        desktop.spawn("sh", "-c", "while pw-metadata; do :; done")
    for _ in range(8):
        with diverted():
            assert desktop.default == SINK
        assert desktop.default == "equaliser"
        assert not re.search(rf"key:'target\.\w+' value:'(?!-1)|{SINK}", desktop.metadata())


@pytest.mark.parametrize("desktop", ["PipeWire"], indirect=True)
@pytest.mark.parametrize("chosen", [[], ['{"name":"headset"}']], ids=["none", "an absent card"])
def test_the_user_s_own_choice_of_default_is_left_as_it_was(desktop, chosen):
    desktop.metadata(*([] if chosen else ["-d"]), "0", key := "default.configured.audio.sink", *chosen)
    with Program("live", "--desktop", "--method", "median"):
        assert desktop.default != "laptop"
    assert re.findall(rf"{key}' value:'(.*?)'", desktop.metadata()) == chosen
    assert desktop.default == "laptop"


def test_after_a_kill_a_child_or_else_the_next_start_puts_the_routing_back(desktop, two_tracks):
    desktop.play(tones(2000, 2000, seconds=90))
    with Program("live", "--desktop", "--method", "median") as live:
        live.stop(signal.SIGKILL)
    wait_for(lambda: (desktop.default, desktop.sinks()) == ("laptop", ["laptop"]))
    desktop.hears("laptop", 2000, 2000)
    with Program("live", "--desktop", "--method", "median") as live:
        os.kill(restorer := live.child_pid("restorer"), signal.SIGSTOP)
        live.stop(signal.SIGKILL)
        with suppress(ProcessLookupError):
            os.kill(restorer, signal.SIGKILL)
    with Program(*two_tracks, "--set", "a.play=off") as play:
        assert play.said("is now put back")
        assert (desktop.default, desktop.sinks()) == ("laptop", ["laptop"])
        desktop.hears("laptop", 2000, 2000)


def test_the_desktop_is_diverted_again_when_its_server_returns(desktop):
    with Program("live", "--desktop", "--deck", "2,1", "--method", "median") as live:
        desktop.stop()
        wait_for(lambda: live.said("waiting for"))
        desktop.start()
        wait_for(lambda: live.said("the sound is back"))
        desktop.play(tones(500, 1000), None)
        desktop.hears("laptop", 1000, 500)


@pytest.mark.parametrize("desktop", ["PipeWire"], indirect=True)
def test_pipewire_needs_no_pipewire_pulse(desktop, two_tracks, monkeypatch):
    monkeypatch.setenv("PULSE_SERVER", "unix:/nonexistent")
    with Program(*two_tracks) as play:
        assert play.said("Laptop Speakers (PipeWire)")
        desktop.hears("laptop", 500, 500)
    with Program("live", "--desktop", "--method", "median") as live:
        live.stop(signal.SIGKILL)
    wait_for(lambda: re.search(r"configured.audio.sink' value:'[^']*laptop", desktop.metadata()))


def test_a_running_jack_server_comes_first(desktop, jack):
    assert f"Laptop Speakers ({desktop.kind})" in run("devices").stdout
    with Program("live") as live:
        assert live.said("playing system (JACK Audio Connection Kit) to system (JACK")
    assert "cannot run beside" in refusal("live", "--output", "system", "--input", "Laptop")


def test_without_a_server_desktop_is_refused():
    assert "needs PipeWire or PulseAudio" in refusal("live", "--desktop")
