"""What the benchmarks share: the reference model, the time that SS3 takes, and peak memory."""

import csv
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
SIMPLE = REFERENCE / "ss3" / "Simple"
if not SIMPLE.is_dir():
    sys.exit("The benchmarks need the reference material in ../shared/reference.")


def bootstrap_folders() -> Iterator[tuple[Path, float]]:
    """A copy of Simple with each of its bootstrap data sets in turn, and the objective that SS3 reaches on it."""
    with (SIMPLE / "bootstraps" / "ss3_fits.csv").open() as table:
        fits = list(csv.DictReader(table))
    for fit in fits:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for file in SIMPLE.glob("*.ss"):
                shutil.copyfile(file, folder / file.name)
            shutil.copyfile(SIMPLE / "bootstraps" / fit["data_file"], folder / "data.ss")
            yield folder, float(fit["objective"])


def ss3_refit_seconds() -> tuple[float, str]:
    """One refit by SS3, and how that was found: side by side when SS3_EXE names the program."""
    if program := os.environ.get("SS3_EXE"):
        times = [_time_ss3(Path(program).resolve(), *case) for case in bootstrap_folders()]
        return statistics.mean(times), f"measured side by side on {len(times)} data sets"
    return baseline_seconds("ss3/Simple/refit"), "scaled from baseline.json, since SS3_EXE is not set"


def baseline_seconds(case: str) -> float:
    """What another program took for a case, scaled to this machine."""
    multiple = json.loads((REFERENCE / "baseline.json").read_text())["cases"][case]["multiple"]
    calibration = subprocess.run([sys.executable, REFERENCE / "calibrate.py"], capture_output=True, check=True)
    return multiple * float(calibration.stdout)


def _time_ss3(program: Path, folder: Path, objective: float) -> float:
    """From the published estimates, in the last phase, with no Hessian, a minimal report and no new files."""
    starter = (folder / "starter.ss").read_text()
    for label, value in (("init_values_src", 1), ("report_table_selection", 0), ("N_bootstraps", 0)):
        starter = re.sub(rf"(?m)^\S+(?= #_{label})", str(value), starter)
    (folder / "starter.ss").write_text(starter)
    shutil.copyfile(SIMPLE / "expected" / "ss3.par", folder / "ss3.par")
    started = time.perf_counter()
    subprocess.run([program, "-nohess", "-nox", "-phase", "5"], cwd=folder, capture_output=True, check=True)
    seconds = time.perf_counter() - started
    reached = float((folder / "ss3.par").read_text().partition("function value =")[2].split()[0])
    if abs(reached - objective) > 1e-3:
        sys.exit(f"SS3 reached {reached}, not {objective}, so its time does not count.")
    return seconds


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
