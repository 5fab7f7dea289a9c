import shutil
from pathlib import Path

import pytest

from rt_hpss.core.notices import telling
from rt_hpss.hosting.build import build


@pytest.fixture(scope="session")
def built_plugins(tmp_path_factory):
    folder = shutil.copytree(Path(__file__).with_name("plugins"), tmp_path_factory.mktemp("test") / "plugins")
    for source in folder.glob("*/*.c"):
        build(source.parent)
    return folder


@pytest.fixture
def plugins(built_plugins, monkeypatch):
    """Plugins that misbehave on request."""
    monkeypatch.setenv("RT_HPSS_PLUGIN_PATH", str(built_plugins))


@pytest.fixture
def told():
    notices = []
    with telling(notices.append):
        yield notices
