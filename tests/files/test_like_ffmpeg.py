"""Whatever ffmpeg plays comes out whole, in time and on the right speakers."""

import signal
import struct
import subprocess

import numpy as np
import pytest
from harness import KILL
from library import command, decoded_by_ffmpeg, ffmpeg, files_under, load, read_whole, save
from sounds import noise, sdr, tone

from rt_hpss import UserError
from rt_hpss.files.reader import read_audio

CODECS = {
    "wav": "pcm_s24le pcm_f64le pcm_alaw adpcm_ms adpcm_ima_wav libmp3lame mp2 ac3",
    "aiff": "pcm_s16be pcm_s16le adpcm_ima_qt",
    "caf": "pcm_s16le alac",
    "ogg": "libvorbis flac libspeex",
    "m4a": "aac alac",
    "mka": "flac libvorbis aac",
    "webm": "libopus",
    "wma": "wmav1 wmav2",
    "ts": "mp2 aac",
    "mov": "pcm_s16le",
    "avi": "libmp3lame",
    "dts": "dca",
    "thd": "truehd",
    "mpg": "mp2",
    "flv": "libmp3lame",
    "mp4": "libmp3lame",
    **dict.fromkeys(["w64", "au"], "pcm_s16le"),
    **{name: name for name in ("flac", "mp2", "mp3", "aac", "ac3", "eac3", "tta", "wv", "opus")},
}
BARE_MP3 = ["-write_xing", 0, "-id3v2_version", 0, "-f", "mp3", "-"]


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    audio = np.concatenate([noise(9000), tone(440, 0.4)])
    return save(tmp_path_factory.mktemp("song") / "song.wav", audio, subtype="PCM_16")


def as_ffmpeg_plays(path):
    (decoded := path.with_name("decoded")).write_bytes(
        ffmpeg("-i", path, "-c:a", "pcm_f32le", "-f", "wav", "-", decoding=True)
    )
    return read_whole(decoded)


def test_in_a_library_of_every_format_each_file_s_stems_sum_to_ffmpeg_s_decode(tmp_path, song):
    (music := tmp_path / "music").mkdir()
    names = {f"{kind}-{codec}.{kind}": codec for kind, codecs in CODECS.items() for codec in codecs.split()}
    names["au-pcm_s16le.au"], names["wv-wv.wv"], names["opus-opus.opus"] = "pcm_s16be", "wavpack", "libopus"
    if b"speex" not in ffmpeg("-decoders", decoding=True):  # before version 5 it took a library
        del names["ogg-libspeex.ogg"]
    outputs = [word for name, codec in names.items() for word in ("-strict", -2, "-c:a", codec, music / name)]
    ffmpeg("-i", song, *outputs)
    assert command("separate", music, "-o", tmp_path / "stems", "--method", "median", "-j", 1) == 0
    inputs = [word for name in names for word in ("-i", music / name)]
    ffmpeg(
        *inputs,
        *(w for i in range(len(names)) for w in ("-map", i, "-c:a", "pcm_f32le", tmp_path / f"{i}.wav")),
        decoding=True,
    )
    for i, name in enumerate(names):
        stems = [load(path) for path in (tmp_path / "stems" / name.partition(".")[0]).iterdir()]
        np.testing.assert_allclose(sum(stems), load(tmp_path / f"{i}.wav"), atol=1e-5, err_msg=name)


def test_a_video_gives_its_sound(tmp_path, song):
    ffmpeg(
        "-f", "lavfi", "-i", "color=s=16x16:d=3:r=5", "-i", song, "-c:a", "mp3", path := tmp_path / "a.avi"
    )
    assert np.array_equal(read_whole(path), decoded_by_ffmpeg(path))


@pytest.mark.parametrize("change", [("-ac", 1), ("-ar", 44100)])
def test_an_mp3_that_changes_part_way_is_whole_or_refused(tmp_path, song, change, either_decoder):
    (path := tmp_path / "a.mp3").write_bytes(
        ffmpeg("-i", song, *change, *BARE_MP3) + ffmpeg("-i", song, *BARE_MP3)
    )
    if either_decoder == "ffmpeg":
        assert len(read_whole(path)) == len(as_ffmpeg_plays(path)) > 1.8 * len(load(song))
    else:
        with pytest.raises(UserError, match=r"change part-way; .*install ffmpeg"):
            read_whole(path)


@pytest.mark.parametrize("name", ["a.flac", "a.ogg", "a.mp3", "a.aiff"])
def test_a_tag_at_the_end_is_no_damage(tmp_path, song, name, either_decoder):
    ffmpeg("-i", song, path := tmp_path / name)
    expected = read_whole(path)
    path.write_bytes(path.read_bytes() + b"TAG" + b"Song".ljust(125, b"\0"))
    with read_audio(path, warn=pytest.fail) as reader:
        assert np.array_equal(np.concatenate(list(reader.blocks)), expected)


def chained(path, song, *changes):
    links = [("-serial_offset", i, *flags) for i, flags in enumerate([(), changes])]
    path.write_bytes(
        b"".join(ffmpeg("-i", song, "-fflags", "+bitexact", *link, "-f", "ogg", "-") for link in links)
    )
    return path


@pytest.mark.parametrize("change", [(), ("-ar", 22050), ("-ac", 1), ("-c:a", "libopus")], ids=str)
def test_chained_ogg_is_whole_with_no_warning(tmp_path, song, change):
    with read_audio(chained(tmp_path / "a.ogg", song, *change), warn=pytest.fail) as reader:
        heard = np.concatenate(list(reader.blocks))
    half = len(load(song))
    assert len(heard) == pytest.approx(2 * half, abs=2048)  # ffmpeg leaves a short link its padding
    assert pitches(heard[half - 12000 : half]) == pitches(heard[-14000:-2000]) == [440, 440]


def test_chained_ogg_is_refused_without_ffmpeg(tmp_path, song, without_ffmpeg):
    with pytest.raises(UserError, match="install ffmpeg"):
        read_whole(chained(tmp_path / "a.ogg", song))


def test_joined_flac_files_are_read_to_the_end(tmp_path, song):
    ffmpeg("-i", song, path := tmp_path / "a.flac")
    path.write_bytes(2 * path.read_bytes())
    assert np.array_equal(read_whole(path), np.tile(load(song), (2, 1)))


def test_a_vbri_header_is_not_sound(tmp_path, song, either_decoder):
    frames = ffmpeg("-i", song, "-ar", 44100, *BARE_MP3)
    counts = struct.pack(">HHHIIHHHH", 1, 0, 75, len(frames) + 417, round(len(frames) / 417.96), 0, 1, 2, 1)
    head = (b"\xff\xfb\x90\x64" + bytes(32) + b"VBRI" + counts).ljust(417, b"\0")
    (path := tmp_path / "a.mp3").write_bytes(head + frames)
    np.testing.assert_allclose(read_whole(path), decoded_by_ffmpeg(path), atol=1e-4)


def test_remuxed_opus_is_not_late(tmp_path, song):
    ffmpeg("-i", song, tmp_path / "a.webm")
    ffmpeg("-i", tmp_path / "a.webm", "-c", "copy", path := tmp_path / "a.opus")
    assert np.array_equal(read_whole(path), decoded_by_ffmpeg(path))


LONG = ["a.flac", "a.wv", "a.tta", "a.mp3", "a.m4a", "a.mka", "a.wma", "a.ogg", "a.avi"]


@pytest.fixture(scope="module")
def long_files(tmp_path_factory):
    """Eight seconds in each format."""
    folder = tmp_path_factory.mktemp("long")
    source = save(folder / "a.wav", noise(384_000), subtype="PCM_16")
    flags = {"a.m4a": ["-movflags", "faststart"], "a.mka": ["-c:a", "flac", "-cluster_time_limit", 500]}
    ffmpeg("-i", source, *(word for name in LONG for word in (*flags.get(name, []), folder / name)))
    (folder / "streamed.mka").write_bytes(ffmpeg("-i", folder / "a.mka", "-c", "copy", "-f", "matroska", "-"))
    (folder / "bare.mp3").write_bytes(ffmpeg("-i", folder / "a.mp3", "-c", "copy", *BARE_MP3))
    return folder


@pytest.mark.parametrize("name", [*LONG, "streamed.mka"])
def test_a_file_is_read_in_silence_until_it_is_cut_short(tmp_path, long_files, name):
    with read_audio(long_files / name, warn=pytest.fail) as reader:
        assert sum(map(len, reader.blocks)) == pytest.approx(384_000, abs=4096)
    data = (long_files / name).read_bytes()
    for share in (0.3, 0.93):
        (path := tmp_path / name).write_bytes(data[: int(len(data) * share)])
        with pytest.raises(UserError, match="cut short"):
            read_whole(path)


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.m4a"])
def test_a_download_that_ends_in_zeros_is_cut_short(tmp_path, long_files, name):
    data = (long_files / name).read_bytes()
    (path := tmp_path / name).write_bytes(data[: len(data) * 3 // 4].ljust(len(data), b"\0"))
    with pytest.raises(UserError, match="cut short"):
        read_whole(path)


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "bare.mp3", "a.m4a", "a.mka", "a.ogg"])
def test_damage_becomes_silence_and_the_rest_stays_in_time(tmp_path, long_files, name):
    data, warnings, whole = bytearray((long_files / name).read_bytes()), [], read_whole(long_files / name)
    for at in (len(data) * 19 // 100, len(data) * 69 // 100):
        data[at : at + len(data) // 30] = bytes(len(data) // 30)
    (path := tmp_path / name).write_bytes(data)
    with read_audio(path, warn=warnings.append) as reader:
        heard = np.concatenate(list(reader.blocks))
    assert 0 <= len(heard) - len(whole) < 1152 * name.endswith("mp3") + 1  # It may keep its padding.
    for intact in (slice(170_000, 210_000), slice(350_000, 380_000)):
        assert sdr(whole[intact], heard[intact]) > 6
    assert all((heard[at : at + 24_000] == 0).mean() > 0.3 for at in (68_000, 260_000))
    assert len(warnings) == 1 and "is damaged at 0:01, 0:05, so" in warnings[0]


@pytest.mark.parametrize("stop", [KILL, signal.SIGTERM])
@pytest.mark.unix
def test_a_program_that_is_killed_is_not_blamed_on_the_file(long_files, monkeypatch, stop):
    started = []

    def start(command, start=subprocess.Popen, **options):
        started.append(start(command, **options))
        if command[0] == victim:
            started[-1].send_signal(stop)
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    for victim in ("ffmpeg", "ffprobe", None):
        stopped = pytest.raises(UserError, match=f"{victim or 'ffmpeg'} was stopped")
        with stopped, read_audio(long_files / "a.m4a") as reader:
            started[-2].send_signal(stop)
            list(reader.blocks)


def test_an_m4a_whose_recorder_was_killed_is_called_damaged(tmp_path, song):
    ffmpeg("-i", song, path := tmp_path / "a.m4a")
    start, _, rest = path.read_bytes().partition(b"mdat")
    path.write_bytes(start[:-4] + bytes(4) + b"mdat" + rest.rpartition(b"moov")[0])
    with pytest.raises(UserError, match="index is missing"):
        read_whole(path)


def on_each_speaker(path, layout, channels):
    """A tone of 100 Hz on the first, 90 Hz on the second, and so on: low enough for a subwoofer."""
    tones = "|".join(f"0.3*sin(2*PI*{100 - 10 * i}*t)" for i in range(channels))
    ffmpeg("-f", "lavfi", "-i", f"aevalsrc={tones}:c={layout}:d=0.5:s=48000", path)
    return path


def pitches(audio):
    return list(abs(np.fft.rfft(audio, 48000, axis=0)).argmax(0))


@pytest.mark.parametrize(("layout", "channels"), [("3.0", 3), ("5.1", 6), ("7.1", 8)])
def test_surround_stays_on_its_speakers(tmp_path, layout, channels, either_decoder):
    source, expected = (
        on_each_speaker(tmp_path / "in.ogg", layout, channels),
        [100 - 10 * i for i in range(channels)],
    )
    for name in ("a.wav", "a.ogg", "a.opus"):
        assert command("render", source, "-o", tmp_path / name, "--method", "median") == 0
        assert pitches(decoded_by_ffmpeg(tmp_path / name, channels)) == pytest.approx(expected, abs=2)


def test_unusual_speakers_are_named_in_the_output_or_refused(tmp_path, capsys):
    source = on_each_speaker(tmp_path / "in.wav", "2.1", 3)
    for name in ("a.wav", "a.flac", "a.aiff"):
        assert command("render", source, "-o", tmp_path / name, "--method", "median") == 0
        with read_audio(tmp_path / name) as reader:
            assert reader.metadata.speakers == 0b1011
    assert command("render", source, "-o", tmp_path / "a.ogg") == 1
    assert "no place for these 3 speakers" in capsys.readouterr().err
    assert "a.ogg" not in files_under(tmp_path)
