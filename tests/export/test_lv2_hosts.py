"""The exported plugin in real hosts."""

import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from harness import PERIOD, RATE, probe, wait_for
from sounds import decibels, song

from rt_hpss import Engine

CONTROLS = {"harmonic": -12, "percussive": 3, "focus": 0.25}


@pytest.fixture(autouse=True)
def only_our_bundle(bundle, monkeypatch):
    monkeypatch.setenv("LV2_PATH", str(bundle.parent))


def lv2apply(uri, controls, source, target):
    flags = [word for name, value in controls.items() for word in ("-c", name, str(value))]
    return ["lv2apply", "-i", source, "-o", target, *flags, uri]


def ffmpeg(uri, controls, source, target):
    values = "|".join(f"{name}={value}" for name, value in controls.items())
    chain = "lv2=p='{}':c={}".format(uri.replace(":", r"\:"), values)
    return ["ffmpeg", "-nostdin", "-v", "error", "-i", source, "-af", chain, "-c:a", "pcm_f32le", target]


def through(host, variant, controls, audio, rate, folder):
    soundfile.write(folder / "in.wav", audio, rate, "FLOAT")
    subprocess.run(
        host(f"urn:rt-hpss:{variant}", controls, folder / "in.wav", folder / "out.wav"), check=True
    )
    return soundfile.read(folder / "out.wav", dtype="float32")[0]


def engine_for(rate):
    engine = Engine(rate)
    for name, value in CONTROLS.items():
        engine.set(name if name == "focus" else f"{name}.gain", value)
    return engine


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("host", [lv2apply, ffmpeg])
def test_a_host_gives_the_samples_of_the_engine(tmp_path, host, rate):
    audio = song(0.5, rate)
    heard = through(host, "stereo", CONTROLS, audio, rate, tmp_path)
    np.testing.assert_array_equal(heard, engine_for(rate).process(audio))


@pytest.mark.parametrize("host", [lv2apply, ffmpeg])
def test_a_host_gives_the_stems_of_the_engine(tmp_path, host):
    audio = song(0.5)
    heard = through(host, "stems", {"focus": CONTROLS["focus"]}, audio, RATE, tmp_path)
    stems = engine_for(RATE).stems(audio)
    np.testing.assert_array_equal(
        heard, np.hstack([*engine_for(RATE).split(audio), stems["vocals"], stems["bass"]])
    )


@contextmanager
def jalv(jack, variant, outputs):
    """Yields its prompt. Aliases give its ports the names that the probe connects to."""
    command = ["jalv", "-n", "deck", f"urn:rt-hpss:{variant}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as host:
        try:
            connect = ["jack_connect", f"deck:{outputs[-1]}", "system:playback_1"]  # fails until it is active
            wait_for(lambda: subprocess.run(connect, capture_output=True).returncode == 0)
            for side, ports in (("in", ["in_left", "in_right"]), ("out", outputs)):
                for index, port in enumerate(ports):
                    subprocess.run(["jack_alias", f"deck:{port}", f"PortAudio:{side}_{index}"], check=True)
            yield lambda line: print(line, file=host.stdin, flush=True)
            assert host.poll() is None
        finally:
            host.terminate()
            try:
                host.communicate(timeout=10)
            finally:
                host.kill()


def test_it_runs_live_in_jalv_and_follows_its_controls(jack):
    audio, late = song(0.4), PERIOD + Engine(RATE).latency
    with jalv(jack, "stereo", ["out_left", "out_right"]) as prompt:
        heard = probe(jack, audio)
        prompt("harmonic = -60")
        prompt("percussive = -60")
        wait_for(lambda: not probe(jack, audio[: 8 * PERIOD]).any())
    np.testing.assert_array_equal(heard[late:], audio[: len(heard) - late])


def test_it_splits_live_in_jalv(jack):
    """How much silence jalv plays before the probe joins it is a matter of chance. Less than half a second
    changes the drums by up to -7 dB, and after more the network starts afresh. So the probe sends more."""
    audio, engine = np.pad(song(1.5), ((RATE, 0), (0, 0))), Engine(RATE)
    outputs = [f"{stem}_{side}" for stem in ("harmonic", "percussive") for side in ("left", "right")]
    with jalv(jack, "stems", outputs):
        heard = probe(jack, audio, outputs=4)[PERIOD:]
    harmonic, percussive = engine.split(audio[: len(heard)])
    np.testing.assert_allclose(heard[:, :2] + heard[:, 2:], harmonic + percussive, atol=1e-6)
    assert decibels(heard[:, 2:] - percussive, percussive) < -40  # Silence does not reset the memory.
