import pytest

from rt_hpss import UserError
from rt_hpss.core.child import ask

SERVER = "from rt_hpss.core.child import serve\nserve(lambda link: {})"


@pytest.fixture
def child(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return lambda source: (tmp_path / "child.py").write_text(f"import time\n{source}") and "child"


def test_a_slow_start_is_not_taken_for_a_dead_server(child):
    module = child("time.sleep(1.5)\n" + SERVER.format("link.send(answer=link.receive()['number'] + 1)"))
    assert ask(module, patience=1, number=1) == {"answer": 2}


def test_a_child_that_hangs_and_one_that_never_starts_are_told_apart(child):
    with pytest.raises(UserError, match="server does not answer"):
        ask(child(SERVER.format("time.sleep(60)")), patience=0.1)
    with pytest.raises(UserError, match="did not start"):
        ask(child("raise ImportError"))
