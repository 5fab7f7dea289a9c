"""Real LV2 plugins, from Debian's mda-lv2, swh-lv2 and x42-plugins."""

import subprocess

import numpy as np
import pytest
import soundfile
from sounds import cut, noise, song

from rt_hpss import Engine, UserError, separate
from rt_hpss.cli import main

MDA, SWH, X42 = (
    "http://drobilla.net/plugins/mda/",
    "http://plugin.org.uk/swh-plugins/",
    "http://gareus.org/oss/lv2/",
)


def through(folder, audio, command):
    """`command` is given the paths of the input and the output."""
    source, result = folder / "in.wav", folder / "out.wav"
    result.unlink(missing_ok=True)
    soundfile.write(source, audio, 48000, "FLOAT")
    assert command(str(source), str(result)) == 0
    return soundfile.read(result, dtype="float32", always_2d=True)[0]


def lv2apply(folder, audio, uri, controls):
    flags = [word for symbol, value in controls.items() for word in ("-c", symbol, str(value))]
    return through(folder, audio, lambda i, o: subprocess.call(["lv2apply", "-i", i, "-o", o, *flags, uri]))


def rendered(folder, audio, place, uri, controls, *more):
    flags = ["--method", "median", "--effect", f"{place}.fx={uri}", *more]
    flags += [f"--set={place}.fx.{symbol}={value}" for symbol, value in controls.items()]
    return through(folder, audio, lambda i, o: main(["render", i, "-o", o, *flags]))


@pytest.mark.parametrize(
    ("uri", "controls"),
    [(MDA + "Overdrive", {"drive": 0.8}), (MDA + "Ambience", {})],
)
def test_the_master_gives_the_samples_of_lv2apply(tmp_path, uri, controls):
    audio = song(0.3)
    expected = lv2apply(tmp_path, audio, uri, controls)
    assert abs(expected - audio).max() > 0.01
    np.testing.assert_array_equal(rendered(tmp_path, audio, "master", uri, controls), expected)


def test_a_mono_plugin_is_doubled_on_a_stem(tmp_path):
    audio, uri, controls = song(0.3), SWH + "lowpass_iir", {"cutoff": 900, "stages": 2}
    harmonic, percussive = separate(audio, 48000, "median")
    # Silence first, since the plugin runs while the separator's latency passes.
    drums = np.hstack([lv2apply(tmp_path, np.pad(side, (511, 0)), uri, controls) for side in percussive.T])[
        511:
    ]
    heard = rendered(tmp_path, audio, "percussive", uri, controls)
    np.testing.assert_allclose(heard, harmonic + drums, atol=2e-4)


def test_the_other_stem_waits_for_a_plugin_with_latency():
    options = {"percussive.late.delay": 300}
    engine, audio = Engine(method="median", effects=[f"percussive.late={X42}nodelay"], **options), noise(9000)
    assert engine.latency == 511 + 300
    np.testing.assert_array_equal(engine.process(audio)[2000:], audio[2000 - 811 : -811])


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("uri", [MDA + "Leslie", SWH + "plate", X42 + "fil4#stereo"])
def test_blocks_do_not_matter_and_reset_forgets(uri, channels):
    engine, audio = Engine(48000, channels, "median", effects=[f"harmonic={uri}"]), noise(6000, channels)
    whole = engine.process(audio)
    engine.reset()
    assert whole.std() > 0.01
    np.testing.assert_array_equal(np.concatenate([engine.process(block) for block in cut(audio)]), whole)


def test_a_plugin_that_cannot_take_single_frames_is_given_blocks(told):
    engine, audio = Engine(method="median", effects=[f"harmonic={SWH}matrixSpatialiser"]), noise(2000)
    assert engine.latency == 511 + 63
    assert engine.process(audio)[574:].std() > 0.01
    assert not told


def test_a_control_moves_while_audio_runs():
    engine, audio = Engine(method="median", effects=["percussive.amp=lv2:simple_amplifier"]), noise(4000)
    engine.set("harmonic.mute", "on")
    drums = Engine(method="median").split(audio)[1]
    np.testing.assert_allclose(engine.process(audio[:2000]), drums[:2000], atol=1e-6)
    engine.set("percussive.amp.gain", -20)
    np.testing.assert_allclose(engine.process(audio[2000:]), drums[2000:] / 10, atol=1e-6)


def test_an_instrument_is_refused_by_name():
    with pytest.raises(UserError, match="MDA Piano has no audio input"):
        Engine(effects=[f"harmonic={MDA}Piano"])


def test_the_command_line_shows_a_plugins_controls(capsys):
    assert main(["plugins", "show", "lv2:mda_overdrive"]) == 0
    assert "PLACE.mda_overdrive.drive" in capsys.readouterr().out
