import subprocess
import sys

import psutil
import pytest
from harness import wait_for

from rt_hpss import UserError
from rt_hpss.core.children import ask

SERVER = "from rt_hpss.core.children import serve\nserve(lambda link, request: {})"


@pytest.fixture
def child(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return lambda source: (tmp_path / "child.py").write_text(f"import time\n{source}") and "child"


def test_a_slow_start_is_not_taken_for_a_dead_server(child):
    module = child("time.sleep(1.5)\n" + SERVER.format("link.send(answer=request['number'] + 1)"))
    assert ask(module, patience=1, number=1) == {"answer": 2}


def test_a_child_that_hangs_and_one_that_never_starts_are_told_apart(child):
    with pytest.raises(UserError, match="server does not answer"):
        ask(child(SERVER.format("time.sleep(60)")), patience=0.1)
    with pytest.raises(UserError, match="did not start"):
        ask(child("raise ImportError"))


def test_a_busy_child_leaves_when_its_parent_is_killed(child):
    module = child(
        "import os\n" + SERVER.format("(link.send(pid=os.getpid()), [0 for _ in iter(int, 1) if 0])")
    )
    script = f"""
from rt_hpss.core.children import Supervisor
(child := Supervisor({module!r})).start()
print(child.answer()["pid"], flush=True)
child.answer()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        orphan = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def has_left():
        try:
            return orphan.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_left)
