import subprocess
import sys

import pytest
from library import files_under

from rt_hpss.core.atomic import atomic_path

KILLED = """
import os, pathlib, sys
from rt_hpss.core.atomic import atomic_path
with atomic_path(pathlib.Path(sys.argv[1])) as partial:
    partial.write_text("half")
    os.kill(os.getpid(), 9)
"""


def test_an_interrupt_keeps_the_old_file(tmp_path):
    (path := tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert (files_under(tmp_path), path.read_text()) == (["a"], "old")


def test_a_killed_writers_file_is_cleared_and_a_live_ones_is_not(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, path := tmp_path / ("a" * 255)])
    assert files_under(tmp_path) and not path.exists()
    with atomic_path(path) as first:
        first.write_text("first")
        with atomic_path(path) as second:
            second.write_text("second")
    assert (files_under(tmp_path), path.read_text()) == ([path.name], "first")
