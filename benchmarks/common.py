"""What the benchmarks share: the reference models, the time of a peer and of a gradient, and peak memory."""

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import peers

import simest
from simest.model.objective import Objective

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
SIMPLE = REFERENCE / "ss3" / "Simple"
if not SIMPLE.is_dir():
    sys.exit("The benchmarks need the reference material in ../shared/reference.")
BASELINE = json.loads((REFERENCE / "baseline.json").read_text(encoding="utf-8"))["cases"]
SAME_OPTIMUM = 1e-3  # how far a fit's objective may end above the peer's


def ss3_models() -> list[str]:
    """The names of SS3's test models."""
    return sorted(path.parent.name for path in (REFERENCE / "ss3").glob("*/starter.ss"))


def ss3_refit_seconds(count: int = 20) -> tuple[float, str]:
    """One refit of `Simple` to SS3's own bootstrap data, and how that was found."""
    if not peers.SS3:
        return baseline_seconds("ss3/Simple/refit"), "scaled from baseline.json, since SS3_EXE is not set"
    runs = [peers.ss3(SIMPLE, data) for data in sorted((SIMPLE / "bootstraps").glob("*.ss"))[:count]]
    return statistics.mean(run.seconds for run in runs), f"measured side by side on {len(runs)} data sets"


def baseline_seconds(case: str) -> float:
    """What another program took for a case, scaled to this machine."""
    calibration = subprocess.run([sys.executable, REFERENCE / "calibrate.py"], capture_output=True, check=True)
    return BASELINE[case]["multiple"] * float(calibration.stdout)


def gradient_seconds(
    models: Mapping[str, simest.Model], turns: int, repeats: Mapping[str, int] | None = None
) -> dict[str, float]:
    """Of the processor. The models take turns, and each keeps its best, so that other work counts against none.

    In its turn, a model's time is the mean of its `repeats`.
    """
    objectives = {name: Objective(model) for name, model in models.items()}
    best = dict.fromkeys(models, np.inf)
    for _ in range(turns):
        for name, objective in objectives.items():
            start, count = objective.table.start[objective.table.estimated], repeats[name] if repeats else 1
            _, gradient = objective(start)
            if not np.isfinite(gradient).all():
                sys.exit(f"The gradient of the model '{name}' is not finite, so its time does not count.")
            started = time.process_time()
            for _ in range(count):
                objective(start)
            best[name] = min(best[name], (time.process_time() - started) / count)
    return best


def print_row(cells: Iterable[object]) -> None:
    """Of a Markdown table."""
    print("|", *(f"{cell} |" for cell in cells), flush=True)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
