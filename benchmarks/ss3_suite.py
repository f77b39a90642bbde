"""SS3's test models, each in a process of its own: python benchmarks/ss3_suite.py [NAME ...]

For each it prints the time until the first gradient, the fit from the control file, how many of ten jittered starts
reach SS3's optimum, the failed fits of a self-test and of a ten-year closed loop, and peak memory. Times are CPU
seconds. Exits with 1 if a model takes over 5 s to be ready, passes 2 GB, or misses the optimum from its control file.
"""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import REFERENCE, SAME_OPTIMUM, peak_megabytes, print_row, ss3_models
from threadpoolctl import threadpool_limits

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.estimation.jitter import jittered

MOST_SECONDS, MOST_MEGABYTES, STARTS, REPLICATES = 5, 2000, 10, 2
HEADS = "Model", "Parameters", "Ready (s)", "Fit (s)", "Above SS3", "Jitters", "Self-test", "Closed loop", "Peak (MB)"
PROCEDURE = {
    "assessment": {"kind": "model", "every": 3},
    "rule": {"kind": "ramp", "f": "spr45", "limit": 0.1, "threshold": 0.4},
}


def measure(folder: Path) -> bool:
    threadpool_limits(1)
    published = json.loads((folder / "expected" / "values.json").read_text(encoding="utf-8"))["objective"]
    started = time.process_time()
    model = simest.read_model(folder)
    estimator = Estimator(model)
    estimator.objective(estimator.start)
    ready = time.process_time() - started
    excess = fit_in_full(estimator, model.observed).objective - published
    fitting = time.process_time() - started - ready
    starts = (jittered(estimator, np.random.default_rng(seed)) for seed in range(STARTS))
    reached = sum(estimator.cold(model.observed, start).objective < published + SAME_OPTIMUM for start in starts)

    loop = {"kind": "closed_loop", "years": 10, "operating_models": {"truth": {"model": model}}}
    studies = [
        simest.selftest(model, n=REPLICATES, jobs=1),
        simest.run({**loop, "procedures": {"forty_ten": PROCEDURE}}, n=1, jobs=1),
    ]
    converged = [f"{each.info['fits'] - each.info['failed_fits']} of {each.info['fits']}" for each in studies]
    cells = [folder.name, len(estimator.start), f"{ready:.1f}", f"{fitting:.1f}", f"{excess:.0e}", reached, *converged]
    print_row([*cells, f"{peak_megabytes():.0f}"])
    return ready < MOST_SECONDS and excess < SAME_OPTIMUM and peak_megabytes() < MOST_MEGABYTES


def main(names: list[str]) -> bool:
    folders = [REFERENCE / "ss3" / name for name in names or ss3_models()]
    print_row(HEADS)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        return all(list(pool.map(measure, folders)))


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
