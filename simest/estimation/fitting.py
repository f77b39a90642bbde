"""A first fit in full: the search, Newton steps to finish, and the verdict."""

from dataclasses import dataclass

import numpy as np

from simest.estimation.curvature import regularised_inverse_hessian
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import TOLERANCE, Optimum, minimise
from simest.estimation.uncertainty import Uncertainty
from simest.model.settings import Observed

_MOST_NAMED = 6


@dataclass
class Estimate:
    estimator: Estimator
    optimum: Optimum
    uncertainty: Uncertainty | None

    @classmethod
    def at(cls, estimator: Estimator, optimum: Optimum, hessian: bool) -> "Estimate":
        wanted = hessian and np.isfinite(optimum.objective)
        return cls(estimator, optimum, Uncertainty(estimator, optimum) if wanted else None)

    @property
    def converged(self) -> bool:
        """Whether the projected gradient is small and the Hessian, if one was asked for, is positive definite."""
        return self.optimum.converged and (self.uncertainty is None or self.uncertainty.positive_definite)

    @property
    def on_bound(self) -> np.ndarray:
        estimator, x = self.estimator, self.optimum.x
        span = estimator.upper - estimator.lower
        near = np.where(np.isfinite(span), 1e-6 * span, 0.0)
        return (x - estimator.lower <= near) | (estimator.upper - x <= near)

    @property
    def verdict(self) -> str:
        """Whether the fit converged, and which parameters are to blame if not."""
        names, optimum = np.array(self.estimator.names, dtype=object), self.optimum
        if not (np.isfinite(optimum.objective) and np.isfinite(optimum.gradient).all()):
            outputs = self.estimator.objective.outputs(optimum.x)
            terms = [name for name, term in outputs.term_values().items() if not np.isfinite(term)]
            unidentified = terms or names[~np.isfinite(optimum.gradient)].tolist()
            return f"Not converged: the objective or its gradient is not finite, in {named(unidentified)}."
        if not optimum.converged:
            steep = optimum.scaled_gradient
            order = [i for i in np.argsort(-steep) if steep[i] >= min(TOLERANCE, steep.max())]
            text = f"Not converged: the gradient is still large for {named(names[order].tolist())}."
        elif self.uncertainty and self.uncertainty.unidentified:
            unidentified = named(self.uncertainty.unidentified)
            text = f"Not converged: the Hessian is not positive definite, so the data do not determine {unidentified}."
        elif not len(names):
            text = "Nothing was estimated, since no parameter has a `phase`."
        elif self.uncertainty:
            text = "Converged: the gradient is small and the Hessian positive definite."
        else:
            text = "Converged: the gradient is small."
        if self.uncertainty and self.uncertainty.idle:
            text += f" Without effect on the fit, and so without a standard error: {named(self.uncertainty.idle)}."
        return text + (f" On a bound: {named(names[self.on_bound].tolist())}." if self.on_bound.any() else "")


def fit_in_full(estimator: Estimator, observed: Observed, start: np.ndarray | None = None) -> Optimum:
    """A cold fit, finished with Newton steps on a fresh Hessian, which the result carries."""
    optimum = estimator.cold(observed, start)
    if not optimum.converged or not len(optimum.x):
        return optimum
    bounds = estimator.lower, estimator.upper
    inverse = regularised_inverse_hessian(estimator.objective, optimum.x, *bounds)
    finished = minimise(estimator.objective, optimum.x, *bounds, inverse, tolerance=1e-9, rounds=1, iterations=6)
    checked = minimise(estimator.objective, finished.x, *bounds)
    checked.evaluations += optimum.evaluations + finished.evaluations + len(inverse) + 1
    return checked


def evaluate(estimator: Estimator, observed: Observed) -> Optimum:
    """The model at its starting values, judged as a fit would be."""
    start = estimator.start
    if not estimator.has_starting_f:
        start = estimator.with_matching_f(observed, start)
    estimator.objective.load(observed)
    return minimise(estimator.objective, start, estimator.lower, estimator.upper, rounds=1, iterations=0)


def named(names: list[str]) -> str:
    """The first few of a list of parameter names, and the count of the rest, for a message."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
