"""The parameters that say how large errors are. A likelihood can grow without limit as one of them falls to 0."""

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import Optimum, minimise

SIGMA = "recruitment.sigma"

_OF_THE_STOCK = (SIGMA, "variance.share", "variance.precision")
_OF_A_SOURCE = (".extra_sd", ".sd_factor", ".log_concentration", ".logistic.sd")
_COLLAPSED = 0.1  # of its starting value


def is_spread(name: str) -> bool:
    """Whether a parameter is one of them. On data without noise, it must be held."""
    of_a_source = name.startswith("data.") and name.endswith(_OF_A_SOURCE)
    return name in _OF_THE_STOCK or of_a_source or name.endswith(".deviations.sd")


def has_collapsed(estimator: Estimator, x: np.ndarray) -> bool:
    """Whether recruitment's σ has fallen towards 0, where the objective is lowest whatever the data say."""
    return bool((x < _COLLAPSED * estimator.start)[np.isin(estimator.names, SIGMA)].any())


def with_sigma_restored(estimator: Estimator, collapsed: Optimum) -> Optimum:
    """Fit again with σ held at its starting value, and then free it, to find the optimum that a search overshot."""
    free = ~np.isin(estimator.names, SIGMA)
    x = np.where(free, collapsed.x, estimator.start)
    held = minimise(estimator.restricted(x, free), x[free], estimator.lower[free], estimator.upper[free])
    x[free] = held.x
    optimum = estimator.warm(None, x, None)
    optimum.evaluations += collapsed.evaluations + held.evaluations
    return optimum
