"""A first fit in full: the search, Newton steps to finish, and the verdict."""

from dataclasses import dataclass, replace

import numpy as np

from simest.estimation.curvature import regularised_inverse_hessian
from simest.estimation.estimator import Estimator
from simest.estimation.knife_edges import off_knife_edges
from simest.estimation.laplace.objective import MarginalObjective
from simest.estimation.laplace.uncertainty import JointUncertainty
from simest.estimation.minimiser import TOLERANCE, Optimum, minimise
from simest.estimation.starts import Attempts
from simest.estimation.uncertainty import Uncertainty
from simest.model.settings import Observed
from simest.streams import PILOT, Streams

_MOST_NAMED, _MOST_TOGETHER = 6, 3
_MOST_SADDLES = 3


@dataclass
class Estimate:
    estimator: Estimator
    optimum: Optimum
    uncertainty: Uncertainty | None

    @classmethod
    def at(cls, estimator: Estimator, optimum: Optimum, hessian: bool) -> "Estimate":
        wanted = hessian and np.isfinite(optimum.objective)
        return cls(estimator, optimum, Uncertainty(estimator, optimum) if wanted else None)

    @classmethod
    def off_saddles(cls, estimator: Estimator, optimum: Optimum, hessian: bool) -> "Estimate":
        """As `at`, but where the Hessian shows that the search has stopped on a saddle, it goes on downhill."""
        estimate = cls.at(estimator, optimum, hessian)
        for _ in range(_MOST_SADDLES):
            if not (optimum.converged and estimate.uncertainty) or estimate.uncertainty.way_down is None:
                break
            lower = estimator.warm(None, estimate.uncertainty.way_down, None, estimator.objective.states_at(optimum.x))
            optimum = replace(lower, evaluations=optimum.evaluations + lower.evaluations)
            estimate = cls.at(estimator, optimum, hessian)
        return estimate

    def with_states(self) -> "Estimate":
        """The same fit, with any random effects among its parameters and in its uncertainty.

        The inverse Hessian of its optimum is still that of the other parameters alone.
        """
        estimator, optimum, objective = self.estimator, self.optimum, self.estimator.objective
        if not isinstance(objective, MarginalObjective):
            return self
        x, gradient = objective.with_states(optimum.x), np.zeros(len(objective.is_state))
        gradient[~objective.is_state] = optimum.gradient
        has_mode = np.isfinite(objective(optimum.x)[0])
        uncertainty = (
            JointUncertainty(estimator, optimum.x, self.uncertainty) if self.uncertainty and has_mode else None
        )
        return Estimate(estimator.joint, replace(optimum, x=x, gradient=gradient, on_crease=()), uncertainty)

    @property
    def converged(self) -> bool:
        """Whether the projected gradient is small and the Hessian, if one was asked for, determines the stock."""
        return self.optimum.converged and not (self.uncertainty and self.uncertainty.unidentified)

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
            if self.estimator.is_marginal and not terms:
                return "Not converged: the inner search found no mode of the random effects. Try other starting values."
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
        elif self.uncertainty and self.uncertainty.flat:
            text = "Converged: the gradient is small and the data determine the stock."
        elif self.uncertainty:
            text = "Converged: the gradient is small and the Hessian positive definite."
        else:
            text = "Converged: the gradient is small."
        if self.converged and self.uncertainty and self.uncertainty.flat:
            directions = named([" with ".join(names[:_MOST_TOGETHER]) for names in self.uncertainty.flat])
            text += f" Flat, and so held and without a standard error: {directions}."
        if optimum.on_crease:
            text += f" Held on a crease of the objective: {named(names[list(optimum.on_crease)].tolist())}."
        return text + (f" On a bound: {named(names[self.on_bound].tolist())}." if self.on_bound.any() else "")


def fit_in_full(estimator: Estimator, observed: Observed) -> Optimum:
    """A cold fit, finished with Newton steps on a fresh Hessian, which the result carries.

    If it fails, jittered starts are tried. If it ends with a knife edge in selectivity, so is a start without one.
    """
    attempts = Attempts(estimator, observed, Streams(0, PILOT))
    optimum = attempts.until_converged(1).optimum
    optimum = replace(optimum, evaluations=sum(each.optimum.evaluations for each in attempts.made))
    if not optimum.converged or not len(optimum.x):
        return optimum
    optimum, bounds = off_knife_edges(estimator, optimum), (estimator.lower, estimator.upper)
    inverse = regularised_inverse_hessian(estimator.objective, optimum.x, *bounds)
    finished = minimise(estimator.objective, optimum.x, *bounds, inverse, tolerance=1e-9, rounds=1, iterations=6)
    checked = minimise(estimator.objective, finished.x, *bounds)
    checked.evaluations += optimum.evaluations + finished.evaluations + len(inverse) + 1
    return checked if checked.converged else optimum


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
