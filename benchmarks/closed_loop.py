"""A 30-year closed loop on SS3's `Simple`, with a full assessment every year: python benchmarks/closed_loop.py

Exits with 1 if a fit fails, if a replicate takes longer than one SS3 refit, or if the process passes 1 GB.
"""

import sys
import time

from common import SIMPLE, peak_megabytes, ss3_refit_seconds

import simest

YEARS, REPLICATES, TARGET_MEGABYTES = 30, 20, 1000
SCENARIO = {
    "kind": "closed_loop",
    "years": YEARS,
    "operating_models": {"simple": {"model": SIMPLE}},
    "procedures": {"forty_ten": {"assessment": {"kind": "model"}, "rule": {"kind": "ramp", "f": "spr45"}}},
}


def seconds_for(replicates: int) -> float:
    """The whole call on one core: conditioning, tracing, the replicates, storing and summarising."""
    started = time.perf_counter()
    result = simest.run(SCENARIO, n=replicates, jobs=1)
    if result.info["fits"] != YEARS * replicates or result.info["failed_fits"]:
        sys.exit(f"{result.info['failed_fits']} of {result.info['fits']} fits failed.")
    return time.perf_counter() - started


def main() -> bool:
    simest.fit(SIMPLE, hessian=False)  # loads the kernels
    alone, per_replicate = seconds_for(1), seconds_for(REPLICATES) / REPLICATES
    ss3, how = ss3_refit_seconds()
    print(f"SS3 refit: {ss3:.2f} s, {how}")
    for name, seconds in ((f"per replicate, in a study of {REPLICATES}", per_replicate), ("a study of 1", alone)):
        print(f"{name:<32} {seconds:5.2f} s = {seconds / ss3:.2f} SS3 refits, where SS3 needs {YEARS}")
    print(f"peak memory: {peak_megabytes():.0f} MB")
    return per_replicate < ss3 and peak_megabytes() < TARGET_MEGABYTES


if __name__ == "__main__":
    sys.exit(not main())
