import os

import numpy as np
import pytest
from library import command, ffmpeg, load, read_whole, save, tags_by_ffprobe
from sounds import noise

from rt_hpss.files.reader import read_audio

TAGS = {"title": "Song", "artist": "Ann", "album": "Album", "genre": "House"}


def tagged(path, tags, *flags):
    words = [word for tag in tags.items() for word in ("-metadata", "=".join(tag))]
    ffmpeg("-i", save(path.with_name("plain.wav"), noise(9000)), *flags, *words, path)
    return path


def carried(path):
    assert command("render", path, "-o", path.with_name("out.mp3"), "--method", "median") == 0
    return tags_by_ffprobe(path.with_name("out.mp3"))


@pytest.mark.parametrize("name", ["a.wv", "a.webm", "a.wma", "a.caf", "a.tta", "a.m4a", "a.wav"])
def test_any_container_s_tags_carry_over(tmp_path, name):
    tags = TAGS | {"date": "1997", "track": "3", "comment": "Loud"}
    assert carried(tagged(tmp_path / name, tags)).items() >= tags.items()


def test_several_artists_are_all_kept(tmp_path, either_decoder):
    frame = b"TPE1\0\0\0\x08\0\0\3Ann\0Bob"
    bare = tagged(path := tmp_path / "a.mp3", {}, "-id3v2_version", 0).read_bytes()
    path.write_bytes(b"ID3\4\0\0\0\0\0" + bytes([len(frame)]) + frame + bare)
    assert carried(path)["artist"] == "Ann; Bob"


@pytest.mark.parametrize("name", ["a.wav", "a.aiff", "a.flac"])
@pytest.mark.unix
def test_latin_1_is_understood(tmp_path, name):
    assert carried(tagged(tmp_path / name, {"title": os.fsdecode(b"Caf\xe9")}))["title"] == "Café"


def test_the_key_is_not_mixed_in_key_s_record(tmp_path, either_decoder):
    tags = {"KEY": "eyJrZXkiOiI4QSIsInNvdXJjZSI6ImFuYWx5c2VyIn0=", "INITIALKEY": "8A"}
    assert carried(tagged(tmp_path / "a.flac", tags))["tkey"] == "8A"


@pytest.fixture(scope="module")
def cover(tmp_path_factory):
    """Longer than several Ogg pages."""
    path = tmp_path_factory.mktemp("cover") / "cover.png"
    ffmpeg("-f", "lavfi", "-i", "color=s=300x300,format=rgb24,noise=alls=99", "-frames:v", 1, path)
    assert path.stat().st_size > 150_000
    return path


@pytest.mark.parametrize(
    ("source", "format"),
    [("a.m4a", "flac"), ("a.mka", "mp3"), *(("a.flac", f) for f in ("wav", "aiff", "ogg", "opus"))],
)
def test_the_cover_carries_over(tmp_path, cover, source, format):
    flags = ["-i", cover, "-map", 0, "-map", 1, "-c:v", "copy", "-disposition:v", "attached_pic"]
    flags = ["-attach", cover, "-metadata:s:t", "mimetype=image/png"] if source == "a.mka" else flags
    path, output = tagged(tmp_path / source, TAGS, *flags), tmp_path / f"out.{format}"
    assert command("render", path, "-o", output, "--method", "median") == 0
    assert ffmpeg("-i", output, "-map", "0:v", "-c", "copy", "-f", "image2pipe", "-") == cover.read_bytes()
    with read_audio(output) as reader:
        assert (reader.metadata.tags, reader.metadata.cover) == (TAGS, cover.read_bytes())
    read = load if format == "ogg" else read_whole  # ffmpeg 4.4 leaves a short Vorbis file its padding
    assert np.shape(read(output)) == np.shape(read_whole(path))
