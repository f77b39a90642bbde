"""A fit, as tidy tables."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simest.estimation.fitting import Estimate
from simest.estimation.laplace.residuals import one_step_residuals
from simest.estimation.shortfalls import untaken_catches
from simest.model.reference_points import ReferencePoint
from simest.model.settings import Observed
from simest.population.history import FLEET_QUANTITIES, QUANTITIES, fleet_quantities
from simest.population.layout import Layout

_LENGTHS = ("from_length", "to_length")
_OF_ROWS = (*_LENGTHS, "release", "period")  # of the kinds of data that have them


def by_year_and_quantity(
    years: np.ndarray, quantities: Sequence[str], values: np.ndarray, errors: np.ndarray
) -> pd.DataFrame:
    """A table of `year, quantity, value, se`, from values and standard errors with the axes (quantity, year)."""
    labels = {"year": np.tile(years, len(quantities)), "quantity": np.repeat(quantities, len(years))}
    return pd.DataFrame({**labels, "value": values.ravel(), "se": errors.ravel()})


class FitTables:
    """The output tables and the summary of a fit. The fit's data must be the ones last loaded."""

    def __init__(self, estimate: Estimate, observed: Observed) -> None:
        self.marginal, estimate = estimate, estimate.with_states()
        """The fit of the parameters alone. `estimate` has any random effects too."""
        self.estimate, self.observed, self.uncertainty = estimate, observed, estimate.uncertainty
        self.estimator, self.model = estimate.estimator, estimate.estimator.model
        self.terminal_state = self.estimator.objective.terminal_state(estimate.optimum.x)
        self.outputs = self.estimator.objective.last_outputs.copy()

    def summary(self) -> dict[str, Any]:
        optimum, terms = self.marginal.optimum, self.outputs.term_values()
        random_effects = len(self.estimate.optimum.x) - len(optimum.x)
        if random_effects:
            terms["laplace"] = optimum.objective - sum(terms.values())
        by_source = {name: terms.pop(f"data.{name}") for name in self.model.data}
        components: dict[str, float] = {}
        for name, source in self.model.data.items():
            components[source.kind] = components.get(source.kind, 0.0) + by_source[name]
        points = self.reference_points()
        values = dict(zip(points["name"], points["value"], strict=True))
        largest_f = self.estimator.reference_points.largest_f
        return {
            "objective": optimum.objective,
            "components": {**components, **terms},
            "components_by_source": by_source,
            "converged": self.marginal.converged,
            "verdict": " ".join([self.marginal.verdict, *untaken_catches(self.model, self.observed, self.outputs)]),
            "max_gradient": np.abs(optimum.gradient).max(initial=0.0),
            "n_parameters": len(optimum.x),
            **({"n_random_effects": random_effects} if random_effects else {}),
            "evaluations": optimum.evaluations,
            "reference_points": {
                **values,
                "msy_basis": str(self.model.benchmarks.targets["msy"]),
                "spr_target": self.model.benchmarks.spr_target,
                "biomass_target": self.model.benchmarks.biomass_target,
            },
            "reference_points_se": dict(zip(points["name"], points["se"], strict=True)),
            "targets_not_met": [label for label in self.model.benchmarks.targets if values[f"f_{label}"] == largest_f],
        }

    def reference_points(self) -> pd.DataFrame:
        rows = [(name, float(getattr(self.outputs, name)), float(self._errors(name))) for name in ("r0", "ssb0")]
        for label, target in self.model.benchmarks.targets.items():
            point = self.estimator.reference_points.at(target, self.terminal_state)
            errors = [np.nan] * len(point)
            if self.uncertainty:
                errors = self.uncertainty.of_reference_point(target, self.terminal_state, point.f).tolist()
            for field, value, error in zip(ReferencePoint._fields, point, errors, strict=True):
                rows.append(("msy" if (field, label) == ("catch", "msy") else f"{field}_{label}", value, error))
        if any(fleet.discards_of or fleet.has_discards for fleet in self.model.fleets.values()):
            rows += self._discards_at_msy()
        return pd.DataFrame([row for row in rows if row[0] != "spr_spr"], columns=["name", "value", "se"])

    def _discards_at_msy(self) -> list[tuple[str, float, float]]:
        points, target, now = self.estimator.reference_points, self.model.benchmarks.targets["msy"], self.terminal_state
        errors = np.full(2, np.nan)
        if uncertainty := self.uncertainty:
            slopes = uncertainty.slopes_of_reference_point(target, now, points.at(target, now).f, "discards")
            errors = uncertainty.delta(slopes)
        return list(zip(("discards_msy", "discarded_fish_msy"), points.discards(target, now), errors, strict=True))

    def timeseries(self) -> pd.DataFrame:
        values, errors = self.outputs.quantities, self._errors("quantities")
        return by_year_and_quantity(self.model.all_years, QUANTITIES, values, errors)

    def by_fleet(self) -> pd.DataFrame:
        values = fleet_quantities(self.model, self.outputs.catch_weight, self.outputs.f)  # (quantity, year, fleet)
        labels = {"quantity": FLEET_QUANTITIES, "year": self.model.all_years, "fleet": list(self.model.fleets)}
        index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
        return pd.Series(values.ravel(), index, name="value").reset_index()[["year", "fleet", "quantity", "value"]]

    def calendar_years(self) -> pd.DataFrame:
        """The time series of a model whose steps are shorter than a year, by calendar year."""
        yearly = partial(self.model.steps.yearly, QUANTITIES, steps=self.model.all_years)
        values = yearly(self.outputs.quantities)
        errors = self.uncertainty.of_combinations("quantities", yearly) if self.uncertainty else np.nan * values
        return by_year_and_quantity(self.model.calendar_years, QUANTITIES, values, errors)

    def parameters(self) -> pd.DataFrame:
        """The table of parameters. Fixed values by age are inputs rather than results, and are left out."""
        table, estimated = self.estimator.table, self.estimator.table.estimated
        errors, on_bound = np.full(len(table.names), np.nan), np.zeros(len(table.names), dtype=bool)
        errors[estimated] = self.uncertainty.of_parameters() if self.uncertainty else np.nan
        on_bound[estimated] = self.estimate.on_bound
        listed = table.phase > 0
        listed[[where for where in table.positions.values() if isinstance(where, int)]] = True
        listed |= np.array(["deviations." in name for name in table.names])
        columns = {"name": table.names, "value": self.terminal_state.parameters, "se": errors, "lower": table.lower}
        columns |= {"upper": table.upper, "phase": table.phase.astype(int), "on_bound": on_bound}
        return pd.DataFrame(columns)[listed].reset_index(drop=True)

    def fits(self) -> pd.DataFrame:
        tables, layout = [], Layout(self.model)
        has_mode = self.model.has_states_in_time and np.isfinite(self.estimate.optimum.objective)
        one_step = one_step_residuals(self.estimator.objective, self.estimate.optimum.x) if has_mode else {}
        for name, design in self.model.data.items():
            source = design.replace(value=self.observed[name])
            by_row = (-1, *[1] * (source.value.ndim - 1))
            columns: dict[str, Any] = {
                "year": source.year.reshape(by_row),
                "sex": None,
                "bin": np.nan,
                **source.cells(),
            }
            with np.errstate(all="ignore"):
                columns |= source.residuals(self.outputs.expected(name))
            if name in one_step:
                columns["one_step_residual"] = one_step[name]
            columns["used"] = (source.fitted & (source.weight > 0)).reshape(by_row)
            columns["season"] = 1 + source.seasons(layout).reshape(by_row)
            columns |= {key: getattr(source, key).reshape(by_row) for key in _OF_ROWS if hasattr(source, key)}
            flat = {key: np.broadcast_to(column, source.value.shape).ravel() for key, column in columns.items()}
            tables.append(pd.DataFrame({"source": name, "kind": source.kind, "fleet": source.fleet, **flat}))
        table = pd.concat(tables, ignore_index=True)
        return table.reindex(columns=[*table.columns.difference(_LENGTHS, sort=False), *_LENGTHS])

    def _errors(self, name: str) -> np.ndarray:
        return (
            self.uncertainty.of_output(name) if self.uncertainty else np.full(getattr(self.outputs, name).shape, np.nan)
        )
