import pytest

from rt_hpss.export.install import install


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    return install("lv2", tmp_path_factory.mktemp("lv2") / "my plug-ins é")


@pytest.fixture
def load(bundle):
    from export.lv2_host import Plugin  # it needs lilv, and the tests that run on Windows do not

    return lambda variant="stereo", bundle=bundle: Plugin(bundle, variant)
