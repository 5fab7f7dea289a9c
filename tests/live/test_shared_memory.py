"""The memory that the processes share is made, and given back, without a crash."""

import os
import shutil
import subprocess
import sys

import psutil
import pytest
from harness import Program

from rt_hpss.errors import UserError
from rt_hpss.live import shared_memory

COLLECT_IN_MANY_ORDERS = """
import gc, os
from rt_hpss.live.shared_memory import Shared

def discard(depth, generations):
    owner = Shared()
    owner.cycle = owner
    for _ in range(depth):
        owner = [owner]
    for generation in generations:  # each shuffles the order in which the collector will clear the objects
        gc.collect(generation)

def open_files_after(depth, generations):
    discard(depth, generations)
    gc.collect()
    return len(os.listdir("/proc/self/fd"))

counts = [open_files_after(depth, each) for depth in range(8) for each in [(), (0,), (2,), (0, 2)]]
print(counts[-1] - counts[0])
"""


def test_the_collector_frees_an_ended_set_in_any_order():
    result = subprocess.run([sys.executable, "-c", COLLECT_IN_MANY_ORDERS], capture_output=True, text=True)
    assert (result.returncode, result.stderr, result.stdout) == (0, "", "0\n")


def test_too_little_shared_memory_is_refused(monkeypatch):
    monkeypatch.setattr(shared_memory, "SIZE", shutil.disk_usage("/dev/shm").total + 1)
    with pytest.raises(UserError, match=r"/dev/shm has only \d+ MB free.*; free some"):
        shared_memory.Shared()


def test_the_largest_set_fits_docker_s_default():
    shared = shared_memory.Shared(taps=shared_memory.STORED_TAPS)
    assert shared_memory.SIZE < os.fstat(shared.handle).st_size < 64e6


def test_a_set_that_is_killed_with_all_its_children_leaves_no_memory_behind(jack):
    with Program("live") as live:
        family = [parent := psutil.Process(live.process.pid), *parent.children()]
        mapped = {each.path for each in parent.memory_maps() if each.path.startswith("/dev/shm/")}
        for process in family:
            process.kill()
    assert mapped and not any(map(os.path.exists, mapped))
