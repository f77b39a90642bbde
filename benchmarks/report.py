"""The time and size of a report, which must stay under 10 s and 5 MB for 10,000 replicates as for 100.

The studies take a few minutes to run. With a folder as the argument they are kept there, and are not run again.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import simest

MOST_SECONDS, MOST_MEGABYTES = 10, 5
MANAGED = {"assessment": {"kind": "shortcut"}, "rule": {"kind": "constant_f", "f": 0.1}}
LOOP = {
    "kind": "closed_loop",
    "years": 10,
    "operating_models": {"base": {"model": "li2021"}},
    "procedures": {"quota": {"rule": {"kind": "constant_catch", "catch": 1000}}, "managed": MANAGED},
}
SMALL = Path(__file__).parents[1] / "tests" / "fixtures" / "native_small"
LARGE = Path(__file__).resolve().parents[2] / "shared" / "reference" / "ss3" / "Sablefish2015"


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float


def results(folder: Path) -> Iterator[tuple[str, simest.Result]]:
    """Keeping the catches makes a self-test's report read every replicate, to count the shortfalls."""
    for n in (100, 10_000):
        yield f"A self-test of {n:,}", simest.selftest(SMALL, folder / f"self_{n}", n, keep_catch=True, report=False)
    for n in (100, 10_000):
        yield f"A closed loop of {n:,}", simest.run(LOOP, folder / f"loop_{n}", n, report=False)
    yield "A fit of `groundfish`", simest.fit("groundfish", folder / "fit", report=False)
    if LARGE.is_dir():
        yield f"A fit of SS3's `{LARGE.name}`, with 38 sources", simest.fit(LARGE, folder / "large", report=False)
    yield "The demo", simest.demo(folder / "demo", report=False)


def measure(folder: Path) -> Cost:
    started, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, "-m", "simest", "report", folder], capture_output=True, check=True)
    seconds, after = time.perf_counter() - started, os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(seconds, processor, (folder / "report.html").stat().st_size / 1e6)


def main(folder: Path) -> bool:
    finished = dict(results(folder))
    costs = {name: measure(result.folder) for name, result in finished.items()}
    print("| Report of | Seconds by the clock | Of the processor | MB |\n| --- | --- | --- | --- |")
    for name, cost in costs.items():
        print(f"| {name} | {cost.seconds:.1f} | {cost.processor_seconds:.1f} | {cost.megabytes:.2f} |")
    return all(cost.seconds < MOST_SECONDS and cost.megabytes < MOST_MEGABYTES for cost in costs.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)))
