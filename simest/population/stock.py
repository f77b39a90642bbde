"""The description of a stock and of those who fish and survey it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from simest.biology.fecundity import Fecundity, PerWeight, PowerOfLength
from simest.biology.growth import Growth
from simest.biology.maturity import Maturity, MaturityAtLength
from simest.biology.mortality import Lorenzen, Mortality
from simest.biology.movement import Movement
from simest.biology.recruitment import Recruitment
from simest.biology.schedule import Grid
from simest.biology.transition import Transition
from simest.biology.weight import Allometric, Weight
from simest.fishing.methods import Fishing, Hybrid
from simest.parameters.estimable import Span
from simest.parameters.parameter import Declaration, Value, declare, several
from simest.parameters.settings import SettingError, Settings
from simest.population.consistency import check_gears, check_structure
from simest.population.gear import Fleet, Survey
from simest.population.size_checks import check_dynamics, check_old_spread
from simest.population.structure import Birth, Morph, Platoons, Settlement, Share

MOST_YEARS, MOST_AGES, MOST_BINS = 2000, 500, 2000
MOST_SEASONS, MOST_AREAS, MOST_MORPHS = 24, 50, 50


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


def _recruits_and_older(ages: Any) -> Any:
    """Size dynamics keep age 0 apart, since it does not spawn in its own year. All older fish are one class."""
    is_span = isinstance(ages, list | tuple) and len(ages) == 2 and isinstance(ages[0], int)
    return (ages[0], max(ages[0], 1)) if is_span else ages


class Stock(Settings):
    dynamics: Literal["age", "age_size", "size"] = Field("age", description="what fish are counted by")
    years: Span = Field(description="the first and the last")
    unfished_year: int | None = Field(
        None, description="the stock was unfished then, and is projected to the first year under each `initial_f`"
    )
    ages: Span = Field(description="the first and the last; fish recruit at the first")
    plus_group: bool = Field(True, description="whether the last age holds all older fish; otherwise they die")
    sexes: Literal[1, 2] = Field(1, description="one, or females and males")
    lengths: Bins = Field(
        (), description="the lower edges of the length bins, or `{ first, last, step }`; it goes with `growth`"
    )
    spawning_time: float = Field(
        0, ge=0, le=1, description="as a fraction of the year; it can be 1 only where the first age is above 0"
    )
    female_fraction: Value = declare(
        Declaration("", 0, 1, by_sex=False), "of recruits; with one sex it scales spawning biomass"
    )
    seasons: tuple[PositiveFloat, ...] = Field(
        (12,),
        min_length=1,
        max_length=MOST_SEASONS,
        description="their lengths, in any unit. Catches, F and movement are by season",
    )
    areas: dict[Name, Share] = Field(
        {}, max_length=MOST_AREAS, description="each fleet and survey then names its `area`"
    )
    morphs: dict[Name, Morph] = Field({}, max_length=MOST_MORPHS)
    births: dict[Name, Birth] = Field(
        {}, max_length=MOST_SEASONS, description="without any, recruits settle at spawning"
    )
    settlements: dict[Name, Settlement] = Field(
        {}, description="without any, every morph, area and birth gets recruits"
    )
    platoons: Platoons | None = None
    movement: Movement | None = None
    growth: Growth | None = None
    transition: Transition | None = Field(None, description="between size classes; without it, increments are normal")
    weight: Weight
    maturity: Maturity
    fecundity: Fecundity = Field(default_factory=PerWeight)
    mortality: Mortality
    recruitment: Recruitment
    fishing: Fishing = Field(default_factory=Hybrid)
    f_is: Literal["sum", "apical"] = Field(
        "sum", description="the one F of a year: the fleets' F added up, or the largest total F at any age"
    )
    fleets: dict[Name, Fleet] = Field(min_length=1, description="at least one")
    surveys: dict[Name, Survey] = {}
    parameters: Value = several("", -math.inf, math.inf, "that belong to no one part, for others to refer to")
    covariates: dict[Name, dict[int, float]] = Field(
        {}, description="series by year, as `{ 1990 = 0.3 }`, on which parameters may depend"
    )

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if raw.get("dynamics") == "size":
            raw["ages"] = _recruits_and_older(raw.get("ages", (0, 1)))
        return {"female_fraction": 0.5 if raw.get("sexes") == 2 else 1.0, **raw}

    def check(self) -> None:
        self._check_sizes()
        self._check_lengths()
        check_dynamics(self)
        check_old_spread(self)
        self._check_spawners()
        self._check_recruitment()
        check_structure(self)
        check_gears(self)
        self._check_unfished_year()
        earliest = self.first_cohort
        if any(each.years[0] < earliest or each.years[1] > self.years[1] for each in self.recruitment.series):
            hint = "; `unfished_year` allows earlier ones" * (self.dynamics == "size")
            raise SettingError(f"deviations must lie within {earliest} to {self.years[1]}{hint}", "recruitment")

    def _check_unfished_year(self) -> None:
        if self.unfished_year is None:
            return
        if not 0 < self.years[0] - self.unfished_year < MOST_YEARS:
            raise SettingError(f"must be before the first year, by less than {MOST_YEARS} years", "unfished_year")
        others = {
            "recruitment.free": self.recruitment.free,
            "recruitment.initial": self.recruitment.initial == "equilibrium",
            "growth.memory": self.growth and self.growth.memory,
        }
        for key in (key for key, given in others.items() if given):
            raise SettingError("does not go with `unfished_year`; remove one of them", key)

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
        if isinstance(self.maturity, MaturityAtLength) and len(self.maturity.values) != len(self.lengths):
            raise SettingError(f"expected a value for each of {len(self.lengths)} length bins", "maturity.values")
        if isinstance(self.mortality, Lorenzen):
            first, last = self.mortality.reference_ages
            if first < self.ages[0] or last > self.ages[1]:
                raise SettingError("the reference ages must be among the model's", "mortality")
        if self.platoons and self.growth and self.growth.distribution == "lognormal":
            raise SettingError("need a normal distribution of length", "platoons")

    def _check_spawners(self) -> None:
        if self.maturity.first_age > self.ages[1]:
            raise SettingError(f"no fish would spawn, since the last age is {self.ages[1]}", "maturity.first_age")
        if self.female_fraction.value == 0:
            raise SettingError("must be above 0, or no fish would spawn", "female_fraction")
        if self.female_fraction.value == 1 and self.sexes == 2:
            raise SettingError("must be below 1 in a model with two sexes", "female_fraction")

    def _check_recruitment(self) -> None:
        recruitment, ages = self.recruitment, len(self.grid.ages)
        if self.spawning_time == 1 and self.ages[0] == 0:
            raise SettingError("must be less than 1 where fish recruit in the year of spawning", "spawning_time")
        if (output := recruitment.unfished_output) is not None and not (len(output) == ages and any(output)):
            raise SettingError(f"expected a value for each of {ages} ages, not all 0", "recruitment.unfished_output")
        if recruitment.unfished_from == "mean" and self.growth and self.growth.memory:
            raise SettingError("`mean` does not go with growth that has memory", "recruitment.unfished_from")
        with SettingError.beneath("recruitment.free"):
            if recruitment.free:
                recruitment.free.check_years(self.years, self.ages)

    def _keys_that_use_length(self) -> list[str]:
        uses = {
            "weight": isinstance(self.weight, Allometric),
            "maturity": isinstance(self.maturity, MaturityAtLength) or getattr(self.maturity, "by", "") == "length",
            "fecundity": isinstance(self.fecundity, PowerOfLength) or getattr(self.fecundity, "by", "") == "length",
            "mortality": self.mortality.needs_growth,
            "platoons": self.platoons is not None,
        }
        of_gears = [
            f"{self.path_of(name)}.{key}" for name, gear in self.gears.items() for key in gear.keys_that_use_length()
        ]
        return [key for key, used in uses.items() if used] + of_gears

    def path_of(self, gear: str) -> str:
        return f"{'fleets' if gear in self.fleets else 'surveys'}.{gear}"

    @property
    def all_years(self) -> np.ndarray:
        return np.arange(self.years[0], self.years[1] + 1)

    @property
    def first_cohort(self) -> int:
        """The year in which the oldest fish of the initial state recruited."""
        return (self.years[0] if self.unfished_year is None else self.unfished_year) - (self.ages[1] - self.ages[0])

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

    @property
    def managed(self) -> np.ndarray:
        """(fleet,) 0 for a bycatch fleet whose F is held."""
        return np.array([float(fleet.is_managed) for fleet in self.fleets.values()])

    @property
    def yearly_f_weights(self) -> np.ndarray:
        """(season, fleet) what each F adds to the one F of a year."""
        return np.outer([self.fishing.yearly_share(each / sum(self.seasons)) for each in self.seasons], self.managed)
