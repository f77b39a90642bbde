"""The settings of a forecast (Methot and Wetzel 2013, 4.2)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.autodiff import Array
from simest.compat.forecast_rule import smoothly_joined
from simest.fishing.control_rule import forty_ten_ramp, linear_ramp
from simest.model.benchmarks import FTarget, SharesOfF, shifted_span
from simest.parameters.estimable import Series, Span, lower_bound, upper_bound
from simest.parameters.settings import SettingError, Settings
from simest.population.consistency import check_name, check_years
from simest.population.life_history import Averages
from simest.population.stock import Stock

_SPANS = (
    "biology_years",
    "recruitment_years",
    "selectivity_years",
    "mortality_years",
    "settlement_years",
    "movement_years",
)


class ForecastRule(Settings):
    """Below a threshold of spawning biomass, the share of the limit F falls, to nothing at the limit.

    Under the Alaska rule it falls in a line. Under the west-coast rule it is that line over depletion, so that the
    catch is what falls in a line. The pieces have steep logistic joins.
    """

    kind: Literal["west_coast", "alaska"] = Field(
        "west_coast", description="whether the catch falls in a line, or F does"
    )
    threshold: PositiveFloat = Field(0.4, description="F is cut below this share of spawning biomass")
    limit: PositiveFloat = Field(0.1, description="the share of spawning biomass at which F reaches 0")
    closed_below: NonNegativeFloat = Field(0, description="fishing stops below this, wherever the line is")
    relative_to: Literal["unfished_first_year", "unfished_benchmark", "msy", "virgin", "unfished"] = Field(
        "unfished",
        description="the spawning biomass that the levels are shares of: unfished under the first year's biology, "
        "unfished under that of the reference points, or at MSY. Here `virgin` means the first, and `unfished` the "
        "second",
    )
    buffer: NonNegativeFloat | dict[int, NonNegativeFloat] = Field(
        1.0, description="a factor: one number, or a table by the year from which it holds"
    )
    buffer_on: Literal["f", "catch"] = Field("f", description="what it multiplies")

    def check(self) -> None:
        if self.limit >= self.threshold:
            raise SettingError("must be below `threshold`", "limit")

    def buffers(self, years: np.ndarray) -> np.ndarray:
        return stepwise(self.buffer, years, 1.0) if isinstance(self.buffer, dict) else np.full(len(years), self.buffer)

    def share(self, ssb: Array, anchor: Array) -> Array:
        ramp = forty_ten_ramp if self.kind == "west_coast" else linear_ramp
        closure = self.closed_below * anchor if self.closed_below else None
        return smoothly_joined(ramp, ssb, self.limit * anchor, self.threshold * anchor, closure)


class FixedCatch(Settings):
    """A catch in the forecast that takes the place of the rule's."""

    year: int = Field(description="of the forecast")
    season: PositiveInt = Field(1, description="counted from 1")
    fleet: str = Field(description="the name of the fleet that takes it")
    value: NonNegativeFloat = Field(description="the catch, or F")
    of: Literal["dead", "retained", "f"] = Field("dead", description="a catch in the fleet's units, or its F")


class ImplementationErrors(Series):
    """The log of the catch that is taken over that which was set."""

    lower: float = lower_bound(-1)
    upper: float = upper_bound(1)


class Forecast(SharesOfF):
    """The first pass takes the overfishing limit in each year. The second sets catches by the rule, and then by the
    fixed catches, caps and allocations. The third takes those catches under recruitment and implementation error."""

    years: int = Field(ge=1, le=500, description="how many years it runs for")
    f: FTarget | None = Field(
        None,
        description="the limit: `msy`, `f0.1`, like `spr45` or `b40`, or a number, summed over fleets and seasons; "
        "by default, the mean in `f_years`",
    )
    rule: ForecastRule | None = None
    passes: Literal[1, 2, 3] = Field(3, description="the last pass")
    deviations_from: PositiveInt = Field(3, description="the first pass with recruitment deviations")
    selectivity_years: Span | None = Field(None, description="its mean over these holds; without them, it varies on")
    mortality_years: Span | None = Field(None, description="the same for natural mortality")
    biology_years: Span | None = Field(None, description="the same for weight, maturity and fecundity")
    recruitment_years: Span | None = Field(
        None, description="recruitment is its mean in these, in place of the curve's"
    )
    settlement_years: Span | None = Field(None, description="the same for the sharing of recruits")
    movement_years: Span | None = Field(None, description="the same for movement")
    recruits_spawn: bool = Field(False, description="as in SS3, a year's own recruits add to its spawning, at age 0")
    catch_is: Literal["dead", "retained"] = Field("dead", description="what caps, allocations and the third pass count")
    catch_units: Literal["weight", "numbers"] = Field("weight", description="of those catches")
    catches: tuple[FixedCatch, ...] = ()
    total_catches: dict[int, NonNegativeFloat] | None = Field(
        None,
        description="by year, in place of all other catches and limits; the fleets share each as they do the catch at "
        "the limit F",
    )
    caps_from: int | None = Field(None, description="the first year of caps and allocations; by default, the first")
    fleet_caps: dict[str, PositiveFloat] = Field({}, description="by fleet")
    area_caps: dict[str, PositiveFloat] = Field({}, description='by area, or under "all" where the model has one')
    groups: dict[str, tuple[str, ...]] = Field({}, description="the fleets of each group in an allocation")
    allocations: dict[int, dict[str, NonNegativeFloat]] = Field(
        {}, description="each group's share, by the year from which it holds"
    )
    implementation_sd: NonNegativeFloat = Field(0, description="the log sd of the catch taken over that set")
    implementation_errors: ImplementationErrors | None = None

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        for key in _SPANS:
            check_years(getattr(self, key), stock, key)
        years = self.all_years(stock)
        for i, catch in enumerate(self.catches):
            check_name(catch.fleet, stock.fleets, "fleet", f"catches.{i}.fleet")
            if catch.year not in years or catch.season > len(stock.seasons):
                raise SettingError(f"lies outside the forecast's seasons, of {years[0]} to {years[-1]}", f"catches.{i}")
        if self.total_catches and (self.passes == 1 or not set(self.total_catches) <= set(years.tolist())):
            cause = f"need a second pass, and years of the forecast, which are {years[0]} to {years[-1]}"
            raise SettingError(cause, "total_catches")
        for key, what, known in (("fleet_caps", "fleet", stock.fleets), ("area_caps", "area", stock.areas or ["all"])):
            for name in getattr(self, key):
                check_name(name, known, what, f"{key}.{name}")
        self._check_allocations(stock)
        errors = self.implementation_errors
        if errors and not (self.implementation_sd and errors.years == (years[0], years[-1])):
            raise SettingError("need `implementation_sd`, and the forecast's years", "implementation_errors")

    def _check_allocations(self, stock: Stock) -> None:
        fleets = [fleet for members in self.groups.values() for fleet in members]
        for fleet in fleets:
            check_name(fleet, stock.fleets, "fleet", "groups")
        if len(set(fleets)) < len(fleets) or bool(self.groups) != bool(self.allocations):
            raise SettingError("go with `allocations`, and no fleet can be in two", "groups")
        for year, shares in self.allocations.items():
            if shares.keys() != self.groups.keys() or not sum(shares.values()):
                raise SettingError("needs a share for each group, and not all of 0", f"allocations.{year}")

    @property
    def averages(self) -> Averages:
        spans = self.mortality_years, self.selectivity_years, self.settlement_years, self.movement_years
        return Averages(*spans, biology=self.biology_years)

    def shifted(self, shift: int, first: int) -> "Forecast":
        """What it assumes of biology and fleets, for a last year that moves. Its catches and its rule are left out."""
        spans = {key: shifted_span(getattr(self, key), shift, first) for key in _SPANS}
        return Forecast(years=self.years, relative_f=self.relative_f, f_years=self.f_years_after(shift, first), **spans)

    def all_years(self, stock: Stock) -> np.ndarray:
        return stock.years[1] + 1 + np.arange(self.years)

    def penalty(self, values: Mapping[str, Array]) -> Array:
        if not self.implementation_errors:
            return 0.0
        return 0.5 * ((values["forecast.implementation_errors"] / self.implementation_sd) ** 2).sum()


def stepwise(by_first_year: Mapping[int, Array], years: np.ndarray, before: Array) -> np.ndarray:
    """Each value holds from its year until the next one's."""
    starts = sorted(by_first_year)
    return np.array([before, *(by_first_year[year] for year in starts)])[np.searchsorted(starts, years, side="right")]
