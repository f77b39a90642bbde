"""A fit's forecast and its status in each year, with their standard errors (Methot and Wetzel 2013, Table A.2)."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import scipy

from simest.differences import difference_quotient
from simest.estimation.fitting import Estimate
from simest.estimation.tables import by_year_and_quantity
from simest.model.benchmarks import Target
from simest.model.forecast_model import FORECAST_QUANTITIES, FORECAST_STATUS, ForecastModel
from simest.model.reference_points import ReferencePoint

_SMALL_NOISE = 1e-5


class ForecastResults:
    """The forecast and the yearly stock status of a fit, with standard errors by the delta method.

    In forecast years the errors include recruitment and implementation error.
    """

    def __init__(self, estimate: Estimate) -> None:
        self._estimator, self._uncertainty, self._x = estimate.estimator, estimate.uncertainty, estimate.optimum.x
        self._model = model = self._estimator.model
        self._forecast_model = ForecastModel(model, self._estimator.table)
        self._terminal_state = self._estimator.objective.terminal_state(self._x)
        self._targets = {
            "limit": self._forecast_model.limit,
            "msy": model.benchmarks.targets["msy"],
            "unfished": Target("unfished"),
        }
        self._points = np.array(
            [self._estimator.reference_points.at(each, self._terminal_state) for each in self._targets.values()]
        )
        self._no_noise = np.zeros((2, self._forecast_model.ahead))
        self._values = self._run(self._x, self._points, self._no_noise)
        self._errors = self._standard_errors()

    def forecast(self) -> pd.DataFrame:
        """The table of the forecast, which has no rows if the model asks for none."""
        years = self._model.years[1] + 1 + np.arange(self._forecast_model.ahead)
        return by_year_and_quantity(years, FORECAST_QUANTITIES, self._values["forecast"], self._errors["forecast"])

    def status(self) -> pd.DataFrame:
        """The table of stock status by year. Its probabilities assume that each ratio to a limit is normal."""
        values, errors = self._values["status"], self._errors["status"]
        _, f, ssb = (values - 1) / np.maximum(errors, 1e-100)  # in standard errors above the limit
        values = np.vstack([values, scipy.special.ndtr(f), scipy.special.ndtr(-ssb)])
        errors = np.vstack([errors, np.full((2, len(f)), np.nan)])
        quantities = (*FORECAST_STATUS, "p_f_above_limit", "p_ssb_below_limit")
        return by_year_and_quantity(self._model.years[0] + np.arange(len(f)), quantities, values, errors)

    def _run(self, x: np.ndarray, points: np.ndarray, noise: np.ndarray) -> dict[str, np.ndarray]:
        limit, msy, unfished = (ReferencePoint(*point) for point in points)
        parameters, outputs = (
            self._estimator.objective.terminal_state(x).parameters,
            self._estimator.objective.last_outputs,
        )
        benchmarks = self._model.benchmarks
        forecast = self._model.forecast
        ssb = {"virgin": float(outputs.ssb0), "unfished": unfished.ssb, "msy": msy.ssb}
        ssb |= {"unfished_first_year": ssb["virgin"], "unfished_benchmark": ssb["unfished"]}
        results = self._forecast_model.run(
            outputs,
            parameters=parameters,
            limit=limit.f,
            ssb_limit=benchmarks.biomass_limit * ssb[benchmarks.biomass_limit_of],
            anchor=ssb[forecast.rule.relative_to if forecast and forecast.rule else "virgin"],
            noise=noise,
        )
        return {name: array.copy() for name, array in results.items()}

    def _standard_errors(self) -> dict[str, np.ndarray]:
        uncertainty, values = self._uncertainty, self._values
        if not (uncertainty and uncertainty.has_covariance):
            return {name: np.full(array.shape, np.nan) for name, array in values.items()}
        by_parameter, by_noise = list(self._slopes_by_parameter()), list(self._slopes_by_noise())
        errors = {}
        for name, array in values.items():
            slopes = np.reshape([each[name] for each in by_parameter], (len(by_parameter), *array.shape))
            of_estimates = uncertainty.delta(np.moveaxis(slopes, 0, -1), array)
            errors[name] = np.sqrt(of_estimates**2 + sum(each[name] ** 2 for each in by_noise))
        return errors

    def _slopes_by_parameter(self) -> Iterator[dict[str, np.ndarray]]:
        """The derivatives of the forecast and the status with respect to each moved parameter in turn.

        The reference points follow their own derivatives, so that none is searched for again.
        """
        uncertainty, found = self._uncertainty, zip(self._targets.values(), self._points, strict=True)
        assert uncertainty
        slopes = np.array(
            [uncertainty.slopes_of_reference_point(target, self._terminal_state, point[0]) for target, point in found]
        )
        for column, i in enumerate(uncertainty.moved):
            x, step = self._x.copy(), uncertainty.steps[i]
            x[i] += step
            yield self._slopes(self._run(x, self._points + step * slopes[..., column], self._no_noise), step)

    def _slopes_by_noise(self) -> Iterator[dict[str, np.ndarray]]:
        for direction in np.eye(self._no_noise.size).reshape(self._no_noise.size, *self._no_noise.shape):
            yield self._slopes(self._run(self._x, self._points, _SMALL_NOISE * direction), _SMALL_NOISE)

    @np.errstate(invalid="ignore")  # where the limit is 0, a ratio to it is infinite, and has no slope
    def _slopes(self, moved: Mapping[str, np.ndarray], step: float) -> dict[str, np.ndarray]:
        return {name: difference_quotient(moved[name], array, step) for name, array in self._values.items()}
