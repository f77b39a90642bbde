"""The description of a stock and of those who fish and survey it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from simest.biology.fecundity import Fecundity, PerWeight, PowerOfLength
from simest.biology.growth import Growth
from simest.biology.maturity import LogisticMaturity, Maturity
from simest.biology.mortality import Mortality
from simest.biology.recruitment import Recruitment
from simest.biology.schedule import Grid
from simest.biology.weight import Allometric, Weight
from simest.errors import suggestion
from simest.fishing.methods import Fishing, Hybrid
from simest.fishing.selectivity import Selectivity, SelectivityAtAge
from simest.parameters.parameter import Span, Value, parameter
from simest.parameters.settings import SettingError, Settings

MOST_YEARS, MOST_AGES, MOST_BINS = 2000, 500, 2000


class _EvenBins(Settings):
    first: float
    last: float
    step: PositiveFloat


def _edges(raw: Any) -> Any:
    if not isinstance(raw, Mapping):
        return raw.tolist() if isinstance(raw, np.ndarray) else raw
    bins = _EvenBins.model_validate(raw)
    if bins.last < bins.first:
        raise SettingError("must not be below `first`", "last")
    steps = min((bins.last - bins.first) / bins.step, MOST_BINS)
    return [bins.first + bins.step * i for i in range(math.floor(steps + 1e-9) + 1)]


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if len(edges) > MOST_BINS:
        raise SettingError(f"more than {MOST_BINS} bins")
    if (np.diff(edges) <= 0).any():
        raise SettingError("the bins must be in rising order, with none repeated")
    return edges


Bins = Annotated[tuple[float, ...], BeforeValidator(_edges), AfterValidator(_rising)]
"""The lower edge of each bin: a list, or `{first, last, step}`."""


def _usable(name: str) -> str:
    if not name or "." in name:
        raise SettingError("a name cannot be empty or hold a full stop, which separates keys")
    return name


Name = Annotated[str, AfterValidator(_usable)]


class Survey(Settings):
    """Its selectivity is the product of the two curves. A curve that is left out is 1."""

    length_selectivity: Selectivity | None = None
    age_selectivity: Selectivity | None = None
    weight: Weight | None = Field(None, description="of the fish it takes; without it, the stock's")

    def check(self) -> None:
        if isinstance(self.length_selectivity, SelectivityAtAge):
            raise SettingError("`at_age` is an age selectivity", "length_selectivity")


class Fleet(Survey):
    """Everything that it selects dies."""

    catch_units: Literal["weight", "numbers"] = "weight"
    discards_of: str | None = Field(None, description="this fleet is the dead discards of that one, and lands nothing")
    initial_f: Value = parameter("per year", 0, 20, "F of the initial equilibrium", default=0, varies=False)
    starting_f: dict[int, PositiveFloat] = Field({}, description="where F is a parameter, its starting value by year")


class Stock(Settings):
    years: Span
    ages: Span = Field(description="fish recruit at the first age")
    plus_group: bool = Field(True, description="whether the last age holds all older fish")
    sexes: Literal[1, 2] = 1
    lengths: Bins = ()
    spawning_time: float = Field(0, ge=0, lt=1, description="as a fraction of the year")
    female_fraction: Value = parameter("", 0, 1, "of recruits; with one sex it scales spawning biomass", by_sex=False)
    growth: Growth | None = None
    weight: Weight
    maturity: Maturity
    fecundity: Fecundity = Field(default_factory=PerWeight)
    mortality: Mortality
    recruitment: Recruitment
    fishing: Fishing = Field(default_factory=Hybrid)
    fleets: dict[Name, Fleet] = Field(min_length=1)
    surveys: dict[Name, Survey] = {}

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return {"female_fraction": 0.5 if raw.get("sexes") == 2 else 1.0, **raw}

    def check(self) -> None:
        self._check_sizes()
        self._check_lengths()
        self._check_spawners()
        self._check_gears()
        earliest = self.years[0] - (self.ages[1] - self.ages[0])
        if any(each.years[0] < earliest or each.years[1] > self.years[1] for each in self.recruitment.series):
            raise SettingError(f"deviations must lie within {earliest} to {self.years[1]}", "recruitment")

    def _check_sizes(self) -> None:
        if self.years[1] - self.years[0] >= MOST_YEARS:
            raise SettingError(f"more than {MOST_YEARS} years", "years")
        if not 0 <= self.ages[0] <= self.ages[1] < MOST_AGES or self.ages[1] == 0:
            raise SettingError(f"must start at 0 or more, and end from 1 to {MOST_AGES - 1}", "ages")

    def _check_lengths(self) -> None:
        if self.growth and len(self.lengths) < 2:
            raise SettingError("a model with growth needs at least two length bins", "lengths")
        if self.lengths and (not self.growth or self.lengths[0] < 0):
            raise SettingError("length bins need `growth`, and cannot be negative", "lengths")
        for key in () if self.growth else self._keys_that_use_length():
            raise SettingError("depends on length, but the model has no `growth`", key)

    def _check_spawners(self) -> None:
        if self.maturity.first_age > self.ages[1]:
            raise SettingError(f"no fish would spawn, since the last age is {self.ages[1]}", "maturity.first_age")
        if self.female_fraction.value == 0:
            raise SettingError("must be above 0, or no fish would spawn", "female_fraction")
        if self.female_fraction.value == 1 and self.sexes == 2:
            raise SettingError("must be below 1 in a model with two sexes", "female_fraction")

    def _check_gears(self) -> None:
        for name in self.fleets.keys() & self.surveys.keys():
            raise SettingError("a fleet has the same name", f"surveys.{name}")
        landing = [name for name, fleet in self.fleets.items() if fleet.discards_of is None]
        for name, fleet in self.fleets.items():
            if fleet.discards_of is not None and fleet.discards_of not in landing:
                hint = suggestion(fleet.discards_of, landing)
                raise SettingError(f"no fleet of that name lands fish; {hint}", f"fleets.{name}.discards_of")

    def _keys_that_use_length(self) -> list[str]:
        uses = {
            "weight": isinstance(self.weight, Allometric),
            "maturity": isinstance(self.maturity, LogisticMaturity) and self.maturity.by == "length",
            "fecundity": isinstance(self.fecundity, PowerOfLength),
        }
        for name, gear in self.gears.items():
            table = "fleets" if name in self.fleets else "surveys"
            uses[f"{table}.{name}.length_selectivity"] = gear.length_selectivity is not None
            uses[f"{table}.{name}.weight"] = isinstance(gear.weight, Allometric)
        return [key for key, used in uses.items() if used]

    @property
    def all_years(self) -> np.ndarray:
        return np.arange(self.years[0], self.years[1] + 1)

    @property
    def grid(self) -> Grid:
        return Grid(np.arange(self.ages[0], self.ages[1] + 1.0), np.array(self.lengths))

    @property
    def gears(self) -> dict[str, Survey]:
        """Fleets and surveys."""
        return {**self.fleets, **self.surveys}

    @property
    def landed(self) -> np.ndarray:
        """(fleet,) 1 for a fleet that lands its catch, and 0 for discards."""
        return np.array([float(fleet.discards_of is None) for fleet in self.fleets.values()])
