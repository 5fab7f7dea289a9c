"""The plugin for DAWs against the engine, in a host that can ask anything of it."""

import math
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from export.hosts import IDS as NUMBERS
from export.hosts import Instance, build_host, share
from harness import RELEASED
from sounds import LATENCIES, click, cut, noise, song, tone

from rt_hpss import Engine
from rt_hpss.export.install import install

IDS = {"music": "harmonic.gain", "drums": "percussive.gain", "focus": "focus"}
IDS |= {part: f"part.{part}.gain" for part in ("vocals", "bass")}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    return build_host(tmp_path_factory.mktemp("host"))


@pytest.fixture(scope="module", params=["vst3", "clap"])
def path(request, tmp_path_factory):
    return install(request.param, tmp_path_factory.mktemp("daw") / "my plug-ins é")


@pytest.fixture(scope="module")
def vst3(tmp_path_factory):
    return install("vst3", tmp_path_factory.mktemp("vst3"))


def engine_for(rate=48000, latency="normal", channels=2, **values):
    engine = Engine(rate, channels, latency=latency)
    for name, value in values.items():
        engine.set(IDS[name], value)
    return engine


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 96000, 192000])
def test_any_rate_and_blocks_give_the_engines_samples(host, path, rate):
    plugin, engine, audio = Instance(host, path, rate), engine_for(rate, drums=-20, focus=0.3), noise(9000)
    plugin.set(drums=-20, focus=0.3)
    assert plugin.call("latency") == engine.latency
    heard = np.concatenate([plugin.process(block) for block in cut(audio)])
    np.testing.assert_array_equal(heard, engine.process(audio))


@pytest.mark.parametrize(("rate", "nearest"), [(1234.5, 8000), (384000, 192000)])
def test_beyond_the_engines_rates_it_runs_as_at_the_nearest(host, path, rate, nearest):
    plugin, engine, audio = Instance(host, path, rate), engine_for(nearest, music=-math.inf), noise(9000)
    plugin.set(music=-60)
    assert plugin.call("latency") == engine.latency
    np.testing.assert_array_equal(plugin.process(audio), engine.process(audio))


@pytest.mark.parametrize("latency", LATENCIES)
def test_it_reports_its_true_latency(host, path, tmp_path, latency):
    plugin, audio = Instance(host, install(path.suffix[1:], tmp_path, latency)), song(0.2)
    plugin.set(music=-7)
    plugin.set(music=0)
    late = plugin.call("latency")
    assert late == engine_for(latency=latency).latency
    heard = plugin.process(audio, [(5000, "music", -60), (5000, "drums", -60)])[late:]
    np.testing.assert_array_equal(heard[:5000], audio[:5000], "a move came before its sound")
    assert heard[5478].any() and not heard[5479:].any()


def test_a_move_is_heard_on_the_sound_that_went_in_with_it(host, path):
    moves = [
        (0, "focus", 0.5),
        (1000, "drums", -9),
        (1001, "music", 3),
        (1002, "drums", -3),
        (4321, "focus", -1),
        (7777, "drums", 0),
    ]
    engine, audio, expected, done = engine_for(), song(0.2), [], 0
    for frame, name, value in moves:
        frame += engine.latency if frame else 0
        expected.append(engine.process(audio[done:frame]))
        engine.set(IDS[name], value)
        done = frame
    expected.append(engine.process(audio[done:]))
    np.testing.assert_array_equal(Instance(host, path).process(audio, moves), np.concatenate(expected))


def fader_heard(plugin, curve, block):
    """The gain on each frame of the input, with both faders given a point at the end of each block."""
    late, heard = plugin.call("latency"), []
    curve = np.pad(curve, (0, late), "edge")
    for part in np.split(curve, range(block, len(curve), block)):
        points = [(len(part) - 1, name, part[-1]) for name in ("music", "drums")]
        heard.append(plugin.process_points(np.ones((len(part), 2), np.float32), points))
    return np.concatenate(heard)[late:, 0]


@pytest.mark.parametrize("block", [64, 4096])
def test_vst3_automation_runs_straight_between_its_points(host, vst3, block):
    curve = np.interp(np.arange(16384), [-1, 4095, 8191, 12287], [0, -48, -48, 6])
    heard = fader_heard(Instance(host, vst3), curve, block)
    np.testing.assert_allclose(20 * np.log10(heard), curve, atol=0.002)


def test_vst3_automation_is_never_steeper_than_a_glide(host, vst3):
    heard = fader_heard(Instance(host, vst3), np.repeat([0, -60, 0], 1600), 16)
    assert heard.min() == 0 and heard[-1] == 1
    assert abs(np.diff(heard)).max() < 1.01 / 480


def test_vst3_focus_runs_straight_too_whatever_the_blocks(host, vst3):
    audio, whole, in_halves = song(0.2)[:8000], Instance(host, vst3), Instance(host, vst3)
    heard = whole.process_points(audio, [(7999, "focus", 1)], 3)
    first = in_halves.process_points(audio[:4000], [(3999, "focus", 0.5)], 3)
    assert not np.array_equal(first[:, 2:], np.hstack(engine_for().split(audio[:4000])))
    np.testing.assert_allclose(heard[:4000], first, atol=1e-6)


def test_a_value_set_on_the_vst3s_controller_is_kept_saved_and_heard(host, vst3):
    plugin, reopened, audio, id = Instance(host, vst3), Instance(host, vst3), song(0.1), NUMBERS["drums"] + 1
    assert plugin.call("show", id, share("drums", -9))
    assert plugin.call("shown", id) == pytest.approx(share("drums", -9))
    reopened.load(plugin.save())
    assert reopened.call("shown", id) == plugin.call("shown", id)
    engine = engine_for(drums=-9)
    np.testing.assert_array_equal(plugin.process(audio), engine.process(audio))

    plugin.set(drums=-9)
    assert plugin.call("show", id, share("drums", -30))  # a host's controls trail its automation
    np.testing.assert_array_equal(plugin.process(audio), engine.process(audio))


def test_the_extra_outputs_are_the_stems_whatever_the_faders_do(host, path):
    plugin, audio = Instance(host, path), song(0.2)
    assert plugin.buses() == ["Audio Output", "Music", "Drums", "Vocals", "Bass"]
    plugin.set(music=-60, drums=-60, focus=-0.5)
    heard = plugin.process(audio, buses=3)
    assert not heard[:, :2].any()
    np.testing.assert_array_equal(heard[:, 2:], np.hstack(engine_for(focus=-0.5).split(audio)))


def test_the_vocals_and_the_bass_are_the_engines_and_come_back_with_the_project(host, path):
    before, plugin, audio, levels = (
        Instance(host, path),
        Instance(host, path),
        song(0.2),
        {"music": -3, "bass": 4},
    )
    before.set(vocals=-60, **levels)
    plugin.load(before.save())
    np.testing.assert_allclose(
        plugin.process(audio), engine_for(vocals=-math.inf, **levels).process(audio), atol=1e-6
    )
    heard, stems = Instance(host, path).process(audio, buses=5), engine_for().stems(audio)
    np.testing.assert_array_equal(heard[:, 6:], np.hstack([stems["vocals"], stems["bass"]]))
    np.testing.assert_array_equal(heard[:, :2], engine_for().process(audio))


def test_on_a_mono_track_the_remix_is_mono_and_each_stem_fills_both_sides(host, path):
    plugin, audio = Instance(host, path, mono=True), song(0.2)[:, :1]
    plugin.set(drums=-20)
    heard = plugin.process(np.hstack([audio, np.ones_like(audio)]), buses=3)
    np.testing.assert_array_equal(heard[:, :1], engine_for(channels=1, drums=-20).process(audio))
    assert (heard[:, 1] == 1).all(), "the host was told of a second channel"
    np.testing.assert_array_equal(heard[:, 2:], np.hstack(engine_for(channels=1).split(audio)).repeat(2, 1))


def test_bypass_glides_to_the_input_with_no_shift_in_time(host, path):
    plugin, audio = Instance(host, path), tone(100, 0.5)
    plugin.set(music=-60, drums=-60)
    late = plugin.call("latency")
    heard = plugin.process(audio, [(9120, "bypass", 1), (18120, "bypass", 0)], 3)
    assert click(heard[:, 0]) < 1e-3 and click(heard[:, 2] + heard[:, 4]) < 1e-3
    heard = heard[late:]
    np.testing.assert_array_equal(heard[9600:18120, :2], audio[9600:18120])
    assert not heard[9600:18120, 2:].any(), "or the stems would be heard twice"
    assert not heard[:9120, :2].any() and not heard[18600:, :2].any()


def test_a_reset_forgets_the_audio(host, path):
    plugin, audio = Instance(host, path), song(0.1)
    plugin.set(music=-30)
    first = plugin.process(audio)
    plugin.call("reset")
    np.testing.assert_array_equal(plugin.process(audio), first)


def test_eight_instances_run_side_by_side(host, path):
    plugins, audio = [Instance(host, path) for _ in range(8)], song(0.2)
    for number, plugin in enumerate(plugins):
        plugin.set(drums=-1 - number)
    with ThreadPoolExecutor(8) as pool:
        for number, heard in enumerate(pool.map(lambda plugin: plugin.process(audio), plugins)):
            np.testing.assert_array_equal(heard, engine_for(drums=-1 - number).process(audio))


@pytest.mark.parametrize("release", [None, "f9186a3"])
def test_it_comes_back_with_its_project_through_a_stream_that_takes_little_at_once(host, path, release):
    """The two formats save the same bytes."""
    before, after = Instance(host, path), Instance(host, path)
    before.set(music=-4.5, drums=2, focus=0.25)
    after.load((RELEASED / release / "state.clap").read_bytes() if release else before.save())
    audio = song(0.1)
    np.testing.assert_array_equal(
        after.process(audio), engine_for(music=-4.5, drums=2, focus=0.25).process(audio)
    )


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-9], lambda data: data[:-99] + bytes([data[-99] ^ 1]) + data[-98:]],
    ids=["short", "changed"],
)
def test_it_refuses_damaged_weights_until_it_is_exported_again(host, path, tmp_path, capfd, damage):
    copy = install(path.suffix[1:], tmp_path / "first")
    weights = copy if copy.is_file() else copy / "Contents/Resources/engine.bin"
    weights.write_bytes(damage(weights.read_bytes()))
    assert not Instance(host, copy).pointer
    assert "weights do not load" in capfd.readouterr().err
    install(path.suffix[1:], copy.parent)
    assert Instance(host, copy.parent.rename(tmp_path / "restarted") / copy.name).pointer


def test_the_library_exports_only_its_entries(path):
    binary = path if path.is_file() else next(path.rglob("*.so"))
    names = subprocess.check_output(
        ["nm", "-D", "--defined-only", "--format=just-symbols", binary], text=True
    )
    assert set(names.split()) == {"GetPluginFactory", "ModuleEntry", "ModuleExit", "clap_entry"}
