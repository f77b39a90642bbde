"""The history of a data-limited stock: the size, or the F, at which it has a given depletion in its last year."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.model.model import Model
from simest.model.simulator import Population, Simulator
from simest.population.history import QUANTITIES

_DEPLETION = QUANTITIES.index("depletion")
_SHORT = 1e-3  # the share of a catch that may go untaken
_CLOSE_ENOUGH = 1e-4  # in depletion
_MOST_STEPS = 30  # in looking for a stock on the other side of the depletion
_LOG_R0 = "recruitment.log_r0"


class UnreachableDepletionError(ValueError):
    """No history of the stock ends at the depletion that is asked for."""


class HistorySolver:
    """`parameters` are the whole vector, `log_multipliers` are by cohort, and `f` is (year, season, fleet)."""

    def __init__(self, model: Model) -> None:
        self._model, self._under_catches = model, Simulator(model, keep_catch=True)
        self._log_r0 = self._under_catches.table.positions[_LOG_R0]

    def under_catches(self, parameters: np.ndarray, log_multipliers: np.ndarray, f: np.ndarray) -> Population:
        """`f` serves only where a catch is missing."""
        population = self._under_catches.run(parameters, log_multipliers, f)
        if not population.shortfall.max() <= _SHORT:
            year = self._model.all_years[np.argmax(population.shortfall > _SHORT)]
            raise UnreachableDepletionError(f"the stock is too small to give the catch of {year}")
        return population

    def with_r0_for(
        self, depletion: float, parameters: np.ndarray, log_multipliers: np.ndarray, f: np.ndarray
    ) -> Population:
        def run(smallness: float) -> Population:
            return self._under_catches.run(self._resized(parameters, 1 / smallness), log_multipliers, f)

        return _at_depletion(depletion, run, np.inf, "R0")

    def with_f_for(
        self, depletion: float, parameters: np.ndarray, log_multipliers: np.ndarray, f: np.ndarray
    ) -> Population:
        """With all of `f` scaled alike, and then the size at which the catches add up to the real ones."""
        run, highest = self._under_f.run, self._model.fishing.max_f / f.max()
        found = _at_depletion(depletion, lambda factor: run(parameters, log_multipliers, factor * f), highest, "F")
        real, taken = self._model.catches(self._model.observed), found.catch
        return run(self._resized(parameters, np.nansum(real) / taken[~np.isnan(real)].sum()), log_multipliers, found.f)

    @cached_property
    def _under_f(self) -> Simulator:
        return Simulator(self._model)

    def _resized(self, parameters: np.ndarray, factor: float) -> np.ndarray:
        resized = parameters.copy()
        resized[self._log_r0] += np.log(factor)
        return resized


def check_can_be_drawn(model: Model, has_depletion: bool) -> None:
    if has_depletion and not isinstance(model.parameter_table().positions.get(_LOG_R0), int):
        raise InputError(f"needs a model with the parameter {_LOG_R0}", place="depletion")
    if has_depletion and not np.nansum(model.catches(model.observed)) > 0:
        raise InputError("needs catches, and the model has none", place="depletion")


def sized_for(model: Model, depletion: float) -> Model:
    """The model with the R0 at which its own starting values give a depletion."""
    table = model.parameter_table()
    outputs = Estimator(model).objective.outputs(table.start[table.estimated])
    try:
        found = HistorySolver(model).with_r0_for(depletion, table.start, outputs.log_multipliers, outputs.f)
    except UnreachableDepletionError as error:
        raise InputError(f"at the medians of the draws, {error}", place="depletion") from None
    return model.with_values({_LOG_R0: float(found.terminal_state.parameters[table.positions[_LOG_R0]])})


def _at_depletion(target: float, run: Callable[[float], Population], highest: float, what: str) -> Population:
    """`run` takes the pressure of fishing, which starts at 1. Depletion falls almost in a line as that rises."""
    tried: dict[float, Population] = {}

    def excess(pressure: float) -> float:
        if pressure not in tried:
            tried[pressure] = run(pressure)
        shortfall, depletion = tried[pressure].shortfall.max(), tried[pressure].quantities[_DEPLETION, -1]
        return depletion - target if shortfall <= _SHORT else -target

    near = min(1.0, highest)
    factor = 1.3 if excess(near) > 0 else 1 / 1.3
    for _ in range(_MOST_STEPS):
        far = min(near * factor, highest)
        if excess(near) * excess(far) <= 0:
            found = scipy.optimize.brentq(excess, near, far, xtol=1e-12, rtol=1e-6)
            if abs(excess(found)) < _CLOSE_ENOUGH:
                return tried[found]
            break
        near, factor = far, factor**1.2
    reached = [each.quantities[_DEPLETION, -1] for each in tried.values() if each.shortfall.max() <= _SHORT]
    nearest = f"; the nearest is {min(reached, key=lambda each: abs(each - target)):.3g}" if reached else ""
    raise UnreachableDepletionError(f"no {what} gives a depletion of {target:.3g} under the catches{nearest}")
