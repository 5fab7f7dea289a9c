import numpy as np
import pytest
import soundfile
from library import command, decoded_by_ffmpeg, ffmpeg, files_under, load, read_whole, save, tags_by_ffprobe
from sounds import noise, sdr, tone

from rt_hpss import UserError
from rt_hpss.files.formats import Metadata, wav
from rt_hpss.files.formats.tags import gain_in
from rt_hpss.files.reader import describe, read_audio
from rt_hpss.files.writer import DiskFull, choose_encoding, write_together

TAGS = {"title": "Été 東京 🎵", "artist": "A=B", "bpm": "127.5", "key": "8A"}
TAGS |= {"year": "1997", "track": "3/12", "comment": "Très fort"}


def write(path, audio, bits=None, gain=0, tags=None, rate=48000):
    encoding = choose_encoding(path, None, bits, gain)
    with write_together([path], rate, audio.shape[1], encoding, Metadata(tags or {})) as write_blocks:
        write_blocks([audio[:777]])
        write_blocks([audio[777:]])
    return path


@pytest.mark.parametrize("format", ["wav", "aiff", "flac", "ogg", "opus", "mp3"])
def test_every_format_keeps_length_sound_and_tags_for_other_programs(tmp_path, format):
    path = write(tmp_path / f"a.{format.upper()}", audio := tone(440, 2), tags=TAGS)
    assert sdr(audio, load(path)) > 20
    heard = read_whole(path)  # ffmpeg 4.4 may leave a Vorbis file its padding
    assert len(heard) == len(decoded_by_ffmpeg(path) if format == "ogg" else audio)
    assert sdr(audio, heard[: len(audio)]) > 20
    found = tags_by_ffprobe(path)
    assert all(found[name] == TAGS[name] for name in ("title", "artist", "track", "comment"))
    assert found["date"] == TAGS["year"]
    assert (found.get("tbpm") or found["bpm"], found.get("tkey") or found["initialkey"]) == ("127.5", "8A")
    with read_audio(path) as reader:
        assert reader.metadata.tags == TAGS


@pytest.mark.parametrize(
    ("name", "bpm", "key"), [("a.mp3", "TBPM", "TKEY"), ("a.flac", "BPM", "KEY"), ("a.m4a", "tmpo", None)]
)
def test_other_programs_tags_are_read(tmp_path, name, bpm, key):
    tags = {"title": "Été", bpm: "128"} | ({key: "Am"} if key else {})
    flags = [word for tag in tags.items() for word in ("-metadata", "=".join(tag))]
    ffmpeg("-i", save(tmp_path / "a.wav", noise(9000)), *flags, tmp_path / name)
    with read_audio(tmp_path / name) as reader:
        assert reader.metadata.tags == {"title": "Été", "bpm": "128"} | ({"key": "Am"} if key else {})


@pytest.mark.parametrize("format", ["wav", "aiff", "flac"])
@pytest.mark.parametrize(("bits", "channels"), [(16, 2), (24, 1), (24, 6)])
def test_integers_come_back_exactly(tmp_path, format, bits, channels):
    scale = 2 ** (bits - 1)
    audio = (np.random.default_rng(0).integers(-scale, scale, (1001, channels)) / scale).astype(np.float32)
    audio[:2] = [[-1], [1 - 1 / scale]]
    assert np.array_equal(load(write(tmp_path / f"a.{format}", audio, bits, tags=TAGS)), audio)


def test_float_wav_holds_what_is_over_full_scale(tmp_path):
    path = write(tmp_path / "a.wav", audio := noise(999, 8, level=3))
    assert soundfile.info(path).subtype == "FLOAT"
    assert np.array_equal(decoded_by_ffmpeg(path, 8), audio)


@pytest.mark.parametrize("format", ["wav", "flac", "ogg", "opus", "mp3"])
def test_loud_stems_are_lowered_together_by_the_least_that_fits(tmp_path, format):
    loudest = np.sign(tone(100, 0.3)) * np.float32(0.99 if format == "mp3" else 1.5)  # A codec adds peaks.
    stems, notices = [tone(300, 0.3, level=0.1), loudest, tone(900, 0.3, level=0.5)], []
    paths = [tmp_path / f"{n}.{format}" for n in range(3)]
    encoding = choose_encoding(None, format, 16 * (format == "wav"))
    with write_together(paths, 48000, 2, encoding, warn=notices.append) as write_blocks:
        write_blocks(stems)
    (gain,) = {gain_in(describe(path)[0]) for path in paths}
    assert gain < 0 and len(notices) == 1 and f"together by {-gain:g} dB" in notices[0]
    assert (0.998 if encoding.bits else 0.9) < abs(decoded_by_ffmpeg(paths[1])).max() <= 1
    assert sdr(stems[2] * 10 ** (gain / 20), load(paths[2])) > 20


def test_a_gain_that_is_given_is_kept_and_never_clips_without_a_word(tmp_path, caplog):
    audio = np.concatenate([tone(100, 0.01, level=1.2), tone(100, 0.1, level=2)])
    with pytest.raises(UserError, match=r"would clip by 7\.03 dB; leave --gain out"):
        write(tmp_path / "a.flac", audio, gain=1)
    with pytest.raises(UserError, match=r"would clip by 46\.03 dB; use --gain -46\.03,"):
        write(tmp_path / "a.flac", 100 * audio, gain=None)
    assert files_under(tmp_path) == []
    assert describe(write(tmp_path / "a.flac", audio, gain=-7))[0] == {} and not caplog.text
    assert abs(load(write(tmp_path / "a.ogg", audio))).max() > 1.9 and "passes full scale" in caplog.text


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.m4a", {}, "unknown output format"),
        ("a.flac", {"bits": 32}, "32-bit"),
        ("a.opus", {"rate": 44100}, "44100 Hz"),
        ("a.mp3", {}, "3 channels"),
        ("absent/a.wav", {}, "No such file|File not found"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, name, options, cause):
    with pytest.raises(UserError, match=cause):
        write(tmp_path / name, noise(999, 3), **options)
    assert files_under(tmp_path) == []


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(DiskFull, match="the disk is full"):
        write(tmp_path / "a.wav", noise(999))
    assert files_under(tmp_path) == []


def test_a_known_length_that_aiff_cannot_hold_is_refused_at_once(tmp_path, capsys):
    with (path := tmp_path / "long.wav").open("wb") as file:
        file.write(wav.header(wav.Form(48000, 2, 2, False), 2**29))
        file.truncate(file.tell() + 2**31)  # a hole, which takes no space
    assert command("render", path, "-o", tmp_path / "a.aiff", "--bits", 32) == 1
    assert "4 GiB" in capsys.readouterr().err
    assert files_under(tmp_path) == ["long.wav"]


def test_dither_keeps_a_tone_that_is_under_one_step(tmp_path):
    source = save(tmp_path / "in.wav", audio := tone(1000, 1, level=0.4 / 2**15))
    flags = ["render", source, "--method", "median", "--bits", 16, "-o"]
    assert command(*flags, tmp_path / "a.wav") == command(*flags, tmp_path / "b.wav", "--dither") == 0
    assert not load(tmp_path / "a.wav").any()
    dithered = load(tmp_path / "b.wav")
    assert np.vdot(dithered, audio) / np.vdot(audio, audio) == pytest.approx(1, abs=0.05)
    assert (dithered - audio).std() * 2**15 == pytest.approx(0.5, abs=0.02)
    assert command("render", source, "-o", tmp_path / "c.wav", "--dither") == 1
