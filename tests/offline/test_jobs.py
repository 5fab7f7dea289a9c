import os

from library import odd_job

from rt_hpss.offline.jobs import run_jobs


def test_faults_and_deaths_cost_only_their_own_jobs(tmp_path):
    jobs = [(kind, tmp_path / kind) for kind in ("refuse", "die", "fault", "die once", "plain")]
    told = []
    outcomes = run_jobs(odd_job, jobs, workers=2, progress=lambda job, share: told.append((job[0], share)))
    found = {kind: outcome for (kind, _), outcome in outcomes}
    assert str(found["refuse"]) == "no; try another"
    assert "died twice" in str(found["die"])
    assert "KeyError" in str(found["fault"])
    assert isinstance(found["die once"], int) and isinstance(found["plain"], int)
    assert sorted(told) == [("die once", 0.5), ("plain", 0.5)]


def test_jobs_run_side_by_side_and_leave_no_process(tmp_path):
    workers = {pid for _, pid in run_jobs(odd_job, [("meet", tmp_path)] * 2, workers=2)}
    assert len(workers) == 2
    assert not any(os.path.exists(f"/proc/{pid}") for pid in workers)


def test_no_more_run_at_a_time_than_the_free_memory_holds(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("rt_hpss.core.threads.free_memory", lambda: 1_000_000_000)
    workers = {
        pid for _, pid in run_jobs(odd_job, [("plain", tmp_path)] * 4, workers=4, bytes_each=600_000_000)
    }
    assert len(workers) == 1 and "room for only 1 at a time" in caplog.text
