"""Every whole-file form, through `separate` and the stream behind it."""

import tracemalloc

import librosa
import numpy as np
import pytest
import soundfile
from scipy import signal
from sounds import cut, decibels, noise, sdr, song, stems

from rt_hpss import Engine, UserError, separate
from rt_hpss.hosting.lookup import separators
from rt_hpss.methods.whole import spectral
from rt_hpss.offline.separate import stems_of
from rt_hpss.offline.splitting import Splitting

FORMS = [
    name for name, separator in separators().items() if isinstance(separator.whole, spectral.SpectralForm)
]
every_form = pytest.mark.parametrize("method", FORMS)
RATE = 16000


def quick(method):
    return {} if method == "median" else {"iterations": 2}


def truth(seconds=4):
    """The demo's piece without its deep bass: a synthesised kick is a tone, which medians take for a note."""
    high = signal.butter(4, 150, "highpass", fs=RATE, output="sos")
    return [signal.sosfilt(high, stem[: seconds * RATE], axis=0).astype(np.float32) for stem in stems(RATE)]


@pytest.mark.parametrize(
    "method, options",
    [
        *((method, {}) for method in FORMS),
        ("kam", {"spatial": "off"}),
        ("hpnmf", {"cost": "euclidean"}),
        ("hpnmf", {"dictionary": "auto"}),
        ("hpnmf", {"algorithm": 1}),
        ("nmpcf", {"mode": "spectral"}),
        ("nmpcf", {"dictionary": "rock"}),
    ],
)
def test_beats_no_separation(method, options):
    harmony, drums = truth()
    mixture = harmony + drums
    harmonic, percussive = separate(mixture, RATE, method, True, **options)
    turned_down = mixture * np.vdot(mixture, drums) / np.vdot(mixture, mixture)
    assert sdr(drums, percussive) > sdr(drums, turned_down) + 0.5
    np.testing.assert_allclose(harmonic + percussive, mixture, atol=1e-6)


@every_form
def test_paper_settings_differ_and_options_override_them(method):
    audio = song(1, RATE)
    best, paper = (
        separate(audio, RATE, method, True, settings=s, **quick(method))[1] for s in ("best", "paper")
    )
    wider = separate(audio, RATE, method, True, margin=4, settings="paper", **quick(method))[1]
    assert decibels(best - paper, audio) > -40
    assert decibels(wider, paper) < -0.1


@every_form
@pytest.mark.parametrize(
    "rate, channels, frames", [(8000, 3, 3000), (192000, 1, 9000), (44100, 8, 1), (48000, 2, 0)]
)
def test_takes_any_layout(method, rate, channels, frames):
    audio = noise(frames, channels)
    harmonic, percussive = separate(audio, rate, method, True, **quick(method))
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6, equal_nan=False)


@every_form
@pytest.mark.filterwarnings("error")
def test_silence_and_wild_samples(method):
    assert not np.any(separate(np.zeros((2000, 2)), RATE, method, True))
    audio = np.pad(noise(3000), ((0, 6000), (0, 0)))
    audio[:, 1] = 0
    audio[100:103, 0] = np.nan, np.inf, 1e30
    for settings in ("best", "paper"):
        assert np.isfinite(separate(audio, RATE, method, True, settings=settings, **quick(method))).all()


@every_form
def test_is_seeded_and_ignores_level(method):
    audio = song(0.5, RATE)
    first, again, quiet = (
        separate(audio * g, RATE, method, True, **quick(method))[1] / g for g in (1, 1, 2**-20)
    )
    np.testing.assert_array_equal(first, again)
    np.testing.assert_allclose(first, quiet, atol=1e-5)


def test_the_seed_matters():
    a, b = (separate(song(0.5, RATE), RATE, "conmf", seed=seed)[1] for seed in (1, 2))
    assert decibels(a - b, a) > -60


@pytest.mark.parametrize("rate", [22050, 44100, 48000])
def test_median_matches_librosa(rate):
    audio = song(1)[:, 0].copy()
    ours = separate(audio, rate, "median", True, settings="librosa")
    np.testing.assert_allclose(ours, librosa.effects.hpss(audio), atol=1e-4)


def test_pieces_join_without_a_seam(monkeypatch):
    audio, done = noise(14 * 8000, 1), []
    in_one = separate(audio, 8000, "median", True)[1]
    monkeypatch.setattr(spectral, "SECONDS", 6)
    joined = np.concatenate(
        [p for _, p in stems_of(Splitting("median", True), cut(audio), 8000, 1, done.append)]
    )
    np.testing.assert_allclose(joined, in_one, atol=1e-6)
    assert len(done) > 3 and done == sorted(done) and done[-1] == len(audio)


def test_memory_does_not_grow_with_length(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # With more, the peak depends on how they overlap.

    def peak(seconds):
        tracemalloc.start()
        for _ in stems_of(
            Splitting("median", True, options={"time": 50, "width": 50}), [noise(8000, 1)] * seconds, 8000, 1
        ):
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(79 + 22 * 8) < 1.2 * peak(79)


def test_focus_moves_doubtful_sound():
    less, usual, more = (separate(song(1, RATE), RATE, "kam", True, focus=focus)[1] for focus in (-1, 0, 1))
    assert decibels(less, usual) < -1 and decibels(more, usual) > 0.5


def test_kam_uses_the_stereo_image():
    harmony, drums = (stem.mean(axis=1, keepdims=True) for stem in truth(2))
    harmony, drums = harmony * [0.9, 0.3], drums * [0.3, 0.9]
    on, off = (separate(harmony + drums, RATE, "kam", True, spatial=spatial)[1] for spatial in ("on", "off"))
    assert sdr(drums, on) > sdr(drums, off) + 0.2


def test_the_default_s_whole_file_form_splits_channels_in_pairs():
    audio = np.hstack([song(0.3), song(0.3, channels=1)])
    harmonic, percussive = separate(audio, 48000, whole_file=True)
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6)
    np.testing.assert_array_equal(percussive[:, 2], separate(audio[:, 2], 48000, whole_file=True)[1])


def test_nmpcf_takes_a_users_solo(tmp_path):
    harmony, drums = truth()
    soundfile.write(tmp_path / "solo.flac", drums, RATE)
    shipped, own = (
        separate(harmony + drums, RATE, "nmpcf", dictionary=d)[1] for d in (None, tmp_path / "solo.flac")
    )
    assert sdr(drums, own) > sdr(drums, shipped)
    soundfile.write(tmp_path / "silent.wav", np.zeros(9000), RATE)
    (tmp_path / "text.wav").write_text("no sound")
    for name, cause in [
        ("silent.wav", "is silent"),
        ("text.wav", "not audio"),
        ("absent.wav", "no drum solo"),
    ]:
        with pytest.raises(UserError, match=cause):
            separate(drums, RATE, "nmpcf", dictionary=tmp_path / name)


def test_resynthesis_replaces_only_the_drums():
    audio = song(2, RATE)
    (rest, drums), (same, played) = (
        separate(audio, RATE, "mlnmfd", output=o) for o in ("wiener", "resynthesis")
    )
    np.testing.assert_array_equal(rest, same)
    assert abs(decibels(played, drums)) < 3 and decibels(played - drums, drums) > -6
    levels = [np.sqrt((x.reshape(40, -1) ** 2).mean(axis=1)) for x in (drums, played)]
    assert np.corrcoef(levels)[0, 1] > 0.7


@pytest.mark.parametrize(
    "method, options, keywords, cause",
    [
        ("median", {"rank": 3}, {}, "unknown whole-file median option"),
        ("kam", {"settings": "librosa"}, {}, "choose from best, paper"),
        ("nmpcf", {"beta": 9}, {}, "beta cannot be"),
        ("conmf", {}, {"dictionary": "rock"}, "uses no dictionary"),
        ("hpnmf", {}, {"dictionary": "polka"}, "cannot read the dictionary"),
        ("median", {}, {"focus": 3}, "focus cannot be"),
    ],
)
def test_arguments_are_checked_before_reading(method, options, keywords, cause):
    with pytest.raises(UserError, match=cause):
        stems_of(Splitting(method, True, options=options, **keywords), map(pytest.fail, ["read"]), RATE, 2)


def test_an_engine_refuses_a_method_with_no_live_form():
    with pytest.raises(UserError, match="cannot run live"):
        Engine(method="nmpcf")
