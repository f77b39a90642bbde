"""A study's fit to one simulated data set: the best of its starts, with any reweighting and standard errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simest.estimation.fitting import Estimate
from simest.estimation.minimiser import Optimum
from simest.estimation.starts import Attempts
from simest.estimation.weighting import Method, reweighted
from simest.population.history import QUANTITIES


class StartsTried(NamedTuple):
    """How a fit was reached. An objective is NaN where its start was not tried, or did not converge."""

    starts: int
    retries: int
    best_start: str
    warm_objective: float
    cold_objective: float
    cold_ssb_change: float  # the last spawning biomass at the cold start's optimum over that at the warm one's, less 1


class Refit(NamedTuple):
    estimate: Estimate
    tried: StartsTried


def best_refit(
    attempts: Attempts, starts: int, hessian: bool = False, weighting: Method | None = None, check_cold: bool = False
) -> Refit:
    """Fit from a number of starts, and from more if that fails.

    With `check_cold`, a cold fit is made for comparison. It is kept only if the cold start has its turn anyway, so
    that the replicates which are checked are fitted as all the others are.
    """
    estimator, observed = attempts.estimator, attempts.observed
    finished: dict[int, Estimate] = {}

    def finish(optimum: Optimum) -> bool:
        weighted = optimum
        if weighting:
            estimator.objective.load(observed)
            weighted, _ = reweighted(estimator, observed, optimum, weighting)
        finished[id(optimum)] = Estimate.off_saddles(estimator, weighted, hessian)
        return finished[id(optimum)].converged

    if check_cold:
        attempts.fit_cold()
    best = attempts.until_converged(starts, finish)
    estimate = finished.get(id(best.optimum)) or Estimate(estimator, best.optimum, None)
    others = sum(each.optimum.evaluations for each in attempts.made if each is not best)
    optimum = replace(estimate.optimum, evaluations=estimate.optimum.evaluations + others)
    tried = StartsTried(starts, len(attempts.made) - starts, best.start, *_warm_beside_cold(attempts))
    return Refit(replace(estimate, optimum=optimum), tried)


def _warm_beside_cold(attempts: Attempts) -> tuple[float, float, float]:
    first, cold = attempts.made[0], attempts.cold
    if first.start != "warm":
        return np.nan, np.nan, np.nan
    warm_objective = first.optimum.objective if first.optimum.converged else np.nan
    if not (cold and cold.converged):
        return warm_objective, np.nan, np.nan
    of_warm, of_cold = (
        attempts.estimator.objective.outputs(each.x).quantities[QUANTITIES.index("ssb"), -1]
        for each in (first.optimum, cold)
    )
    return warm_objective, cold.objective, float(of_cold / of_warm - 1) if first.optimum.converged else np.nan
