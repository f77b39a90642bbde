"""The description of those who fish, survey and prey on a stock."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.biology.weight import Allometric, Weight
from simest.fishing.adjustments import SelectivityDeviations, SexOffset
from simest.fishing.free_forms import LogitAtAge, RandomWalk
from simest.fishing.regulation import Regulation
from simest.fishing.retention import DiscardMortality, Retention
from simest.fishing.selectivity import AsFecundity, Selectivity, SelectivityAtAge
from simest.parameters.estimable import Span
from simest.parameters.parameter import Declaration, Value, declare, optional
from simest.parameters.settings import SettingError, Settings

_INITIAL_F = Declaration("per year", 0, 20, varies=False, by_season=True)
_PREDATION = Declaration("per year", 0, 20, by_sex=False, by_morph=False)


class Survey(Settings):
    """Its selectivity is the product of the two curves, and is not rescaled. A curve that is left out is 1."""

    area: str | None = Field(None, description="needed where the model has several")
    length_selectivity: Selectivity | None = None
    age_selectivity: Selectivity | None = None
    youngest_age: NonNegativeInt = Field(0, description="no younger fish is selected")
    length_sex_offset: SexOffset | None = None
    age_sex_offset: SexOffset | None = None
    length_deviations: SelectivityDeviations | None = None
    age_deviations: SelectivityDeviations | None = None
    retention: Retention | None = Field(None, description="without it, all is kept")
    weight: Weight | None = Field(None, description="of the fish it takes; without it, the stock's")

    def check(self) -> None:
        if isinstance(self.length_selectivity, SelectivityAtAge | RandomWalk | LogitAtAge):
            raise SettingError(f"`{self.length_selectivity.kind}` is an age selectivity", "length_selectivity")
        if isinstance(self.age_selectivity, AsFecundity):
            raise SettingError("`fecundity` is a length selectivity", "age_selectivity")

    @property
    def has_discards(self) -> bool:
        return bool(self.retention or getattr(self, "regulations", None))

    def keys_that_use_length(self) -> list[str]:
        uses = {key: getattr(self, key) for key in ("length_selectivity", "length_sex_offset", "length_deviations")}
        uses |= {"retention": self.retention and self.retention.by == "length"}
        uses |= {"weight": isinstance(self.weight, Allometric)}
        return [key for key, used in uses.items() if used]


class Predator(Survey):
    """Adds M₂ = `mortality` × selectivity to natural mortality in its area. It acts in the unfished stock too.

    It can be sampled as a fleet is, for the sizes and ages that it eats.
    """

    mortality: Value = declare(_PREDATION, "M₂ of the fish that it selects fully")
    seasonal_factor: Value = optional(
        "", 0, 1000, "multiplies M₂, and may differ by season", by_sex=False, by_morph=False, by_season=True
    )


class Bycatch(Settings):
    """A fleet whose F follows from other data than its catch, which marks only the seasons in which it fished.

    With `f` or `f_years` it is not managed: reference points, forecasts and closed loops hold its F there.
    """

    counts_in_yield: bool = Field(True, description="whether its catch counts towards MSY and forecast catches")
    f: NonNegativeFloat | None = Field(None, description="the F at which it is held")
    f_years: Span | None = Field(None, description="its mean F in these years")

    def check(self) -> None:
        if self.f is not None and self.f_years:
            raise SettingError("give `f` or `f_years`, not both", "f_years")

    @property
    def is_held(self) -> bool:
        return self.f is not None or self.f_years is not None


class Fleet(Survey):
    """What it selects and keeps is its catch."""

    catch_units: Literal["weight", "numbers"] = Field("weight", description="of its catches")
    catch_multiplier: Value = optional("", 0, 100, "the reported catch over the true one", by_sex=False, by_morph=False)
    discard_mortality: DiscardMortality | None = Field(None, description="without it, all discards die")
    regulations: tuple[Regulation, ...] | None = Field(None, description="its size limits and bag limits, in order")
    discards_of: str | None = Field(None, description="this fleet is the dead discards of that one, and lands nothing")
    bycatch: Bycatch | None = None
    initial_f: Value = declare(_INITIAL_F, "F of the initial equilibrium", default=0)
    f_parameters: Literal["estimated", "fixed"] | None = Field(
        None, description="its F is a parameter in each season with a catch, whatever the fishing method"
    )
    starting_f: dict[int, PositiveFloat | tuple[PositiveFloat, ...]] = Field(
        {},
        description="where F is a parameter, its start by year, as `{ 1990 = 0.2 }` or a list by season; otherwise "
        "0.05",
    )

    def check(self) -> None:
        super().check()
        if self.discard_mortality and not self.has_discards:
            raise SettingError("needs `retention`", "discard_mortality")
        years = [each.from_year for each in self.regulations or ()]
        if years != sorted(set(years)):
            raise SettingError("each must start after the one before it", "regulations")

    def ending_in(self, last: int) -> Self:
        """For a model with another last year, which its regulations and the years of a held F must not pass."""
        if self.regulations and self.regulations[-1].from_year > last:
            return self.replace(regulations=self.regulations[:-1]).ending_in(last)
        if not (self.bycatch and self.bycatch.f_years):
            return self
        f_years = tuple(min(year, last) for year in self.bycatch.f_years)
        return self.replace(bycatch=self.bycatch.replace(f_years=f_years))

    @property
    def is_managed(self) -> bool:
        return not (self.bycatch and self.bycatch.is_held)
