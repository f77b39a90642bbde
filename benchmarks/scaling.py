"""How cost grows with replicates and with years: python benchmarks/scaling.py [LARGEST NUMBER OF REPLICATES]

Exits with 1 if ten times the replicates takes over 11 times as long or over 1.2 times the memory, or if ten times the
years costs over 12 times as much for each gradient.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import gradient_seconds, peak_megabytes
from threadpoolctl import threadpool_limits

import simest

TIME_RATIO, MEMORY_RATIO, GRADIENT_RATIO = 11, 1.2, 12
LOOP_YEARS, MODEL_YEARS = 10, ([30, 300], [200, 2000])
SHORTCUT = {"assessment": {"kind": "shortcut", "sd": 0.3}, "rule": {"kind": "constant_f", "f": 0.1}}
QUOTA = {"rule": {"kind": "constant_catch", "catch": 300}}


def groundfish_over(count: int) -> simest.Model:
    """The shipped stock with its rows of data repeated in turn, so that every source has one in every year."""
    model = simest.read_model("groundfish")
    years = np.arange(model.years[1] - count + 1, model.years[1] + 1)
    data = {
        name: source.rows(np.arange(count) % len(source.year)).replace(year=years)
        for name, source in model.data.items()
        if source.kind != "initial_catch"
    }
    span = [int(years[0]), int(years[-1])]
    changes = {"years": span, "recruitment.deviations.years": span, "recruitment.log_r0.value": 10}
    return model.replace(data=data).with_settings(changes)


def milliseconds_per_gradient(years: list[int]) -> list[tuple[float, ...]]:
    """A shorter model is repeated more often, so that every turn is about as long."""
    models = {f"{count} years": groundfish_over(count) for count in years}
    repeats = {name: 4000 // count for name, count in zip(models, years, strict=True)}
    return [(1000 * seconds,) for seconds in gradient_seconds(models, turns=30, repeats=repeats).values()]


def study(replicates: int) -> tuple[float, ...]:
    """Seconds by the clock and of the processor, and peak megabytes, of a closed loop with its summary and report."""
    scenario = {
        "kind": "closed_loop",
        "years": LOOP_YEARS,
        "operating_models": {"red_snapper": {"model": "red_snapper"}},
        "procedures": {"shortcut": SHORTCUT, "quota": QUOTA},
    }
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter(), time.process_time()
        result = simest.run(scenario, out, replicates, jobs=1)
        seconds = time.perf_counter() - started[0], time.process_time() - started[1]
        if result.info["failed_replicates"] or not (result.folder / "report.html").is_file():
            sys.exit("The study did not run whole.")
    return *seconds, peak_megabytes()


def in_a_new_process(replicates: int) -> tuple[float, ...]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(study, replicates).result()


def table(heading: str, sizes: list[int], costs: list[tuple[float, ...]], limits: dict[str, float]) -> bool:
    """Prints each cost, with its ratio to that at a tenth of the size. Returns whether all are within limits."""
    ratios = np.array(costs[1:]) / costs[:-1]
    print(f"{heading:>10}", *(f"{name:>22}" for name in limits))
    for size, row, above in zip(sizes, costs, [None, *ratios], strict=True):
        beside = [""] * len(row) if above is None else [f"x {ratio:.2f}" for ratio in above]
        print(f"{size:>10,}", *(f"{cost:>13.4g} {ratio:>8}" for cost, ratio in zip(row, beside, strict=True)))
    return bool((ratios <= list(limits.values())).all())


def main(largest: int = 100_000) -> bool:
    in_a_new_process(2)  # compiles the kernels if need be, which here would raise the peak that a child starts from
    sizes = [largest // 100, largest // 10, largest]
    costs = [in_a_new_process(size) for size in sizes]
    limits = {"seconds": TIME_RATIO, "processor seconds": TIME_RATIO, "peak MB": MEMORY_RATIO}
    flat = table("replicates", sizes, costs, limits)
    with threadpool_limits(1):
        limit = {"ms per gradient": float(GRADIENT_RATIO)}
        linear = [table("years", years, milliseconds_per_gradient(years), limit) for years in MODEL_YEARS]
    return flat and all(linear)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
