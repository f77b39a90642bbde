"""The cost of managing five fleets, against one quota: python benchmarks/fleets.py

Each case is a whole study of the shipped `reef_fish`, timed by the processor.
"""

import sys
import time

from common import peak_megabytes

import simest

YEARS, REPLICATES, TURNS = 30, 100, 3
LIMIT = {"minimum_size": 50}
FLEETS = {
    "handline": {"bias": 1.05, "sd": 0.1},
    "longline": {"catch": 200, "catch_is": "landings"},
    "recreational": {"effort": 0.8, "sd": 0.2, "creep": 0.01, **LIMIT},
    "charter": {"season_length": 0.7, "released": 0.2, **LIMIT},
    "headboat": {"catch": 8, "catch_units": "numbers", **LIMIT},
}
WITH_ACCOUNTS = FLEETS | {"handline": {"attainment": 0.9, "sd": 0.1, "payback": 1, "max_effort": 1.5}}
SHARES = dict(zip(FLEETS, (0.3, 0.2, 0.35, 0.1, 0.05), strict=True))
CASES = {
    "One quota": {},
    "Five managed fleets": {"fleets": FLEETS},
    "The same, with attainment and payback": {"fleets": WITH_ACCOUNTS},
    "Five shares of the quota": {"implementation": {"allocation": SHARES}},
}
ASSESSMENTS = {  # each with its number of replicates
    "A shortcut assessment": ({"kind": "shortcut"}, REPLICATES),
    "A fit every 5 years": ({"kind": "model", "every": 5}, REPLICATES // 10),
}


def run(model: simest.Model, assessment: dict, case: dict, replicates: int) -> None:
    procedure = {"assessment": assessment, "rule": {"kind": "ramp", "f": 0.12}, **case}
    truth = {"model": model, "estimate": False}
    scenario = {
        "kind": "closed_loop",
        "years": YEARS,
        "operating_models": {"reef": truth},
        "procedures": {"p": procedure},
    }
    if simest.run(scenario, n=replicates, jobs=1).info["failed_replicates"]:
        sys.exit("A replicate failed, so the time does not count.")


def seconds(model: simest.Model, assessment: dict, replicates: int) -> list[float]:
    """The cases take turns, and each keeps its best."""
    times: dict[str, list[float]] = {name: [] for name in CASES}
    for _ in range(TURNS):
        for name, case in CASES.items():
            started = time.process_time()
            run(model, assessment, case, replicates)
            times[name].append(time.process_time() - started)
    return [min(each) for each in times.values()]


if __name__ == "__main__":
    fitted = simest.fit("reef_fish", hessian=False).parameters
    reef_fish = simest.read_model("reef_fish").with_values(dict(zip(fitted["name"], fitted["value"], strict=True)))
    print("| Assessment |", " | ".join(CASES), "|")
    for title, (assessment, replicates) in ASSESSMENTS.items():
        one, *others = seconds(reef_fish, assessment, replicates)
        print(f"| {title} | {one:.2f} s |", *(f"{each / one:.2f} times |" for each in others), flush=True)
    for replicates in (500, 2000):
        run(reef_fish, {"kind": "shortcut"}, CASES["Five managed fleets"], replicates)
        print(f"Peak memory after {replicates} replicates of five managed fleets: {peak_megabytes():.0f} MB")
