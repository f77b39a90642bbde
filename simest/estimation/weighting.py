"""The weights that residuals suggest for compositions, and the bias ramp that standard errors suggest."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import scipy

from simest.biology.deviations import BiasRamp
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import Optimum
from simest.estimation.series import series_of
from simest.model.model import Model
from simest.model.settings import Observed
from simest.observations.compositions import Composition
from simest.observations.source import Predicted

Method = Literal["francis", "mcallister_ianelli"]

_MOST_ROUNDS, _SETTLED = 10, 0.01  # the relative change in every factor


def francis(source: Composition, expected: Predicted) -> float:
    """The Francis weight of a composition (Francis 2011, TA1.8).

    It is one over the variance of the standardised residuals of the mean age or length.
    """
    residuals = series_of(source, expected).residuals
    return 1 / residuals.var(ddof=1) if len(residuals) > 1 and residuals.var() > 0 else np.nan


def mcallister_ianelli(source: Composition, expected: Predicted) -> float:
    """The McAllister-Ianelli weight of a composition.

    It is the harmonic mean of the sample sizes that the residuals imply, over the mean of those that were assumed.
    """
    cells, rows = source.residuals(expected), source.use & (source.value.sum(1) > 0)
    misfit = ((cells["observed"] - expected.value) ** 2).sum(1)[rows]
    variance = (expected.value * (1 - expected.value)).sum(1)[rows]
    if not (misfit.any() and variance.all()):
        return np.nan
    return 1 / (misfit / variance).mean() / (source.effective_size[rows].mean() * source.precision)


METHODS: dict[Method, Callable[[Composition, Predicted], float]] = {
    "francis": francis,
    "mcallister_ianelli": mcallister_ianelli,
}


def reweightable(model: Model) -> dict[str, Composition]:
    """The compositions that can be reweighted: the multinomial ones, since the others estimate their own weight."""
    return {
        name: source
        for name, source in model.data.items()
        if isinstance(source, Composition) and source.weight and source.likelihood_kind == "multinomial"
    }


def suggested_factors(estimator: Estimator, observed: Observed, x: np.ndarray, method: Method) -> dict[str, float]:
    """The suggested factor on the stated sample sizes of each multinomial composition that has enough rows."""
    outputs, factors = estimator.objective.outputs(x), {}
    for name, source in reweightable(estimator.model).items():
        factors[name] = METHODS[method](source.replace(value=observed[name]), outputs.expected(name))
    return {name: float(factor) for name, factor in factors.items() if np.isfinite(factor)}


def reweighted(
    estimator: Estimator, observed: Observed, optimum: Optimum, method: Method
) -> tuple[Optimum, dict[str, float]]:
    """Reweight the compositions and refit, until the factors settle. The estimator keeps the weighted data."""
    factors: dict[str, float] = {}
    for _ in range(_MOST_ROUNDS):
        if not optimum.converged:
            break
        suggested = suggested_factors(estimator, observed, optimum.x, method)
        if all(abs(factor / factors.get(name, 1.0) - 1) < _SETTLED for name, factor in suggested.items()):
            break
        factors = suggested
        estimator.objective.load(observed, factors)
        refit = estimator.warm(None, optimum.x, optimum.inverse_hessian)
        optimum = replace(refit, evaluations=optimum.evaluations + refit.evaluations)
    return optimum, factors


def suggested_ramp(years: np.ndarray, wanted: np.ndarray) -> BiasRamp:
    """The bias ramp nearest, by least squares, to each year's 1 − SE² / σ² (Methot and Taylor 2011)."""
    wanted = np.clip(wanted, 0, 1)

    def ramp(numbers: np.ndarray) -> BiasRamp:
        corners, maximum = tuple(np.sort(numbers[:4]).tolist()), float(np.clip(numbers[4], 0, 1))
        return BiasRamp.model_construct(years=corners, maximum=maximum)

    def misfit(numbers: np.ndarray) -> float:
        return float(((ramp(numbers).at(years) - wanted) ** 2).sum())

    fits = []
    for share in (0.5, 0.7, 0.9):  # of the highest, above which a year is first taken to be on the plateau
        plateau = years[wanted >= share * wanted.max()]
        start = np.array([years[0] - 2, plateau[0], plateau[-1], years[-1] + 2, wanted.max()], dtype=float)
        simplex = start + np.vstack([np.zeros(5), np.diag([-3, 2, -2, 3, -0.1])])
        options = {"initial_simplex": simplex, "fatol": 1e-10}
        fits.append(scipy.optimize.minimize(misfit, start, method="Nelder-Mead", options=options))
    return ramp(min(fits, key=lambda fit: fit.fun).x)
