"""Dask gives the tables that one local process gives. Everything here stays on loopback."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from mishaps import PLUGIN, SMALL, assert_same_study, have_ended, processes_that_began, until

import simest
from simest.cli import main

distributed = pytest.importorskip("distributed")

QUIET = {"stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def address_in(file):
    try:
        return json.loads(file.read_text())["address"]
    except (OSError, ValueError):
        return None


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(scenario, unbroken, mishaps, processes, tmp_path, monkeypatch):
    """The workers cannot find the plug-in, the module or the model, and have two threads each."""
    processes("-m", "dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", tmp_path / "dask.json", **QUIET)
    address = until(lambda: address_in(tmp_path / "dask.json"))
    line = ("-m", "dask", "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "2", "--local-directory", tmp_path)
    workers = {worker.pid: worker for worker in (processes(*line, **QUIET) for _ in range(2))}

    (mishaps / "hold-20").touch()
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(simest.run, scenario, tmp_path / "out", backend="dask", scheduler=address, report=False)
        (victim,) = until(lambda: (run.done() and run.result()) or processes_that_began(mishaps, 20))
        workers.pop(victim).kill()
        (mishaps / "hold-20").unlink()
        assert_same_study(run.result().folder, unbroken)
    assert set(processes_that_began(mishaps, 20)) == {victim, *workers}

    (tmp_path / "my_parts.py").write_text(PLUGIN.replace(', kind="accident"', ""))
    monkeypatch.syspath_prepend(tmp_path)
    procedure = {"assessment": __import__("my_parts").Accident(), "rule": {"kind": "constant_f"}}
    models = {"small": {"model": simest.read_model(shutil.copytree(SMALL, tmp_path / "model"))}}
    shutil.rmtree(tmp_path / "model")
    settings = {"kind": "closed_loop", "years": 2, "operating_models": models, "procedures": {"own": procedure}}
    there, here = (
        simest.run(settings, n=3, **where) for where in ({"backend": "dask", "scheduler": address}, {"jobs": 1})
    )
    assert there.results.equals(here.results) and not there.info["failed_replicates"]

    for package, function in (("numpy", "numpy_release"), ("simest", "simest_version")):
        monkeypatch.setattr(f"simest.studies.running.cluster.{function}", lambda: "99")
        with pytest.raises(simest.InputError, match=rf"a worker has {package} .*, but this is 99"):
            simest.run(settings, n=1, backend="dask", scheduler=address)


@pytest.mark.slow
def test_a_cluster_of_its_own_is_on_loopback_and_ends_with_the_run(scenario, unbroken, mishaps, processes, tmp_path):
    (mishaps / "hold-20").touch()
    line = (
        "-m",
        "simest",
        "run",
        scenario,
        "--out",
        tmp_path / "out",
        "--backend",
        "dask",
        "--jobs",
        "1",
        "--no-report",
    )
    run = processes(*line, stderr=subprocess.PIPE, text=True)
    (worker,) = until(lambda: run.poll() is not None or processes_that_began(mishaps, 20))
    family = [run, *run.children(recursive=True)]
    sockets = [each for process in family for each in process.net_connections() if each.status == psutil.CONN_LISTEN]
    (mishaps / "hold-20").unlink()
    errors = run.communicate()[1]
    assert run.returncode == 0 and all(line.startswith(("Replicates: ", "note: ")) for line in errors.splitlines()), (
        errors
    )
    assert worker != run.pid and {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    until(lambda: have_ended(family), 10)
    assert_same_study(tmp_path / "out", unbroken)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scheduler", "tcp://127.0.0.1:8786"], "scheduler: needs `--backend dask`"),
        (["--backend", "dask", "--scheduler", ""], "scheduler: is empty"),
        (["--backend", "dask", "--scheduler", "pigeon://127.0.0.1"], "no Dask scheduler answers at pigeon:"),
    ],
)
def test_bad_options_are_refused(scenario, tmp_path, capsys, options, message):
    with pytest.raises(SystemExit, match="2"):
        main(["run", os.fspath(scenario), "--out", os.fspath(tmp_path / "out"), *options])
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_without_dask_the_extra_is_named(scenario, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(simest.InputError, match=r"simest\[dask]"):
        simest.run(scenario, backend="dask")
