"""`diagnose` and `mcmc` on SS3's `Simple`, as whole commands on all cores: python benchmarks/diagnostics.py

Exits with 1 if the first takes two SS3 fits, the second takes four or does not mix, or either passes 2 GB.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from common import SIMPLE, baseline_seconds

import simest

TARGETS, MOST_MEGABYTES = {"diagnose": 2, "mcmc": 4}, 2000


def timed(command: list[str | Path], folder: Path) -> tuple[float, float]:
    """Seconds, and the peak memory of the process and its workers together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"{command} ended with status {process.returncode}")
    return time.perf_counter() - started, peak / 1e6


def ss3_fit_seconds(scratch: Path) -> tuple[float, str]:
    """From the control file, with standard errors."""
    if not (program := os.environ.get("SS3_EXE")):
        return baseline_seconds("ss3/Simple/fit"), "scaled from baseline.json, since SS3_EXE is not set"
    for file in SIMPLE.glob("*.ss"):
        shutil.copyfile(file, scratch / file.name)
    return timed([Path(program).resolve(), "-nox"], scratch)[0], "measured side by side"


def main(scratch: Path) -> bool:
    (ss3, how), met = ss3_fit_seconds(scratch), []
    print(f"SS3 fit: {ss3:.1f} s, {how}")
    for command, target in TARGETS.items():
        seconds, megabytes = timed([sys.executable, "-m", "simest", command, SIMPLE, "--out", command], scratch)
        print(f"{command}: {seconds:.1f} s, or {seconds / ss3:.2f} SS3 fits (target {target}); {megabytes:.0f} MB")
        met.append(seconds < target * ss3 and megabytes < MOST_MEGABYTES)
    info = simest.read_results(scratch / "mcmc").info
    print(
        f"R-hat {info['max_r_hat']:.4f}, {info['min_ess_bulk']:.0f} effective draws, {info['divergences']} divergences"
    )
    return all(met) and info["max_r_hat"] < 1.01 and info["min_ess_bulk"] >= 400


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not main(Path(folder)))
