"""A check of the Laplace approximation itself, by simulation.

Under the true parameters, the gradient of a likelihood has mean 0 over data sets. So where that of the approximation
has another mean, the approximation shifts the estimates, by about that mean times their covariance.
"""

from typing import NamedTuple

import numpy as np
import scipy

from simest.estimation.fitting import Estimate
from simest.model.process_errors import RandomEffectSampler
from simest.model.traced import simulator_of
from simest.streams import Streams

DATA_SETS = 100

_NOT_OF_THE_DATA = ("priors", "soft_bounds")


class ApproximationCheck(NamedTuple):
    data_sets: int  # in which the inner search succeeded
    p_value: float  # of a mean gradient of 0, by Hotelling's test
    worst: str  # the parameter that is shifted most
    shift: float  # of that, in its standard errors


def check_approximation(estimate: Estimate, count: int = DATA_SETS, seed: int = 1) -> ApproximationCheck:
    """Take a converged fit with standard errors as the truth, and draw new random effects and data from it.

    Latent tables keep their fitted values, and so their parameters are left out.
    """
    estimator, x, uncertainty = estimate.estimator, estimate.optimum.x, estimate.uncertainty
    assert uncertainty
    model, objective, joint = estimator.model, estimator.objective, estimator.joint
    simulator, fitted = simulator_of(model), objective.terminal_state(x).parameters
    outputs, sampler = objective.last_outputs.copy(), RandomEffectSampler(model, joint.table)
    is_parameter = ~joint.table.is_random[joint.table.estimated]
    priors = [f"term:{name}" for name in _NOT_OF_THE_DATA if name in outputs.terms]
    gradients = []
    for number in range(1, count + 1):
        streams = Streams(seed, number)
        parameters, f = sampler.with_new_f(sampler.with_new_deviations(fitted, streams), outputs.f, streams)
        logs = sampler.with_new_recruitment(parameters, outputs.log_multipliers, streams)
        with np.errstate(all="ignore"):
            expected = simulator.run(parameters, sampler.with_new_errors(parameters, logs, streams, True), f).expected
            objective.load(
                {name: each.sample(expected[name], streams, f"data/{name}") for name, each in model.data.items()}
            )
        objective.restart(joint.table.split(parameters))
        value, gradient = objective(x)
        if np.isfinite(value):
            objective.outputs(x)
            gradients.append(
                gradient - sum(objective.tape.jacobian(name)["estimates"][0, is_parameter] for name in priors)
            )
    objective.load(model.observed)
    objective.restart(joint.table.split(fitted))

    names = np.array(estimator.names, dtype=object)[uncertainty.free]
    kept = np.flatnonzero([".latent." not in name for name in names])
    if len(gradients) <= len(kept) or not len(kept):
        return ApproximationCheck(len(gradients), np.nan, "", np.nan)
    scores, covariance = np.array(gradients)[:, uncertainty.free[kept]], uncertainty.covariance[np.ix_(kept, kept)]
    sds = np.sqrt(covariance.diagonal())
    shifts, (n, k), mean = -covariance @ scores.mean(0) / sds, scores.shape, scores.mean(0) * sds
    statistic = n * (n - k) / (k * (n - 1)) * mean @ np.linalg.pinv(np.atleast_2d(np.cov((scores * sds).T))) @ mean
    worst = np.abs(shifts).argmax()
    return ApproximationCheck(
        n, float(scipy.special.fdtrc(k, n - k, statistic)), names[kept[worst]], float(shifts[worst])
    )
