"""Refits of `cod_age_size`, and how their cost grows, on one core: python benchmarks/age_size.py

Exits with 1 if a refit takes over a quarter of an SS3 refit of `Simple`, the process passes 1 GB, or five times the
years, ages or platoons cost over six times as much for each gradient.
"""

import sys
import time

import numpy as np
from common import gradient_seconds, peak_megabytes, ss3_refit_seconds
from threadpoolctl import threadpool_limits

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.streams import Streams

TARGET_SHARE, TARGET_MEGABYTES, TARGET_GROWTH, REFITS = 0.25, 1000, 6, 20


def refit_seconds(model: simest.Model) -> tuple[float, float]:
    """Of the processor, to draw a bootstrap data set, fit it and find MSY; and the gradients that this takes."""
    estimator = Estimator(model)
    fit = fit_in_full(estimator, model.observed)
    outputs = estimator.objective.outputs(fit.x)
    expected, gradients = {name: outputs.expected(name) for name in model.data}, 0
    started = time.process_time()
    for streams in (Streams(1, replicate) for replicate in range(1, REFITS + 1)):
        observed = {name: source.sample(expected[name], streams, name) for name, source in model.data.items()}
        optimum = estimator.warm(observed, fit.x, fit.inverse_hessian)
        estimator.reference_points.at(model.benchmarks.targets["msy"], estimator.objective.terminal_state(optimum.x))
        gradients += optimum.evaluations
        if not optimum.converged:
            sys.exit("A refit did not converge, so its time does not count.")
    return (time.process_time() - started) / REFITS, gradients / REFITS


def with_five_times(model: simest.Model) -> dict[str, simest.Model]:
    """The longer model repeats the rows of data, and so has as many in each year."""
    (first, last), span = model.years, len(model.all_years)
    data = {}
    for name, source in model.data.items():
        rows = source.rows(np.tile(np.arange(len(source.year)), 5))
        data[name] = rows.replace(year=rows.year + span * np.repeat(np.arange(5), len(source.year)))
    years = [first - 5 * (first - model.unfished_year), last + 4 * span]
    longer = {"years": [first, years[1]], "unfished_year": years[0], "recruitment.deviations.years": years}
    return {
        "years": model.replace(data=data).with_settings({**longer, "recruitment.deviations.value": 0}),
        "ages": model.with_settings({"ages": [0, 5 * (model.ages[1] + 1) - 1]}),
        "platoons": model.with_settings({"platoons": {"shares": [1] * 15, "sd_ratio": 10}}),
    }


def main() -> bool:
    model = simest.read_model("cod_age_size")
    seconds, gradients = refit_seconds(model)
    megabytes = peak_megabytes()
    ss3, how = ss3_refit_seconds()
    print(f"SS3 refit of Simple: {ss3:.2f} s, {how}")
    print(f"cod_age_size: {seconds:.3f} s and {gradients:.0f} gradients a refit, {seconds / ss3:.3f} of SS3's")
    print(f"peak memory: {megabytes:.0f} MB")
    times = gradient_seconds({"shipped": model, **with_five_times(model)}, turns=15)
    shipped = times.pop("shipped")
    print(f"one gradient: {1000 * shipped:.1f} ms")
    for name, each in times.items():
        print(f"five times the {name}: {each / shipped:.1f} times as long")
    is_linear = max(times.values()) <= TARGET_GROWTH * shipped
    return seconds < TARGET_SHARE * ss3 and megabytes < TARGET_MEGABYTES and is_linear


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not main())
