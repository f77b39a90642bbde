"""Stock Synthesis's and iSCAM's conventions for recruitment and its term in the objective."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.biology.deviations import Deviations
from simest.biology.recruitment import Recruitment
from simest.biology.recruitment_curves import SurvivalBased
from simest.biology.recruitment_likelihood import innovation_nll
from simest.parameters.estimable import laid_along
from simest.population.initial import InitialStock

_ROUNDS = 4  # each gains about as many digits as the offset is small beside unfished spawning biomass
_NEAR_COLLAPSE = 0.05  # of R₀


class WeightedRecruitmentPenalty(Recruitment, extension=True):
    weight: NonNegativeFloat = Field(1, description="multiplies the term, except that of late deviations")
    late_weight: NonNegativeFloat = Field(1, description="multiplies the term of late deviations")
    extra_late_weight: NonNegativeFloat = Field(0, description="of a second one on them, without autocorrelation")
    log_sd_term: bool = Field(True, description="whether the term includes Σ b ln σ")

    def series_nll(self, series: Deviations | None, innovations: Array, count: float) -> Array:
        if series is None and not self.weight:
            return 0.0
        misfit = innovation_nll(innovations).sum()
        if series and series is self.late_deviations:
            independent = innovation_nll(series.centred() / self.sigma).sum()
            misfit = self.late_weight * misfit + self.extra_late_weight * independent
        elif not (series and series is self.forecast_deviations):
            misfit = self.weight * misfit
        return misfit + self.weight * count * np.log(self.sigma) if self.log_sd_term else misfit


class AutocorrelationPenalty(Recruitment, extension=True):
    """Stock Synthesis leaves ½ (n − 1) ln(1 − ρ²) out of the term, which biases an estimated ρ towards 0."""

    autocorrelation_term: bool | None = Field(
        None,
        description="whether an estimated ρ has that part of its density. By default it has, unless the model has a "
        "`bias_ramp`, or late or forecast deviations, as those from Stock Synthesis do",
    )

    @classmethod
    def is_implied_by(cls, settings: Mapping[str, Any]) -> bool:
        marks = ("bias_ramp", "late_deviations", "forecast_deviations")
        return settings.get("autocorrelation") is not None and any(settings.get(key) for key in marks)

    def autocorrelation_nll(self) -> Array:
        return super().autocorrelation_nll() if self.autocorrelation_term else 0.0


class InitialRegimePenalty(Recruitment, extension=True):
    initial_regime_weight: NonNegativeFloat = Field(0, description="of a penalty on the regime before the first year")


def initial_regime_penalty(initial: InitialStock) -> Array:
    """The offset is normal, with an sd of σ over the mean age under the last year's M at the middle age."""
    recruitment = initial.dynamics.first_year.recruitment
    if not isinstance(recruitment, InitialRegimePenalty) or recruitment.regime is None:
        return 0.0
    middle_age = (len(initial.layout.grid.ages) - 1) // 2
    mean_age = 1 / initial.curves.mortality_rate(0).in_years(slice(-1, None))[0, 0, middle_age] - 0.5
    return 0.5 * recruitment.initial_regime_weight * (initial.regime * mean_age / recruitment.sigma) ** 2


class SpawningOffset(Recruitment, extension=True):
    spawning_offset: NonNegativeFloat = Field(0, description="added to spawning biomass before the curve is applied")

    def effective_spawning(self, spawning: Array) -> Array:
        return spawning + self.spawning_offset

    def exact_equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        """The offset acts as more spawners for each recruit would. It is left out for a stock that is near collapse."""
        plain = recruits = self.equilibrium(spr, unfished_per_recruit)
        offset = self.spawning_offset / (np.exp(self.log_r0) * unfished_per_recruit)
        for _ in range(_ROUNDS):
            recruits = self.equilibrium(spr + offset / np.maximum(recruits, _NEAR_COLLAPSE), unfished_per_recruit)
        return np.where(plain > _NEAR_COLLAPSE, recruits, plain)


class UnfishedConventions(Recruitment, extension=True):
    unfished_from: Literal["first_year", "base", "mean"] = Field(
        "first_year",
        description="where parameters vary: the unfished stock has the first year's values, or their own, and then the "
        "initial equilibrium has those of the year before the first; or both have the mean over the years",
    )
    unfished_output: tuple[NonNegativeFloat, ...] | None = Field(
        None,
        description="spawning output per fish at each age in both of those, in place of the model's own; that of "
        "males may follow that of females",
    )
    initial_from_first_year: bool = Field(
        False, description="those two keys are for the unfished stock alone, and not for the initial equilibrium"
    )


class DoubledSurvivalDeviations(SurvivalBased, extension=True):
    twice_from: int | None = Field(
        None, description="from this year, the bias correction and late deviations count twice, as in SS3 3.30.13 to 21"
    )

    def log_multipliers(self, years: np.ndarray) -> Array:
        once = super().log_multipliers(years)
        if self.twice_from is None:
            return once
        late = [each for each in (self.late_deviations, self.forecast_deviations) if each]
        again = laid_along(years, late, [each.centred() for each in late]) - self.corrections(years)
        return once + again * (years >= self.twice_from)
