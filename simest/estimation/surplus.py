"""The results of a surplus production model: its status, its year ahead, and catch advice by the ICES fractile rule."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from simest.estimation.fitting import Estimate
from simest.estimation.tables import FitTables, by_year_and_quantity
from simest.model.settings import Observed
from simest.model.surplus.settings import span_of_data
from simest.model.surplus.tapes import LOG_F_CHANGE, SurplusObjective
from simest.population.history import QUANTITIES
from simest.population.surplus_production import Spict


class Fractiles(NamedTuple):
    """The ICES rule for stocks that are assessed with SPiCT. Levels of biomass are shares of Bmsy."""

    catch: float = 0.35
    biomass: float = 0.5
    f: float = 0.5
    threshold: float = 0.5  # below it, F falls in a line to 0 at no biomass
    limit: float = 0.0  # below it, there is no catch
    multiplier: float = 1.0  # of Fmsy


def fractile_advice(estimate: Estimate, observed: Observed, rule: Fractiles) -> float:
    """The catch for a SPiCT model's interval of advice. The fit must have standard errors, and its data be loaded.

    F changes at the start of the interval to Fmsy, cut by the rule. The advice is a fractile of the catch that follows.
    """
    (biomass, _, seasonal_f, _), (biomass_se, f_se, _, _) = _advice_outputs(estimate)
    z = scipy.special.ndtri
    level = math.exp(biomass + z(rule.biomass) * biomass_se)
    if level < rule.limit or not rule.multiplier:
        return 0.0
    share = rule.multiplier * min(1.0, level / rule.threshold if rule.threshold else 1.0)
    objective = estimate.estimator.objective
    objective.load({**observed, LOG_F_CHANGE: np.array(math.log(share) + z(rule.f) * f_se - seasonal_f)})
    (*_, catch), (*_, catch_se) = _advice_outputs(estimate)
    objective.load(observed)
    return float(np.exp(catch + z(rule.catch) * catch_se))


def _advice_outputs(estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """Those of `SurplusObjective`, and their standard errors."""
    joint = estimate.with_states()
    values = joint.estimator.objective.tape.run(estimates=joint.optimum.x)["advice"].copy()
    return values, joint.uncertainty.of_output("advice") if joint.uncertainty else np.full(len(values), np.nan)


class SurplusTables(FitTables):
    def summary(self) -> dict[str, Any]:
        process = self.model.surplus_production
        if not (isinstance(process, Spict) and self.uncertainty and self.marginal.converged):
            return super().summary()
        catch = fractile_advice(self.marginal, self.observed, Fractiles())
        advice = {"interval": process.interval_of_advice(span_of_data(self.model)[1]), "catch": catch}
        return {**super().summary(), "advice": advice}

    def parameters(self) -> pd.DataFrame:
        """Without the states, which the time series show."""
        table = super().parameters()
        is_own = table["name"].str.match(r"data\.|surplus_production\.(?!states)")
        return table[is_own].reset_index(drop=True)

    def status(self) -> pd.DataFrame:
        """Biomass and F on each 1 January, over their values at MSY."""
        logs, errors = self._output("log_ratios")
        return by_year_and_quantity(
            self._objective.status_years, ("ssb_ratio", "f_ratio"), np.exp(logs), np.exp(logs) * errors
        )

    def forecast(self) -> pd.DataFrame:
        """The years up to the end of the interval of advice, with F going on as it was."""
        years = self._objective.years_ahead
        values, errors = self._output("ahead") if len(years) else np.zeros((2, len(QUANTITIES), 0))
        return by_year_and_quantity(years, QUANTITIES, values, errors)

    @property
    def _objective(self) -> SurplusObjective:
        assert isinstance(self.estimator.objective, SurplusObjective)
        return self.estimator.objective

    def _output(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        values = self._objective.tape.run(estimates=self.estimate.optimum.x)[name].copy()
        return values, self.uncertainty.of_output(name) if self.uncertainty else np.full(values.shape, np.nan)
