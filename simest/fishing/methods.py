"""How a season's F follows from its catches, and how it kills. The fleets of an area act together."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.autodiff import Array, logistic, tune_f
from simest.fishing.catch_equation import baranov_catch, f_for_catch, fishing_mortality, mean_abundance, total_mortality
from simest.kernels.hybrid import JOIN_AT, JOIN_STEEPNESS
from simest.parameters.settings import Part

_TINY = 1e-300
_MARGIN = 1e-6  # below the cap on a harvest rate, where the penalty starts


class CatchEquationInputs(NamedTuple):
    """What the fleets of an area meet in one season."""

    natural_mortality: Array  # (group, age) over the season
    selectivity: Array  # (fleet, group, age) of the fish that die
    vulnerable: Array  # (fleet, group, age) numbers × selectivity, of the fish that count, in the units of the catch
    duration: float = 1.0
    known_f: Array = 0.0  # (fleet,) of fleets whose catch is left at 0
    unmultiplied: Array = None  # `vulnerable` without any catch multipliers, from which the hybrid method starts


class Fishing(Part, family=True):
    """F is a rate per year that acts throughout a season, by the Baranov catch equation.

    `hybrid` and `exact` take a fixed number of steps, so they fall short at very high F. For two fleets with the same
    selectivity, four hybrid rounds give an F that is 1% low at a total F of 2, and 13% low at 3.5. `exact` is within
    10⁻⁶ at 3.5, and 11% low for three fleets at a total of 9. There, raise `rounds` or use `parameters`.
    """

    max_f: PositiveFloat = Field(4, description="the cap on each fleet's F")
    missing_catch_sd: PositiveFloat = Field(1, description="where a catch is missing, the sd of log F about its mean")
    missing_catch_mean: Literal["nearest", "all"] = Field(
        "nearest", description="that mean is over the nearest fished year on each side, or over all with a catch"
    )

    def solve(self, catch: Array, inputs: CatchEquationInputs) -> Array:
        """The F of each fleet that takes its catch."""
        raise NotImplementedError

    @property
    def least_f(self) -> float:
        """The lower bound of an F that is a parameter."""
        return 1e-10

    def exactly(self) -> "Fishing":
        """The method that takes a catch under the same dynamics, as an operating model must."""
        return Exact(max_f=self.max_f)

    def yearly_share(self, duration: float) -> float:
        """What a season's F adds to the year's."""
        return duration

    def total_mortality(self, natural: Array, fishing: Array, duration: float) -> Array:
        """Over a season. `natural` is too, and `fishing` is F at age."""
        return total_mortality(natural, fishing, duration)

    def mean_abundance(self, numbers: Array, natural: Array, total: Array, duration: float) -> Array:
        """The catch per unit F, if every fish were selected."""
        return mean_abundance(numbers, total, duration)

    def penalty(self, catch: Array, inputs: CatchEquationInputs, f: Array) -> Array:
        """For catches that cannot be taken, before `crash`."""
        return 0.0

    def crash(self, penalties: Array) -> Array:
        """The term of the objective, from the sum of those penalties over all seasons."""
        return 0.0


class Hybrid(Fishing, kind="hybrid"):
    """Pope's approximation, then a fixed number of rounds of tuning (Methot and Wetzel 2013, A.1.22 to A.1.28).

    F is joined smoothly to its cap.
    """

    rounds: PositiveInt = Field(4, le=100, description="of tuning")
    added_constant: NonNegativeFloat = Field(0, description="added to the catches and catch rates that divide")

    def solve(self, catch: Array, inputs: CatchEquationInputs) -> Array:
        natural, selectivity, vulnerable, duration, known, unmultiplied = inputs
        first_guess = vulnerable if unmultiplied is None else unmultiplied
        rate = catch / ((first_guess * np.exp(-0.5 * natural)).sum((1, 2)) + (0.1 * catch + _TINY))
        below_join = logistic(JOIN_STEEPNESS * (JOIN_AT - rate))
        f = np.log(1 - JOIN_AT + below_join * (JOIN_AT - rate)) * (-1 / duration)
        counted = vulnerable * duration
        if np.ndim(known):
            counted = counted * (catch > 0)[:, None, None]
        selectivity, added = selectivity * duration, self.added_constant or _TINY
        for _ in range(self.rounds):
            f = tune_f(f + known, natural, selectivity, counted, catch, self.max_f, added)
        return f


class Exact(Fishing, kind="exact"):
    """Newton steps on every fleet's catch equation at once, from F = 0, stopping hard at the cap.

    A fleet at the cap leaves the others' catches right, which the hybrid method does not. Operating models use this.
    """

    def solve(self, catch: Array, inputs: CatchEquationInputs) -> Array:
        # The slope ignores how fleets compete, so several converge linearly, and one quadratically.
        rounds = 10 if len(catch) == 1 else 50
        return f_for_catch(catch, self.catch_equation(inputs), np.zeros(len(catch)), self.max_f, rounds)

    @staticmethod
    def catch_equation(inputs: CatchEquationInputs) -> Callable[[Array], tuple[Array, Array]]:
        """Each fleet's catch as a function of F, with its slope in the fleet's own F."""
        natural, selectivity, vulnerable, duration, known, _ = inputs
        other = total_mortality(natural, fishing_mortality(known, selectivity), duration) if np.ndim(known) else natural
        lethal = vulnerable * selectivity * duration

        def catch_and_slope(f: Array) -> tuple[Array, Array]:
            z = total_mortality(other, fishing_mortality(f, selectivity), duration)
            abundance = mean_abundance(1.0, z, duration)
            per_f = baranov_catch(1.0, vulnerable, abundance)
            fall = baranov_catch(f, lethal, (abundance - duration * np.exp(-z)) / (z + 1e-150))  # of that, as F rises
            return f * per_f, per_f - fall + 1e-150

        return catch_and_slope


class AsParameters(Fishing, kind="parameters"):
    """Log F is a parameter for each fleet and season with a catch, and the catches are fitted like other data."""

    def solve(self, catch: Array, inputs: CatchEquationInputs) -> Array:
        return np.zeros(len(catch))


class Pope(Fishing, kind="pope"):
    """The catch is taken at once, midway through the season, and F is the share of the vulnerable fish that it takes.

    No fleet, and no set of fleets, takes more than `max_f` of any age. The excess is penalised (Methot 2005, 1.9).
    """

    max_f: float = Field(0.9, gt=0.2, lt=1, description="the cap on the harvest rate")
    crash_weight: NonNegativeFloat = Field(1, description="multiplies the penalty")

    def solve(self, catch: Array, inputs: CatchEquationInputs) -> Array:
        return self._capped(self._wanted(catch, inputs))

    def exactly(self) -> Fishing:
        return self

    def yearly_share(self, duration: float) -> float:
        return 1.0

    def total_mortality(self, natural: Array, fishing: Array, duration: float) -> Array:
        return natural - np.log(1 - self._capped(fishing))

    def mean_abundance(self, numbers: Array, natural: Array, total: Array, duration: float) -> Array:
        return numbers * np.exp(-0.5 * natural)

    def penalty(self, catch: Array, inputs: CatchEquationInputs, f: Array) -> Array:
        rates = (self._wanted(catch, inputs), fishing_mortality(f, inputs.selectivity))
        return sum(0.01 * (np.maximum(rate - self.max_f + _MARGIN, 0.0) ** 2).sum() for rate in rates)

    def crash(self, penalties: Array) -> Array:
        return self.crash_weight * ((1 + 1000 * penalties / (1000 + penalties)) ** 2 - 1)

    @staticmethod
    def _wanted(catch: Array, inputs: CatchEquationInputs) -> Array:
        return catch / ((inputs.vulnerable * np.exp(-0.5 * inputs.natural_mortality)).sum((1, 2)) + 1e-7)

    def _capped(self, rate: Array) -> Array:
        excess = np.maximum(rate - self.max_f + _MARGIN, 0.0)
        return rate - excess + _MARGIN * excess / (_MARGIN + excess)
