"""Exit status 4, `--strict`, and what Python does in their place."""

import itertools
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from folders import FIXTURES
from mishaps import SMALL

import simest
from simest.api import comparing
from simest.api.failures import judged
from simest.cli import main
from simest.studies.records import Event

STORED = FIXTURES / "results_v1"
PLUGIN = """
import pathlib, simest
class Allowed(simest.Implementation, kind="allowed"):
    def attempt(self, quota, carried, year, first_year, streams):
        return float(pathlib.Path(f"catch_{streams.replicate}.txt").read_text())
"""
SCENARIO = f"""
kind = "closed_loop"
plugins = ["allowed.py"]
years = 1
replicates = 2
operating_models.small = {{ model = '{SMALL}', estimate = false }}
procedures.p = {{ rule = {{ kind = "constant_catch", catch = 1 }}, implementation = {{ kind = "allowed" }} }}
"""


@pytest.fixture
def status(tmp_path, monkeypatch):
    """Runs a command line in a folder that has the scenario."""
    monkeypatch.chdir(tmp_path)
    Path("allowed.py").write_text(PLUGIN)
    Path("loop.toml").write_text(SCENARIO, "utf-8")

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code

    return run


def test_a_study_exits_with_4_until_enough_of_it_finishes(status, capsys):
    line = "run loop.toml --out out --jobs 1"
    assert status(line) == 4
    assert "2 of 2 replicates ended in an error" in capsys.readouterr().err
    assert Path("out/report.html").is_file() and simest.read_results("out").info["failed_replicates"] == 2

    line += " --no-report"
    Path("catch_1.txt").write_text("500")
    assert (status(line), status(f"{line} --strict")) == (0, 4)
    Path("catch_2.txt").write_text("700")
    assert status(f"{line} --strict") == 0
    assert simest.read_results("out").summary.query("metric == 'mean_catch'")["value"].item() == pytest.approx(600)


def test_python_raises_only_when_it_is_strict(status, capsys):
    assert simest.run("loop.toml", jobs=1).info["failed_replicates"] == 2
    assert "No replicate finished" in capsys.readouterr().err
    with pytest.raises(simest.FailureError, match="2 of 2 replicates") as failure:
        simest.run("loop.toml", jobs=1, strict=True)
    assert failure.value.result.fits["message"].str.contains("allowed.py, line 5").all()


@pytest.mark.parametrize("study", ["selftest", "bootstrap"])
def test_a_failed_fit_counts_only_under_strict(status, monkeypatch, study):
    real = Event.of
    monkeypatch.setattr(Event, "of", lambda *given, **more: real(*given, **more)._replace(outcome="failed"))
    shutil.copytree(SMALL, "small")
    line = f"{study} small --out out -n 1 --jobs 1 --no-report"
    assert (status(line), status(f"{line} --strict")) == (0, 4)


def test_a_comparison_with_a_fit_that_failed(status, monkeypatch, capsys):
    for name in ("good", "bad"):
        shutil.copytree(SMALL, name)
    real, verdicts = comparing.fit_in_full, itertools.cycle([True, False])
    monkeypatch.setattr(comparing, "fit_in_full", lambda *given: replace(real(*given), converged=next(verdicts)))
    assert (status("compare good bad"), status("compare good bad --strict")) == (0, 4)
    assert "the fit of 'bad' did not converge" in capsys.readouterr().err


def test_chains_that_did_not_converge(status, monkeypatch, capsys):
    monkeypatch.setattr(simest, "mcmc", lambda *_, **__: simest.read_results(STORED / "mcmc"), raising=False)
    assert (status("mcmc groundfish --out out"), status("mcmc groundfish --out out --strict")) == (0, 4)
    assert "the chains did not converge" in capsys.readouterr().err


def test_a_diagnosis_counts_every_kind_of_fit():
    result = simest.diagnose("groundfish", n=1, peels=0, jitters=1, jobs=1, strict=True)
    result.info["calibrating_fits"] = 0
    result.tables["refits"].loc[1, "converged"] = False
    with pytest.raises(
        simest.FailureError, match=r"^1 of \d+ fits and profiles .*; 1 of 1 fits of simulated data failed$"
    ):
        judged(result, strict=True)
