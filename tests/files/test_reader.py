import os
import threading

import numpy as np
import pytest
import soundfile
from library import decoded_by_ffmpeg, ffmpeg, load, mutations, read_whole, save
from sounds import noise, tone

from rt_hpss import UserError
from rt_hpss.files.formats import Metadata, wav
from rt_hpss.files.growing_wav import GrowingWav
from rt_hpss.files.reader import read_audio
from rt_hpss.files.writer import Encoding, write_together

FORMS = [
    *(("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")),
    ("WAVEX", "PCM_24"),
    ("RF64", "FLOAT"),
    ("W64", "PCM_16"),
    ("AIFF", "PCM_24"),
    ("FLAC", "PCM_16"),
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
    ("MP3", "MPEG_LAYER_III"),
]


@pytest.fixture(scope="module")
def tones(tmp_path_factory):
    """Noise first, so that the bit rate varies; then tones, which show a decoder's slip."""
    audio = np.concatenate([noise(9000), tone(440, 1), tone(3000, 1)])
    return save(tmp_path_factory.mktemp("tones") / "tones.wav", audio, subtype="PCM_16")


@pytest.mark.parametrize(("format", "subtype"), FORMS)
def test_blocks_equal_the_whole_decode_whatever_the_name(tmp_path, tones, format, subtype, without_ffmpeg):
    path = save(tmp_path / "plain", load(tones), subtype=subtype, format=format)
    expected = load(path)
    assert np.array_equal(read_whole(path.rename(tmp_path / "-Café 東京 %d.RAW")), expected)


@pytest.mark.parametrize(("format", "subtype"), FORMS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, tones, format, subtype, either_decoder):
    path = save(tmp_path / "cut", load(tones), subtype=subtype, format=format)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(UserError, match=r"cut short|breaks off"):
        read_whole(path)


def test_vbr_mp3_with_tags_and_a_cover(tmp_path, tones, either_decoder):
    cover = ["-f", "lavfi", "-i", "testsrc=d=1:r=1", "-map", "0", "-map", "1", "-c:v", "mjpeg"]
    ffmpeg(
        "-i",
        tones,
        *cover,
        "-q:a",
        2,
        "-metadata",
        "title=Été",
        "-write_id3v1",
        1,
        path := tmp_path / "a.mp3",
    )
    np.testing.assert_allclose(read_whole(path), load(path), atol=1e-4)
    assert abs(read_whole(path) - load(tones))[12000:50000].max() < 0.02
    with read_audio(path) as reader:
        assert reader.metadata.tags == {"title": "Été"}


def test_mp3_with_no_length_header_or_joined_or_among_junk_is_read_to_its_end(
    tmp_path, tones, without_ffmpeg
):
    ffmpeg("-i", tones, "-q:a", 2, "-write_xing", 0, bare := tmp_path / "bare.mp3")
    expected = decoded_by_ffmpeg(bare)
    np.testing.assert_allclose(read_whole(bare), expected, atol=1e-4)
    (junk := tmp_path / "junk").write_bytes(bytes(999) + bare.read_bytes() + noise(2000).tobytes())
    assert np.array_equal(read_whole(junk), read_whole(bare))
    part = save(tmp_path / "part.mp3", load(tones), subtype=None).read_bytes()
    (joined := tmp_path / "joined.mp3").write_bytes(2 * part)
    assert len(read_whole(joined)) >= 2 * len(load(tones))


def test_aac_alac_and_the_streams_of_a_stem_file(tmp_path, tones):
    ffmpeg("-i", tones, "-movflags", "faststart", aac := tmp_path / "a.m4a")
    expected = decoded_by_ffmpeg(aac)
    aac = aac.rename(tmp_path / "-http:a.wav")
    assert np.array_equal(read_whole(aac), expected)
    aac.write_bytes(aac.read_bytes()[:-2000])
    with pytest.raises(UserError, match="cut short"):
        read_whole(aac)
    other = save(tmp_path / "other.wav", noise(5000), subtype="PCM_16")
    ffmpeg("-i", tones, "-i", other, "-map", 0, "-map", 1, "-c:a", "alac", stems := tmp_path / "a.stem.mp4")
    assert np.array_equal(read_whole(stems), load(tones))
    assert np.array_equal(read_whole(stems, 1), load(other))
    with pytest.raises(UserError, match="2 audio streams"):
        read_whole(stems, 2)


def test_m4a_without_ffmpeg_names_the_cure(tmp_path, monkeypatch):
    (path := tmp_path / "a.m4a").write_bytes(b"\0\0\0\x1cftypM4A " + bytes(99))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(UserError, match="install ffmpeg"):
        read_whole(path)


def test_a_playlist_is_not_followed(tmp_path):
    save(tmp_path / "a.wav", noise(99))
    (path := tmp_path / "list.m4a").write_text("ffconcat version 1.0\nfile a.wav\n")
    with pytest.raises(UserError, match="not audio"):
        read_whole(path)
    for name, cure in {
        "a.XSPF": "export it as M3U",
        "a.cue": "export it as M3U",
        "a.m3u": "a playlist",
    }.items():
        with pytest.raises(UserError, match=cure):
            read_whole(path := path.rename(tmp_path / name))


@pytest.mark.parametrize("format", ["wav", "flac"])
@pytest.mark.unix
def test_a_stream_with_no_length_from_a_file_and_from_a_pipe(tmp_path, tones, format, either_decoder):
    (path := tmp_path / "streamed").write_bytes(data := ffmpeg("-i", tones, "-f", format, "-"))
    assert np.array_equal(read_whole(path), load(tones))
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(data,), daemon=True).start()
    assert np.array_equal(read_whole(pipe), load(tones))


@pytest.mark.parametrize("counted", [0, 300])
def test_a_killed_recording_gives_all_that_reached_the_disk(tmp_path, counted):
    audio, recording = noise(1000), GrowingWav(path := tmp_path / "master.wav", 48000)
    recording.append(audio[:counted])
    recording.close()
    path.write_bytes(path.read_bytes() + audio[counted:].tobytes() + b"\1\2\3")
    assert np.array_equal(read_whole(path), audio)


def test_a_wav_past_4_gib_is_rf64(tmp_path):
    frames = 2**29 + 5
    with (path := tmp_path / "long.wav").open("wb") as file:
        file.write(wav.header(wav.Form(48000, 2, 4, True), frames))
        file.truncate(file.tell() + 8 * frames)  # a hole, which takes no space
    assert (soundfile.info(path).format, soundfile.info(path).frames) == ("RF64", frames)
    with read_audio(path) as reader:
        assert reader.frames == frames


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.mkdir(), "directory"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("words " * 99), "not audio"),
        (lambda path: path.write_bytes(noise(50000).tobytes()), "not audio"),
        (lambda path: save(path, noise(0)), "no sound"),
        (lambda path: save(path, noise(9, 9)), "9 channels"),
        (lambda path: save(path, noise(9), 7999), "7999 Hz"),
        (lambda path: save(path, noise(9), 384000), "384000 Hz"),
    ],
)
def test_bad_files_are_refused_on_opening(tmp_path, make, cause):
    make(path := tmp_path / "a.wav")
    with pytest.raises(UserError, match=f"cannot read .*a.wav: .*{cause}.*; "), read_audio(path):
        pass


@pytest.mark.parametrize("format", ["wav", "rf64", "recording", "aiff", "flac", "ogg", "mp3"])
def test_fuzzed_files_are_read_or_refused(tmp_path, format, without_ffmpeg):
    path, audio, read = tmp_path / "fuzzed", noise(60 if format in ("wav", "aiff") else 4000), 0
    if format == "rf64":
        save(path, audio, format="RF64")
    elif format == "recording":
        (recording := GrowingWav(path, 48000)).append(audio)
        recording.close()
    else:
        encoding = Encoding(format, 0 if format in ("ogg", "mp3") else 16)
        with write_together([path], 48000, 2, encoding, Metadata({"title": "é", "bpm": "99"})) as write:
            write([audio])
    rounds = int(os.environ.get("FUZZ_ROUNDS", 200))
    whole, reach = path.read_bytes(), {"rf64": 120, "recording": 120, "ogg": None}.get(format, 600)
    for data in [whole, *mutations(whole, rounds, reach=reach)]:
        path.write_bytes(data)
        try:
            found = read_whole(path)
            assert found.dtype == np.float32 and 1 <= found.shape[1] <= 8
            read += 1
        except UserError as error:
            assert "; " in str(error)
    assert 0 < read < rounds
