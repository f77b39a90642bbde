"""Real processes that are killed or interrupted lose nothing, and leave nothing running."""

import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from types import SimpleNamespace

import cloudpickle
import numpy as np
import psutil
import pytest
from mishaps import assert_same_study, have_ended, processes_that_began, until

import simest
from simest.studies.running.runner import run_chunks
from simest.studies.running.workers import WorkerLostError


def chunks_in(folder):
    return set((folder / "results").glob("*.parquet"))


@pytest.mark.slow
def test_a_run_that_is_killed_at_random_moments_ends_as_an_unbroken_one(
    scenario, unbroken, mishaps, processes, tmp_path
):
    chance, out = random.Random(8), tmp_path / "mes résultats"
    (mishaps / "hold-48").touch()  # so that no run ends before it is killed

    def progress():
        return chunks_in(out), processes_that_began(mishaps, 48)

    for jobs in "121":
        before, run = progress(), processes("-m", "simest", "run", scenario, "--out", out, "--jobs", jobs)
        until(lambda before=before: progress() != before)
        workers = run.children(recursive=True)
        time.sleep(chance.uniform(0, 0.08))
        run.kill()
        run.wait()
        until(lambda workers=workers: have_ended(workers), 10)
        assert len(workers) >= 2 or jobs == "1"
    assert "partial" in simest.read_results(out).info

    (mishaps / "hold-48").unlink()
    kept = {path: path.stat().st_mtime_ns for path in chunks_in(out)}
    simest.run(scenario, out, jobs=1, report=False)
    assert_same_study(out, unbroken)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept


@pytest.mark.slow
def test_a_worker_that_is_killed_costs_only_its_own_chunk(scenario, unbroken, mishaps, tmp_path):
    """Chunks have 3 replicates. One worker is killed in replicate 5, while the other is in replicate 11."""
    for replicate in (5, 11):
        (mishaps / f"hold-{replicate}").touch()
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(simest.run, scenario, tmp_path / "out", jobs=2, report=False)
        victim, other = (until(lambda k=k: processes_that_began(mishaps, k))[0] for k in (5, 11))
        workers = [psutil.Process(victim), psutil.Process(other)]
        workers[0].kill()
        until(lambda: processes_that_began(mishaps, 13))
        for hold in list(mishaps.glob("hold-*")):
            hold.unlink()
        assert_same_study(run.result().folder, unbroken)
    assert [k for k in range(1, 49) if len(processes_that_began(mishaps, k)) != 1] == [4, 5]
    assert have_ended(workers)


def heed_ctrl_c():
    """A shell's background job ignores Ctrl-C, and so would every process that it starts."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the test sends Ctrl-C to a process group")
def test_a_running_study_is_locked_and_can_be_reported_and_stops_on_ctrl_c(
    scenario, unbroken, mishaps, processes, tmp_path
):
    (mishaps / "hold-20").touch()
    (mishaps / "hold-23").touch()
    out, line = tmp_path / "out", ("-m", "simest", "run", scenario, "--out", tmp_path / "out", "--jobs", "2")
    run = processes(*line, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed_ctrl_c)
    until(lambda: processes_that_began(mishaps, 20) and processes_that_began(mishaps, 23) and len(chunks_in(out)) == 22)
    with pytest.raises(simest.InputError, match="another run is writing here"):
        simest.run(scenario, out, jobs=1)
    assert simest.read_results(out).info["partial"]["finished"] == [["small", "quota", 48], ["small", "managed", 18]]

    workers = run.children(recursive=True)
    os.killpg(run.pid, signal.SIGINT)
    errors = run.communicate(timeout=30)[1]  # the replicates that are held would take a minute
    assert run.returncode == 130
    assert "Run the same command again to resume" in errors and "kept so far: 66" in errors
    assert "Traceback" not in errors and "Warning" not in errors
    until(lambda: have_ended(workers), 10)

    for hold in list(mishaps.glob("hold-*")):
        hold.unlink()
    assert_same_study(simest.run(scenario, out, jobs=1, report=False).folder, unbroken)


class Counting:
    """A cell whose truth is the number of the replicate."""

    rows = (("ssb", 2000),)

    def replicator(self):
        return self

    def run(self, replicate, record, keep=None):
        record.values = np.full((1, 3), replicate)


def workers_that_lose(is_lost, error=WorkerLostError):
    def submit(function, task):
        future = Future()
        future.set_exception(error()) if is_lost(task) else future.set_result(function(task))
        return future

    return SimpleNamespace(capacity=lambda: 2, pack=cloudpickle.dumps, submit=submit, result=Future.result)


@pytest.fixture
def cell():
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield Counting()
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


@pytest.mark.parametrize("error", [WorkerLostError, MemoryError])
def test_a_replicate_that_always_kills_its_worker_fails_alone(cell, error):
    workers = workers_that_lose(lambda task: 7 in task.replicates and not task.given_up, error)
    chunks = sorted(
        (chunk for _, chunk in run_chunks([(cell, [range(1, 65)])], workers)), key=lambda c: c.replicates[0]
    )
    truth = np.concatenate([chunk.values[:, 0, 0] for chunk in chunks])
    np.testing.assert_array_equal(truth, [np.nan if k == 7 else k for k in range(1, 65)])
    ((replicate, event),) = (each for chunk in chunks for each in chunk.events)
    assert (replicate, event.outcome, "worker died" in event.message) == (7, "error", True)


@pytest.mark.parametrize("count", [1, 100_000])
def test_workers_that_always_die_stop_the_study_and_record_nothing(cell, count):
    tried = []
    workers = workers_that_lose(lambda task: tried.append(task) or True)
    with pytest.raises(simest.InputError, match="workers keep dying"):
        next(run_chunks([(cell, [range(1, count + 1)])], workers))
    assert len(tried) < 30
