import os
import signal
import socket
import subprocess
from contextlib import suppress

import distributed
import numpy as np
import pytest
from harness import COMMAND, wait_for
from library import files_under, load, save
from sounds import noise

import rt_hpss
from rt_hpss.offline import cluster
from rt_hpss.offline.jobs import run_jobs


def test_a_library_is_finished_though_a_worker_is_killed(tmp_path):
    audio = [noise(400_000, seed=seed) for seed in range(4)]
    for index, song in enumerate(audio):
        save(tmp_path / "music" / f"{index}.wav", song)
    (tmp_path / "music" / "bad.wav").touch()
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path / "dask",
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):  # fmt: skip
        workers = client.run(os.getpid).values()
        arguments = [
            "separate",
            "music",
            "-o",
            "stems",
            "--method",
            "kam",
            "--scheduler",
            local.scheduler_address,
        ]
        with subprocess.Popen(
            [*COMMAND, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True
        ) as program:

            def writer():
                for pid in workers:
                    with suppress(OSError):
                        if any(".partial" in os.readlink(entry) for entry in os.scandir(f"/proc/{pid}/fd")):
                            return pid
                return None

            os.kill(wait_for(writer, 100), signal.SIGKILL)
            said = program.communicate(timeout=200)[1]
    assert program.returncode == 1
    assert "bad.wav: it is empty" in said and "1 failed" in said
    assert len(files_under(tmp_path / "stems")) == 8
    for index, song in enumerate(audio):
        drums = load(tmp_path / "stems" / str(index) / "percussive.wav")
        assert np.array_equal(drums, rt_hpss.separate(song, 48000, "kam")[1])


def test_an_absent_scheduler_is_one_line(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", ""):
            with pytest.raises(rt_hpss.UserError, match="no Dask scheduler answers"):
                list(run_jobs(abs, [1], scheduler=address))
