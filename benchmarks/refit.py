"""Refits of SS3's `Simple` to its 20 bootstrap data sets, on one core: python benchmarks/refit.py

Exits with 1 if a refit misses SS3's optimum, is under 40 times as fast as SS3's, or the process passes 1 GB.
"""

import statistics
import sys
import time

from common import SIMPLE, bootstrap_folders, peak_megabytes, ss3_refit_seconds
from threadpoolctl import threadpool_limits

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full

TARGET_RATIO, TARGET_MEGABYTES, STUDY_SIZE = 40, 1000, 500


def main() -> bool:
    model = simest.read_model(SIMPLE)
    estimator = Estimator(model)
    pilot = fit_in_full(estimator, model.observed)
    data_sets = [(simest.read_model(folder).observed, objective) for folder, objective in bootstrap_folders()]
    seconds: dict[str, list[float]] = {"warm": [], "cold": []}
    excess, gradients = [], []
    for observed, objective in data_sets:
        for start, times in seconds.items():
            started = time.perf_counter()
            optimum = (
                estimator.warm(observed, pilot.x, pilot.inverse_hessian)
                if start == "warm"
                else estimator.cold(observed)
            )
            estimator.reference_points.at(model.benchmarks.targets["msy"], estimator.objective.snapshot(optimum.x))
            times.append(time.perf_counter() - started)
            excess.append(optimum.objective - objective if optimum.converged else float("inf"))
            gradients += [optimum.evaluations] * (start == "warm")

    started = time.perf_counter()
    simest.bootstrap(model, n=STUDY_SIZE, jobs=1, hessian=False)
    per_replicate = (time.perf_counter() - started) / STUDY_SIZE

    ss3, how = ss3_refit_seconds()
    rows = {
        "refit from the estimates, with MSY": statistics.mean(seconds["warm"]),
        "refit from the control file, in phases": statistics.mean(seconds["cold"]),
        f"whole `bootstrap -n {STUDY_SIZE}`, per replicate": per_replicate,
    }
    print(f"SS3 refit: {ss3:.2f} s, {how}")
    for name, mean in rows.items():
        print(f"{name:<42} {1000 * mean:6.1f} ms {ss3 / mean:6.0f} times")
    print(f"gradients per refit from the estimates: {statistics.mean(gradients):.1f}")
    print(f"largest objective above SS3's: {max(excess):.1e}; peak memory: {peak_megabytes():.0f} MB")
    fast = ss3 / statistics.mean(seconds["warm"]) >= TARGET_RATIO
    return fast and max(excess) < 1e-3 and peak_megabytes() < TARGET_MEGABYTES


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not main())
