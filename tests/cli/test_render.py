import io
import signal
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile
from harness import COMMAND, refusal, wait_for
from library import command, ffmpeg, files_under, load, save
from sounds import noise, song

import rt_hpss
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Setup
from rt_hpss.engine.moves import Set, Start, first_line, line_of
from rt_hpss.files.reader import read_audio

AUDIO = noise(40_001)


@pytest.fixture
def source(tmp_path):
    return save(tmp_path / "in.wav", AUDIO)


def rendered(source, *flags):
    output = source.with_name("out.wav")
    assert command("render", source, "-o", output, "--overwrite", *flags) == 0
    return load(output)


@pytest.mark.parametrize(
    ("frames", "channels", "rate"), [(1, 1, 8000), (40_001, 2, 44100), (5000, 5, 96000), (5000, 8, 192000)]
)
def test_at_unity_a_render_is_its_input(tmp_path, frames, channels, rate):
    source = save(tmp_path / "in.wav", audio := noise(frames, channels, level=1), rate)
    assert np.array_equal(rendered(source), audio)
    assert soundfile.info(tmp_path / "out.wav").samplerate == rate


def test_a_render_s_vocals_are_the_engine_s_unless_the_whole_file_is_asked_for(tmp_path):
    source, engine = save(tmp_path / "in.wav", audio := song(0.4)), rt_hpss.Engine(48000)
    live = engine.stems(np.pad(audio, ((0, engine.latency), (0, 0))))["vocals"][engine.latency :]
    for flags, vocals in (([], live), (["--whole-file"], rt_hpss.stems(audio, 48000, "vocals")["vocals"])):
        np.testing.assert_allclose(rendered(source, "--vocals", "-inf", *flags), audio - vocals, atol=1e-6)


@pytest.mark.parametrize(("method", "latency"), [("neural", "normal"), ("kam", "quality"), ("median", "low")])
def test_a_render_is_the_engines_output_with_no_offset(source, method, latency):
    engine = rt_hpss.Engine(48000, 2, method, latency=latency)
    engine.set("percussive.gain", -9)
    expected = engine.process(np.pad(AUDIO, ((0, engine.latency), (0, 0))))[engine.latency :]
    assert np.array_equal(
        rendered(source, "--percussive", -9, "--method", method, "--latency", latency), expected
    )


def test_whole_file_stems_go_through_the_mixer(tmp_path):
    source = save(tmp_path / "in.wav", audio := song(0.5))
    drums = rt_hpss.separate(audio, 48000, "median", True, focus=0.5, margin=3)[1]
    flags = "--method", "median", "--whole-file"
    solo = rendered(source, *flags, "--harmonic", "-inf", "--focus", 0.5, "--set", "margin=3")
    np.testing.assert_allclose(solo, drums, atol=1e-6)
    np.testing.assert_allclose(rendered(source, *flags), audio, atol=1e-6)


@pytest.mark.parametrize("flags", [(), ("--whole-file",)])
def test_a_midi_file_moves_faders_in_time_with_the_input(source, tmp_path, flags):
    kills = [
        mido.Message("control_change", control=cc, value=0, time=ticks) for cc, ticks in ((70, 480), (71, 0))
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(kills)]).save(moves := tmp_path / "moves.mid")
    (mapping := tmp_path / "mine.toml").write_text(
        'version = 1\n[controls]\n"a.harmonic.gain" = { cc = 70 }\n"a.percussive.gain" = { cc = 71 }\n'
    )
    master = rendered(source, "--method", "median", "--automation", moves, "--mapping", mapping, *flags)
    np.testing.assert_allclose(master[:24000], AUDIO[:24000], atol=1e-6)
    assert abs(master - AUDIO)[24000:24200].max() > 1e-3
    assert not master[24500:].any()


def test_flags_win_over_a_preset(source, tmp_path):
    (preset := tmp_path / "dub.toml").write_text(
        'version = 1\n[values]\nmethod = "kam"\n"harmonic.gain" = -20\n"percussive.gain" = -3\n'
    )
    expected = rendered(source, "--method", "kam", "--harmonic", -6, "--percussive", -3)
    assert np.array_equal(rendered(source, "--preset", preset, "--harmonic", -6), expected)


def test_recorded_moves_replay_as_heard(source, tmp_path):
    setup = Setup((choose_method("median"),), ("normal",))
    moves = Start(0, setup), Set(999, "a.percussive.gain", -12)
    (path := tmp_path / "moves.jsonl").write_text(first_line(48000) + "".join(map(line_of, moves)))
    engine = rt_hpss.Engine(48000, 2, "median")
    before = engine.process(AUDIO[:999])
    engine.set("percussive.gain", -12)
    assert np.array_equal(
        rendered(source, "--automation", path), np.concatenate([before, engine.process(AUDIO[999:])])
    )
    assert command("render", source, "-o", tmp_path / "b.wav", "--automation", path, "--whole-file") == 1


def test_the_format_follows_the_extension_and_tags_carry_over(source, tmp_path):
    ffmpeg("-i", source, "-metadata", "artist=Ñu", "-metadata", "TBPM=99", mp3 := tmp_path / "in.mp3")
    output = tmp_path / "out.flac"
    assert command("render", mp3, "-o", output, "--bits", 16) == 0
    assert (soundfile.info(output).format, soundfile.info(output).subtype) == ("FLAC", "PCM_16")
    with read_audio(output) as reader:
        assert (reader.metadata.tags, reader.frames) == ({"artist": "Ñu", "bpm": "99"}, len(AUDIO))


@pytest.mark.parametrize("format", ["wav", "aiff"])
def test_pipes_at_both_ends(source, format):
    arguments = [*COMMAND, "render", "-", "-o", "-", "--format", format, "--bits", "32"]
    result = subprocess.run(arguments, input=source.read_bytes(), capture_output=True, check=True)
    assert np.array_equal(load(io.BytesIO(result.stdout)), AUDIO)
    assert result.stderr == b""


@pytest.mark.unix
def test_inputs_are_never_overwritten_and_other_files_only_if_asked(source, tmp_path, capsys):
    (link := tmp_path / "link.wav").symlink_to(source)
    (other := tmp_path / "other.wav").write_text("mine")
    assert command("render", source, "-o", link, "--overwrite", "--percussive", -9) == 1
    assert command("render", source, "-o", other) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert "is the input" in first and "--overwrite" in second
    with source.open() as stdin:
        assert "is the input" in refusal("render", "-", "-o", source, "--overwrite", stdin=stdin)
    assert np.array_equal(load(source), AUDIO) and other.read_text() == "mine"


def test_a_cut_mp3_is_one_line(tmp_path):
    source = save(tmp_path / "in.mp3", AUDIO, subtype=None)
    source.write_bytes(source.read_bytes()[:6000])
    assert "cut short" in refusal("render", source, "-o", tmp_path / "out.wav")
    assert files_under(tmp_path) == ["in.mp3"]


@pytest.mark.parametrize("name", ["out.wav", "out.flac", "out.ogg"])
@pytest.mark.unix
def test_running_out_of_room_is_one_line(source, tmp_path, name):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    assert "File too large" in refusal("render", source, "-o", tmp_path / name, preexec_fn=limit)
    assert files_under(tmp_path) == ["in.wav"]


@pytest.mark.unix
def test_an_interrupt_is_one_line_and_leaves_nothing(source, tmp_path):
    arguments = [*COMMAND, "render", "-", "-o", tmp_path / "out.wav"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as program:
        program.stdin.write(source.read_bytes()[:-99])
        program.stdin.flush()
        wait_for(lambda: any(path.stat().st_size for path in tmp_path.glob(".*.partial")), 60)
        program.send_signal(signal.SIGINT)
        assert (program.wait(), program.stderr.read()) == (130, b"rt-hpss: interrupted\n")
    assert files_under(tmp_path) == ["in.wav"]


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "rt_hpss", "--help"]
    lines = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.split("|")[-1].strip() for line in lines}
    assert "rt_hpss.cli" in imported
    assert not imported & {"numpy", "scipy", "sounddevice", "soundfile", "rtmidi"}
