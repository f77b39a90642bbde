"""Indices of abundance, of recruitment and of effort."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.observations.catchability import earlier_rows, walking_log_q
from simest.observations.scalar import Measurement
from simest.observations.source import Partition, Predicted, TimedSource, require
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.stock import Stock
from simest.streams import Streams

Units = Literal[
    "weight", "numbers", "effort", "ssb", "depletion", "recruitment", "deviation", "log_deviation", "ssb_deviation",
    "spawning_output",
]  # fmt: skip


class Index(Measurement, TimedSource, kind="index"):
    """Î = q (B + offset)^(1 + power), where B is the selected abundance, or whatever else `units` names."""

    units: Units = Field(
        "weight",
        description="B is the selected `weight` or `numbers`, a fleet's F or a predator's M₂ (`effort`), "
        "`ssb`, the `spawning_output` of the fish alive at its time, `depletion`, `recruitment`, the recruitment "
        "`deviation` as a factor, its `log_deviation`, or `ssb_deviation`, which is that factor times SSB",
    )
    partition: Partition = Field("retained", description="the part of the catch that is sampled")
    log_q: Value = parameter(
        "", -60, 60, "log of catchability; give it a covariate for an environmental q", by_sex=False
    )
    q_is_logged: bool = Field(True, description="false makes `log_q` catchability itself, which may then be negative")
    analytic_q: Literal["median", "mean", "unweighted", "random_walk"] | None = Field(
        None,
        description="q is solved for: to be unbiased in the `median` or the `mean`, or as the `unweighted` mean of "
        "the log ratios. Under `random_walk`, each row's error is the step in ln q from the row before,"
        " less the mean step",
    )
    power: Value = optional("", -1, 10, "of abundance, less 1", by_sex=False, by_morph=False)
    offset: Value = optional("", -np.inf, np.inf, "added to abundance", by_sex=False, by_morph=False)
    extra_sd: Value = parameter("", 0, 10, "added to every sd", default=0, by_sex=False)
    sd_factor: Value = optional("", 1e-6, np.inf, "multiplies every sd, before that", by_sex=False, by_morph=False)
    added_constant: NonNegativeFloat = Field(0, description="added to the abundance, after its power")
    whole_stock: bool = Field(False, description="spawning biomass is that of all areas, and not the survey's own")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        raw = super().fill_in(raw)
        if "log_q" not in raw and not raw.get("analytic_q"):
            raise SettingError('missing; give it, or have it solved for with `analytic_q = "median"`', "log_q")
        return {"log_q": 0.0, **raw}

    @property
    def noun(self) -> str:
        return "an index"

    @property
    def q_walks(self) -> bool:
        return self.analytic_q == "random_walk"

    def check(self) -> None:
        super().check()
        if self.analytic_q and (self.log_q.phase or self.log_q.relative_to):
            cause = "is solved for under `analytic_q`, so it can be neither estimated nor an offset"
            raise SettingError(cause, "log_q")
        if self.analytic_q and not (self.is_logged and self.q_is_logged):
            raise SettingError("needs a lognormal error", "analytic_q")
        if self.q_walks:
            require(np.diff(self.year, prepend=self.year[0]) >= 0, "must be in order where q walks", "year")
        if self.units == "log_deviation" and self.is_logged:
            raise SettingError('can be negative, so it needs `error = "normal"`', "units")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.units == "effort" and self.fleet in stock.surveys:
            raise SettingError(f"'{self.fleet}' is a survey, which has no F", "units")

    def expected(self, history: History) -> Predicted:
        abundance = self._abundance(history)
        if self.offset is not None:
            abundance = abundance + self.offset[:, 0, 0]
        if self.power is not None:
            abundance = abundance ** (1 + self.power[:, 0, 0])
        value = (np.exp(self.log_q) if self.q_is_logged else self.log_q)[:, 0, 0] * (abundance + self.added_constant)
        if self.super_period.any():
            value = np.exp(self.pooled(np.log(value))) if self.is_logged else self.pooled(value)
        return Predicted(value, self.total_sd())

    def total_sd(self) -> Array:
        """sd × sd_factor + extra_sd"""
        factor = 1.0 if self.sd_factor is None else self.sd_factor[:, 0, 0]
        return self.weighted(self.sd) * factor + self.extra_sd[:, 0, 0]

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        prepared = super().prepare(observed)
        counted = self.counted_in_q(observed, prepared["used"])
        walk = {"earlier": earlier_rows(counted)} if self.q_walks else {}
        return {**prepared, "counted": counted, **walk}

    def solve_analytic_parameters(
        self, expected: Predicted, prepared: Mapping[str, Array]
    ) -> tuple[Predicted, dict[str, Array]]:
        if not self.analytic_q:
            return expected, {}
        used, counted = prepared["used"], prepared["counted"]
        misfit = np.log(prepared["value"] / (expected.value + (1 - counted)))
        weights = self.weights_in_q(expected, prepared)
        if self.q_walks:
            shifts, last = walking_log_q(misfit * counted, prepared["earlier"], weights)
            return expected._replace(value=expected.value * np.exp(shifts)), {"log_q": last}
        shift = ((weights * misfit).sum() + 0.5 * (self.analytic_q == "mean") * used.sum()) / (weights.sum() + 1e-100)
        return expected._replace(value=expected.value * np.exp(shift)), {"log_q": shift}

    def weights_in_q(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        """Of each row in an analytic q, or of the step to it in the mean step of a walk."""
        if self.q_walks:
            return prepared["earlier"].sum(1)
        if self.analytic_q == "unweighted":
            return prepared["counted"]
        return prepared["used"] / (expected.sd + ~self.use) ** 2

    def counted_in_q(self, observed: np.ndarray, used: np.ndarray) -> np.ndarray:
        """1 for the rows that an analytic q is worked out from."""
        return used

    def errors(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        errors = super().errors(expected, streams, process)
        return np.cumsum(errors) if self.q_walks else errors

    def _abundance(self, history: History) -> Array:
        if self.units in ("weight", "numbers"):
            return self.selected(history).total(self.units)
        rows, layout = self.year - history.first_year, history.layout
        if self.units == "spawning_output":
            return (self.selected(history).numbers * history.schedules.spawning_output.in_years(rows)).sum((1, 2))
        if self.units == "effort" and self.fleet in history.stock.predators:
            return history.predation(self.fleet)[rows, self.seasons(layout)]
        if self.units == "effort":
            return history.f[rows, self.seasons(layout), history.fleet_number(self.fleet)]
        by_area = history.spawning_biomass
        ssb = by_area.sum(1) if self.whole_stock else by_area[:, layout.area_of(self.fleet)]
        by_year = {
            "ssb": ssb,
            "depletion": ssb / history.ssb0,
            "recruitment": history.recruitment,
            "deviation": np.exp(history.deviations),
            "log_deviation": history.deviations,
            "ssb_deviation": by_area.sum(1) * np.exp(history.deviations),
        }
        return by_year[self.units][rows]
