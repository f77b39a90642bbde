"""Refits of SAM and SPiCT models against those programs' own, on one core: python benchmarks/random_effects.py

Each peer's time is its stock's fastest refit in the reference material, scaled to this machine by baseline.json. Exits
with 1 if the median speed-up of either is under 20, or that of any stock under 8.
"""

import json
import statistics
import sys
import time
from pathlib import Path

from common import BASELINE, REFERENCE, baseline_seconds, print_row
from threadpoolctl import threadpool_limits

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.streams import Streams

CASES = {"sam": "sam/ns_cod_2015/refit", "spict": "spict/polacheck_albacore/refit"}
TARGET_MEDIAN, TARGET_LEAST, REFITS = 20, 8, 5


def refit_seconds(folder: Path) -> tuple[float, int]:
    """The median time to fit data that are drawn about the fitted states, and how many such fits failed."""
    estimator = Estimator(model := simest.read_model(folder))
    fit = fit_in_full(estimator, model.observed)
    outputs, states = estimator.objective.outputs(fit.x), estimator.objective.states_at(fit.x)
    data_sets = [
        {
            name: source.sample(outputs.expected(name), Streams(1, replicate), name)
            for name, source in model.data.items()
        }
        for replicate in range(1, REFITS + 1)
    ]
    seconds, failures = [], 0
    for observed in data_sets:
        started = time.process_time()
        failures += not estimator.warm(observed, fit.x, fit.inverse_hessian, states).converged
        seconds.append(time.process_time() - started)
    return statistics.median(seconds), failures


def meets_targets(program: str) -> bool:
    scale, ratios = baseline_seconds(CASES[program]) / BASELINE[CASES[program]]["seconds_seen"], []
    for folder in sorted(REFERENCE.glob(f"{program}/*/")):
        answers = json.loads((folder / "expected" / "values.json").read_text(encoding="utf-8"))
        peer, (own, failures) = scale * answers["cpu_seconds"]["fastest_refit"], refit_seconds(folder)
        ratios.append(peer / own)
        print_row([f"{program}/{folder.name}", f"{peer:.2f} s", f"{own * 1000:.0f} ms", f"{peer / own:.0f}", failures])
    print_row([f"{program}, median", "", "", f"{statistics.median(ratios):.0f}", ""])
    return statistics.median(ratios) >= TARGET_MEDIAN and min(ratios) >= TARGET_LEAST


if __name__ == "__main__":
    print_row(["Stock", "Peer", "simest", "Times as fast", "Failed"])
    with threadpool_limits(1):
        met = [meets_targets(program) for program in CASES]
    sys.exit(0 if all(met) else 1)
