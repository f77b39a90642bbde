"""Stock Synthesis's and iSCAM's departures from the plain dynamics, and the choice of the classes that make them."""

from functools import cached_property

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.maturity import MaturitySchedule
from simest.biology.recruitment import Recruitment
from simest.compat.equilibrium import SynthesisPerRecruit
from simest.compat.free_recruitment import FreeRecruitmentRun, StatedWeightsRun, free_recruitment_of
from simest.compat.later_base import LaterBaseRun, later_base_of
from simest.compat.recruitment import UnfishedConventions
from simest.compat.structure import hastened
from simest.parameters.yearly import Yearly
from simest.population.curves import Curves
from simest.population.dynamics import Dynamics
from simest.population.rates import Pick, YearRates, with_plain_numbers
from simest.population.run import Harvesting, PopulationRun
from simest.population.state_space import StateSpaceRun
from simest.population.year import YearStep


class SpawningNewborn(MaturitySchedule, extension=True):
    newborn_spawn: bool = Field(
        False, description="age 0 counts in equilibria and in the first year, as it does in Stock Synthesis"
    )

    @property
    def youngest_possible(self) -> int:
        return 0 if self.newborn_spawn else super().youngest_possible


class SpawningMales(MaturitySchedule, extension=True):
    males_spawn: bool = Field(False, description="mature males count in spawning biomass, as they do in iSCAM")

    def can_spawn(self, male: np.ndarray) -> np.ndarray:
        return super().can_spawn(male) | self.males_spawn


def newborn_spawn(maturity: MaturitySchedule) -> bool:
    return isinstance(maturity, SpawningNewborn) and maturity.newborn_spawn


class SynthesisYearStep(YearStep):
    """Recruits may take the place of fish that the initial equilibrium has put where they go."""

    def add_recruits(self, distribution: Array) -> None:
        layout, ages = self.layout, self.layout.grid.ages
        if newborn_spawn(self.rates.stock.maturity):
            self.numbers = self.numbers * ((ages > 0) | layout.delayed)
        if (early := hastened(layout)).any():
            at_age_1 = early & (ages == 1)
            self.numbers = self.numbers * ~at_age_1
            distribution = distribution * ~early + distribution[..., :1] * at_age_1
        super().add_recruits(distribution)

    def weights_of_lengths(self, numbers: Array) -> Array:
        """Those of the middle platoon in the first area stand for all."""
        return numbers[0][np.arange(len(self.layout.groups)) - self.layout.platoon_offsets]


class PeerDynamics(Dynamics):
    """Each method is the plain one unless the stock has the key that asks for another."""

    year_step = SynthesisYearStep
    per_recruit = SynthesisPerRecruit

    @cached_property
    def first_year(self) -> YearRates:
        stated = self.stock.recruitment
        if isinstance(stated, UnfishedConventions) and stated.initial_from_first_year:
            return YearRates(self.unfished_rates.schedules, Yearly.first)
        return super().first_year

    @cached_property
    def unfished_rates(self) -> YearRates:
        rates, stated = super().unfished_rates, self.stock.recruitment
        if not isinstance(stated, UnfishedConventions):
            return rates
        pick: Pick = (lambda yearly: yearly.mean().first()) if stated.unfished_from == "mean" else Yearly.first
        return YearRates(rates.schedules, pick, stated.unfished_output and self._by_group(stated.unfished_output))

    def _by_group(self, output: tuple[float, ...]) -> Array:
        """From the spawning output at each age of females, and then perhaps of males."""
        male, by_sex = self.layout.male, np.reshape(output, (-1, len(self.layout.grid.ages)))
        return self.layout.by_size(np.where(male, by_sex[-1], by_sex[0]) * self.stock.maturity.can_spawn(male))

    def recruitment_before(self, year: int) -> Recruitment:
        stated, timeline = self.stock.recruitment, self.curves.timeline
        has_own_values = isinstance(stated, UnfishedConventions) and stated.unfished_from == "base"
        if not (has_own_values and timeline.varies(stated, "recruitment")):
            return super().recruitment_before(year)
        return with_plain_numbers(timeline.over([year]).bind(stated, "recruitment").first())

    def before_recruitment(self, per_recruit: Array) -> Array:
        return per_recruit if newborn_spawn(self.stock.maturity) else super().before_recruitment(per_recruit)


def run_population(curves: Curves, harvesting: Harvesting, log_multipliers: Array | None = None) -> PopulationRun:
    """The stock's own years, under whichever conventions it asks for."""
    kind = PopulationRun
    if curves.stock.state_space:
        kind = StateSpaceRun
    elif later_base_of(curves.stock):
        kind = LaterBaseRun
    elif (free := free_recruitment_of(curves.stock)) and log_multipliers is None:
        kind = FreeRecruitmentRun
    elif free and free.initial_weights:
        kind = StatedWeightsRun
    return kind(PeerDynamics(curves), harvesting, log_multipliers)
