"""What the benchmarks share: the reference models, the time that a peer takes, and peak memory."""

import json
import resource
import statistics
import subprocess
import sys
from pathlib import Path

import peers

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
SIMPLE = REFERENCE / "ss3" / "Simple"
if not SIMPLE.is_dir():
    sys.exit("The benchmarks need the reference material in ../shared/reference.")
BASELINE = json.loads((REFERENCE / "baseline.json").read_text())["cases"]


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


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
