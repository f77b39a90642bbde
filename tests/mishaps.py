"""A small closed loop whose replicates can be made to wait, or to kill their process, by files in a folder."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil

import simest

PLUGIN = """
import os, pathlib, time
import simest

class Accident(simest.Assessment, kind="accident"):
    sees_truth = True

    def assess(self, case):
        if "MISHAPS" in os.environ and case.year == 2009:
            folder, replicate = pathlib.Path(os.environ["MISHAPS"]), case.streams.replicate
            (folder / f"began-{replicate}-{os.getpid()}").touch()
            for _ in range(6000):
                if (folder / f"hold-{replicate}").exists():
                    time.sleep(0.01)
        return case.truth.scaled(1 + 0.1 * case.streams.normal("accident", [case.year])[0])
"""
SCENARIO = """
kind = "closed_loop"
plugins = ["accident.py"]
years = 3
replicates = 48

[operating_models.small]
model = '{model}'

[procedures.quota]
rule = {{ kind = "constant_catch", catch = 2000 }}

[procedures.managed]
assessment = {{ kind = "accident" }}
rule = {{ kind = "constant_f", f = 0.2 }}
"""
SMALL = Path(__file__).parent / "fixtures" / "native_small"


def write_scenario(folder):
    (folder / "accident.py").write_text(PLUGIN, encoding="utf-8")
    (folder / "scénario 1.toml").write_text(SCENARIO.format(model=SMALL), encoding="utf-8")
    return folder / "scénario 1.toml"


def start(*arguments, **options):
    """Python with some arguments, beside the package under test, so that it imports that copy and no other."""
    options = {"cwd": Path(simest.__file__).parents[1], "stdout": subprocess.DEVNULL, **options}
    return psutil.Popen([sys.executable, *map(os.fspath, arguments)], **options)


def until(condition, seconds=120):
    """Waits for a condition to give something, and returns that."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return found


def processes_that_began(folder, replicate):
    return [int(path.name.split("-")[2]) for path in folder.glob(f"began-{replicate}-*")]


def have_ended(processes):
    def has_ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def assert_same_study(folder, unbroken):
    """As scripts outside the project would read them."""
    for name in {"results", "fits"} | {each.name for each in unbroken.glob("by_*")}:
        tables = (pd.read_parquet(each / name) for each in (folder, unbroken))
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    for name in ("summary.csv", "differences.csv", "audit.csv", "history.csv"):
        assert (folder / name).read_bytes() == (unbroken / name).read_bytes()
    first, second = ({**simest.read_results(each).info, "seconds": 0} for each in (folder, unbroken))
    assert first == second
    assert not list(folder.rglob("*.partial"))
