"""Stock Synthesis's conventions for tagging data."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from simest.autodiff import Array, logistic
from simest.compat.equilibrium import EquilibriumRates
from simest.observations.source import Predicted
from simest.observations.tags import Tags
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.rates import YearRates
from simest.population.tagged import TagRates, Transition
from simest.population.transitions import AT_END_OF_SEASON, change_sex, move, moved


class TagsOnLogitScale(Tags, extension=True):
    logit_scale: bool = Field(False, description="whether both losses and `reporting` are given as their logits")

    def by_release(self, key: str, default: float) -> Array:
        values = super().by_release(key, default)
        return logistic(values) if self.logit_scale and key.endswith("_loss") and getattr(self, key) else values

    def by_fleet(self, key: str, default: float) -> Array:
        values, is_given = super().by_fleet(key, default), np.isin(self.fleets, list(getattr(self, key)))
        return np.where(is_given, logistic(values), values) if self.logit_scale and key == "reporting" else values


class SynthesisTags(Tags, extension=True):
    """Under `like_ss3`, tagged fish move and change sex at the rates of the age that they are leaving, reporting
    decays no further after `pooled_from`, and fractions of a tag do not count towards `min_recaptures`.
    """

    like_ss3: bool = Field(False, description="whether it follows those conventions of Stock Synthesis")

    def rates(self, history: History, first_year: int) -> TagRates:
        return TagRates.of(history, first_year, [_LATE.get(each, each) for each in AT_END_OF_SEASON])

    def seasons_of_decay(self, seasons: int) -> np.ndarray:
        return np.clip(super().seasons_of_decay(seasons), 0, self.pooled_from)

    def recaptures(self, counts: np.ndarray) -> np.ndarray:
        return super().recaptures(np.floor(counts))


def _move_late(rates: YearRates, season: int, numbers: Array) -> Array:
    shares = rates.curves.movement_by_age(season, among=rates.layout.present(season))
    return moved(numbers, rates.pick(shares)) if shares else numbers


def _change_sex_late(rates: YearRates, season: int, numbers: Array) -> Array:
    return change_sex(EquilibriumRates(rates.schedules, rates.pick), season, numbers)


_LATE: dict[Transition, Transition] = {move: _move_late, change_sex: _change_sex_late}


class WeightedTags(Tags, extension=True):
    split_weights: dict[PositiveInt, NonNegativeFloat] = Field(
        {}, description="by release, each until the next: multiplies the multinomial term, and scales no noise"
    )
    total_weights: dict[PositiveInt, NonNegativeFloat] = Field({}, description="the same for the negative binomial")

    def check(self) -> None:
        super().check()
        for key in ("split_weights", "total_weights"):
            if min(getattr(self, key), default=1) != 1:
                raise SettingError("must start with release 1", key)

    def terms(self, expected: Predicted, prepared: Mapping[str, Array]) -> tuple[Array, Array]:
        of_split, of_total = super().terms(expected, prepared)
        releases = self.release[self.leading_rows, None] - 1
        split_weights, total_weights = (self.by_release(key, 1.0) for key in ("split_weights", "total_weights"))
        return of_split * split_weights[releases], of_total * total_weights[releases]
