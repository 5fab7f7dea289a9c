import os
import sys
from pathlib import Path

import pytest
from harness import JackServer

os.environ.update(JACK_NO_START_SERVER="1", JACK_NO_AUDIO_RESERVATION="1")
# No test plays through real speakers, or hears a real microphone or controller.
os.environ.update(PULSE_SERVER="unix:/nonexistent", PIPEWIRE_REMOTE="rt-hpss-absent")
os.environ.update(DBUS_SYSTEM_BUS_ADDRESS="unix:path=/nonexistent")
os.environ.update(ALSA_CONFIG_PATH=str(Path(__file__).with_name("alsa.conf")))


@pytest.fixture(autouse=True)
def own_surroundings(tmp_path, monkeypatch):
    """No test sees the user's settings, or a JACK server that it did not start."""
    for kind in ("config", "data", "cache"):
        monkeypatch.setenv(f"XDG_{kind.upper()}_HOME", str(tmp_path / kind))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(tmp_path / "data"))  # platformdirs reads it
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "rt-hpss-absent")


@pytest.fixture
def jack(monkeypatch):
    if sys.platform == "win32":
        pytest.skip("there is no JACK")
    with JackServer() as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        yield server


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that neither worker is left with one at the end."""
    slowest = ("test_install.py", "test_desktop.py", "test_sanitizers.py", "test_training.py")
    items.sort(key=lambda item: item.path.name not in slowest)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI must run every test: {report.longrepr}"
    return report
