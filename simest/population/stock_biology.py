"""The description of a stock's fish: the years, ages, sexes and places that they are counted by, and their biology."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat

from simest.biology.absolute_curves import WalkingRecruitment
from simest.biology.fecundity import Fecundity, PerWeight
from simest.biology.growth import Growth
from simest.biology.maturity import MaturitySchedule
from simest.biology.mortality import Mortality
from simest.biology.movement import Movement
from simest.biology.process_error import StateSpace
from simest.biology.recruitment import Recruitment
from simest.biology.schedule import Grid
from simest.biology.sex_change import SexChange
from simest.biology.transition import Transition
from simest.biology.weight import Weight
from simest.parameters.bins import Bins
from simest.parameters.estimable import Span
from simest.parameters.parameter import Declaration, Value, declare
from simest.parameters.settings import SettingError, Settings
from simest.population.calendar import Calendar, Steps
from simest.population.structure import Birth, Morph, Platoons, Settlement, Share

MOST_YEARS, MOST_AGES = 2000, 500
MOST_SEASONS, MOST_AREAS, MOST_MORPHS = 24, 50, 50


def _usable(name: str) -> str:
    if not name or "." in name:
        raise SettingError("a name cannot be empty or hold a full stop, which separates keys")
    return name


Name = Annotated[str, AfterValidator(_usable)]


def _recruits_and_older(ages: Any) -> Any:
    """Size dynamics keep age 0 apart, since it does not spawn in its own year. All older fish are one class."""
    is_span = isinstance(ages, list | tuple) and len(ages) == 2 and isinstance(ages[0], int)
    return (ages[0], max(ages[0], 1)) if is_span else ages


class StockBiology(Settings):
    dynamics: Literal["age", "age_size", "size"] = Field("age", description="what fish are counted by")
    years: Span = Field(description="the first and the last")
    calendar: Calendar | None = Field(
        None, description="where each of those years stands for a part of a calendar year"
    )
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
    sex_change: SexChange | None = Field(None, description="for a hermaphrodite; it needs two sexes")
    growth: Growth | None = None
    transition: Transition | None = Field(None, description="between size classes; without it, increments are normal")
    weight: Weight
    maturity: MaturitySchedule
    fecundity: Fecundity = Field(default_factory=PerWeight)
    mortality: Mortality
    recruitment: Recruitment
    state_space: StateSpace | None = None

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if raw.get("dynamics") == "size":
            raw["ages"] = _recruits_and_older(raw.get("ages", (0, 1)))
        return {"female_fraction": 0.5 if raw.get("sexes") == 2 else 1.0, **raw}

    def check(self) -> None:
        if self.years[1] - self.years[0] >= MOST_YEARS:
            raise SettingError(f"more than {MOST_YEARS} years", "years")
        if not 0 <= self.ages[0] <= self.ages[1] < MOST_AGES or self.ages[1] == 0:
            raise SettingError(f"must start at 0 or more, and end from 1 to {MOST_AGES - 1}", "ages")
        if self.unfished_year is not None and not 0 < self.years[0] - self.unfished_year < MOST_YEARS:
            raise SettingError(f"must be before the first year, by less than {MOST_YEARS} years", "unfished_year")

    @property
    def steps(self) -> Steps:
        """How the model's years make up calendar years."""
        first, calendar = self.years[0], self.calendar
        return Steps(calendar.steps, first, calendar.first_year) if calendar else Steps(1, first, first)

    @property
    def calendar_years(self) -> np.ndarray:
        """Those that the model covers in full."""
        return self.steps.whole_years(self.all_years)

    @property
    def all_years(self) -> np.ndarray:
        return np.arange(self.years[0], self.years[1] + 1)

    @property
    def last_year_alone(self) -> tuple[int, int]:
        """As a span of years."""
        return self.years[1], self.years[1]

    def rows_of(self, span: tuple[int, int]) -> slice:
        """Where a span of years lies along an axis of all the years."""
        return slice(span[0] - self.years[0], span[1] - self.years[0] + 1)

    @property
    def growth_has_memory(self) -> bool:
        return bool(self.growth and self.growth.memory)

    @property
    def has_unfished_level(self) -> bool:
        """False where recruitment is a random walk, unless the model says what stands for it in the future."""
        return not isinstance(self.recruitment, WalkingRecruitment) or self.recruitment.future is not None

    @property
    def first_cohort(self) -> int:
        """The year in which the oldest fish of the initial state recruited."""
        return (self.years[0] if self.unfished_year is None else self.unfished_year) - (self.ages[1] - self.ages[0])

    @property
    def cohort_years(self) -> np.ndarray:
        """The year in which each cohort recruited, from the oldest in the first year to the youngest in the last."""
        return np.arange(self.first_cohort, self.years[1] + 1)

    @property
    def grid(self) -> Grid:
        return Grid(np.arange(self.ages[0], self.ages[1] + 1.0), np.array(self.lengths))
