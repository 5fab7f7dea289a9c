import pytest

from rt_hpss.files.formats import ffmpeg


@pytest.fixture
def without_ffmpeg(monkeypatch):
    """For the reader. The test itself can still run it."""
    monkeypatch.setattr(ffmpeg, "installed", lambda: False)


@pytest.fixture(params=["ffmpeg", "libsndfile"])
def either_decoder(request):
    if request.param == "libsndfile":
        request.getfixturevalue("without_ffmpeg")
    return request.param
