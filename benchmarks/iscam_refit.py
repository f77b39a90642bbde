"""Refits of iSCAM's hake and herring models to bootstrap data, on one core: python benchmarks/iscam_refit.py

Exits with 1 if a refit fails, if a warm one is under 100 times as fast as iSCAM's fit, or if the process passes 1 GB.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from common import REFERENCE, baseline_seconds, peak_megabytes
from threadpoolctl import threadpool_limits

import simest
from simest.estimation.minimiser import Optimum
from simest.model.model import Observed
from simest.streams import Streams
from simest.studies.cross_test import CrossTestCell
from simest.studies.operating import condition
from simest.studies.scenario import OperatingModel

MODELS = ("PHake2010", "SOG_herring")
TARGET_RATIO, TARGET_MEGABYTES, DATA_SETS, STUDY_SIZE, PEER_RUNS = 100, 1000, 20, 300, 3


def iscam_seconds(name: str) -> tuple[float, str]:
    """One fit without a Hessian, and how that was found: side by side when ISCAM_EXE names the program."""
    if not (program := os.environ.get("ISCAM_EXE")):
        return baseline_seconds(f"iscam/{name}/refit_cold"), "scaled from baseline.json, since ISCAM_EXE is not set"
    with tempfile.TemporaryDirectory() as scratch:
        for file in (REFERENCE / "iscam" / name).glob("*.*"):
            shutil.copyfile(file, Path(scratch) / file.name)
        before = os.times()
        for _ in range(PEER_RUNS):
            subprocess.run([Path(program).resolve(), "-nohess", "-nox"], cwd=scratch, capture_output=True, check=True)
        return (sum(os.times()[2:4]) - sum(before[2:4])) / PEER_RUNS, f"measured side by side, {PEER_RUNS} times"


def measure(name: str) -> bool:
    """As in a study: every replicate starts from the fit to a pilot data set."""
    model = simest.read_model(REFERENCE / "iscam" / name)
    truth = condition(OperatingModel(model=model, keep_recruitment=True), model)
    cell = CrossTestCell(truth, model, seed=1, hessian=False).with_pilot()
    replicator = cell.replicator()
    estimator, start = replicator.estimator, replicator.estimator.borrow(cell.pilot.values)
    data_sets = [replicator.simulate(Streams(1, number))[1] for number in range(1, DATA_SETS + 1)]

    def timed(fit: Callable[[Observed], Optimum]) -> tuple[list[Optimum], float]:
        optima, started = [], time.process_time()
        for observed in data_sets:
            optima.append(fit(observed))
            estimator.reference_points.at(model.benchmarks.targets["msy"], estimator.objective.snapshot(optima[-1].x))
        return optima, (time.process_time() - started) / DATA_SETS

    cold, cold_seconds = timed(estimator.cold)
    warm, warm_seconds = timed(lambda observed: estimator.warm(observed, start, cell.pilot.inverse_hessian))
    started = time.process_time()
    simest.bootstrap(model, n=STUDY_SIZE, jobs=1, hessian=False)
    rows = {
        "warm refit, with MSY": warm_seconds,
        "cold refit, in phases": cold_seconds,
        f"whole `bootstrap -n {STUDY_SIZE}`, per replicate": (time.process_time() - started) / STUDY_SIZE,
    }

    iscam, how = iscam_seconds(name)
    print(f"{name}: iSCAM takes {iscam:.2f} s, {how}")
    for row, seconds in rows.items():
        print(f"  {row:<42} {1000 * seconds:6.1f} ms {iscam / seconds:6.0f} times")
    gradients = [statistics.mean(each.evaluations for each in optima) for optima in (warm, cold)]
    excess = max(first.objective - second.objective for first, second in zip(warm, cold, strict=True))
    print("  gradients: {:.0f} warm, {:.0f} cold; warm objective above cold: {:.1e}".format(*gradients, excess))
    return all(each.converged for each in (*warm, *cold)) and iscam / warm_seconds >= TARGET_RATIO


def main() -> bool:
    met = [measure(name) for name in MODELS]
    print(f"peak memory: {peak_megabytes():.0f} MB")
    return all(met) and peak_megabytes() < TARGET_MEGABYTES


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not main())
