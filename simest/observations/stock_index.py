"""An index of the whole stock or of its catch, whose sd is estimated, as a state-space assessment has it."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.observations.index import Index
from simest.observations.source import Predicted, column
from simest.parameters.parameter import Value, ages_of, optional, several
from simest.parameters.settings import SettingError
from simest.parameters.states import draw_standard, from_each_key_on, standard_nll
from simest.population.history import History
from simest.population.stock import Stock
from simest.streams import Streams

_OF_A_FLEET = ("effort", "catch", "fished_biomass")
_OF_OTHER_INDICES = ("analytic_q", "power", "offset", "sd_factor", "degrees_of_freedom", "added_constant")


class StockIndex(Index, kind="stock_index"):
    """Î = q B^b, with a lognormal error whose sd is exp(`log_sd`) times the row's `sd`, which is 1 by default."""

    reserved = False

    units: Literal["weight", "numbers", "ssb", "effort", "catch", "fished_biomass"] = Field(  # type: ignore[assignment]
        "weight",
        description="B is the selected `weight` or `numbers`, or `ssb`; or a fleet's F (`effort`), "
        "its `catch` in weight, "
        "or its `fished_biomass`, which is the biomass at midyear with each age weighted by its share of F",
    )
    sd_is_known: np.ndarray = column("1 where `sd` is the whole sd", 0, bool)
    log_sd: Value = several("", -20, 5, "by age; each holds until the next", varies=False)
    errors_are_by_age: bool = Field(
        False, description="for a `catch`: each age has its own error and `log_sd`, and the sum has their weighted mean"
    )
    log_power: Value = optional("", -5, 5, "ln b; without it, b is 1", varies=False)
    catch_weights: Value = optional(
        "weight",
        0,
        np.inf,
        "what a fish of each age adds to the catch, in place of its weight",
        by_age=True,
        by_sex=False,
    )
    heavy_tails: float = Field(0, ge=0, le=1, description="the share of the errors that are Student's t with 3 degrees")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return super().fill_in({"sd": 1.0, **raw})

    def check(self) -> None:
        super().check()
        if not (count := len(ages_of(self.log_sd, "log_sd"))) or (count > 1 and not self.errors_are_by_age):
            raise SettingError("expected one, or more under `errors_are_by_age`", "log_sd")
        for key in ("catch_weights", "errors_are_by_age"):
            if getattr(self, key) and self.units != "catch":
                raise SettingError('goes with `units = "catch"`', key)
        others = {key: getattr(self, key) for key in _OF_OTHER_INDICES}
        others |= {"extra_sd": self.extra_sd.value or self.extra_sd.phase, "error": self.error != "lognormal"}
        others |= {"q_is_logged": not self.q_is_logged, "super_period": self.super_period.any()}
        for key, given in (others | {"cv_weight": self.cv_weight != 1, "likelihood": self.own_likelihood}).items():
            if given:
                raise SettingError("is for a source of kind `index`", key)

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.units in _OF_A_FLEET and (self.fleet not in stock.fleets or len(stock.seasons) > 1):
            raise SettingError("needs a fleet, in a model with one season", "units")

    def with_log_sd(self, sd: float | np.ndarray) -> Self:
        return super().with_log_sd(sd).replace(sd_is_known=np.ones(len(self.year), dtype=bool))

    def expected(self, history: History) -> Predicted:
        sds = np.exp(from_each_key_on(self.log_sd, history.layout.grid.ages))
        if self.units == "catch":
            at_age = self._catch_at_age(history)
            level = at_age.sum(1)
        else:
            level = self._fished_biomass(history) if self.units == "fished_biomass" else self._abundance(history)
        sd = np.sqrt(((sds * at_age) ** 2).sum(1)) / level if self.errors_are_by_age else sds[0]
        power = 1.0 if self.log_power is None else np.exp(self.log_power)
        value = np.exp(self.log_q[:, 0, 0] + power * np.log(level))
        return Predicted(value, self.sd * (sd * ~self.sd_is_known + self.sd_is_known))

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        sd = np.where(self.use, expected.sd, 1.0)
        return (
            prepared["used"] * (standard_nll(self.misfit(expected, prepared) / sd, self.heavy_tails) + np.log(sd))
        ).sum()

    def misfit(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        return np.where(prepared["used"], np.log(prepared["value"]) - np.log(expected.value), 0.0)

    def errors(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        drawn = [draw_standard(each, 1, self.heavy_tails)[0] for each in streams.by_year(process, self.year)]
        return expected.sd / np.sqrt(self.precision) * np.array(drawn)

    def _catch_at_age(self, history: History) -> Array:
        """(row, age) in weight."""
        selected, rows = self.selected(history), self.year - history.first_year
        if self.catch_weights is None:
            at_age = selected.by_age(selected.size("weight")).sum(1)
        else:
            at_age = selected.by_age().sum(1) * self.catch_weights[:, 0]
        return history.f[rows, 0, history.fleet_number(self.fleet)][:, None] * at_age

    def _fished_biomass(self, history: History) -> Array:
        rows, fleet = self.year - history.first_year, history.fleet_number(self.fleet)
        f = history.f[:, 0, fleet, None, None]
        f_at_age, in_weight = (
            f * history.every_year.by_fleet(0, "all", each)[:, fleet] for each in ("numbers", "weight")
        )
        area = history.layout.area_of(self.fleet)
        at_midyear = history.numbers[:, 0, area] * np.exp(-0.5 * history.total_mortality[:, 0, area])
        return ((in_weight * at_midyear).sum((1, 2)) / f_at_age.mean(1).sum(1))[rows]
