"""Fits of one data set from several starts: as many as were asked for, then more for as long as they fail."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.jitter import jittered
from simest.estimation.minimiser import SAME_OPTIMUM, Optimum
from simest.estimation.spreads import has_collapsed, with_sigma_restored
from simest.model.settings import Observed
from simest.streams import Streams

RETRIES = 4
"""The most further starts that a failed fit is given."""

_CLEARLY_LOWER = 2.0  # about what a likelihood-ratio test of one parameter needs

Fit = Callable[[], Optimum]
"""Fits a data set from one start."""


@dataclass
class Attempt:
    start: str  # "warm", "cold" or "jittered"
    optimum: Optimum
    is_collapsed: bool  # in σ, which makes the objective lower without the fit being better
    is_rejected: bool = False  # by what followed the search, such as the Hessian

    @property
    def succeeded(self) -> bool:
        return self.optimum.converged and not self.is_rejected

    @property
    def rank(self) -> float:
        """The objective, with a handicap for failing. A failure that is clearly lower shows up a false optimum."""
        objective = self.optimum.objective if np.isfinite(self.optimum.objective) else np.inf
        return objective + _CLEARLY_LOWER * (not self.succeeded)


class Attempts:
    """The fits of one data set, in a fixed order of starts.

    The first of the `warm` fits leads, and the cold one follows. Then come the other warm ones, and then jitters about
    `centre`, or about the model's own starting values.
    """

    def __init__(
        self,
        estimator: Estimator,
        observed: Observed,
        streams: Streams,
        warm: Sequence[Fit] = (),
        centre: np.ndarray | None = None,
    ) -> None:
        self.estimator, self.observed = estimator, observed
        self._streams, self._centre = streams, centre
        self._starts = self._in_order(warm)
        self.made: list[Attempt] = []
        self.cold: Optimum | None = None
        """The fit from the model's own values, if one was made, whether as a start or only as a check."""

    @property
    def best(self) -> Attempt:
        """The first of those that reached the best optimum. One whose σ has collapsed counts only if all have."""
        sound = [each for each in self.made if not each.is_collapsed] or self.made
        least = min(each.rank for each in sound)
        return next(each for each in sound if each.rank <= least + SAME_OPTIMUM)

    def until_converged(self, starts: int, accept: Callable[[Optimum], bool] | None = None) -> Attempt:
        """Fit from some starts, and then from up to `RETRIES` more until the best has converged. Return the best.

        `accept` has the last word on a search that converged. Nothing is fitted after it has said yes.
        """
        while True:
            best = self.best if len(self.made) >= starts else None
            if best and best.succeeded:
                if accept is None or accept(best.optimum):
                    return best
                best.is_rejected = True
            elif best and len(self.made) == starts + RETRIES:
                return best
            else:
                self._make(*next(self._starts))

    def fit_cold(self) -> Optimum:
        if self.cold:
            self.estimator.objective.load(self.observed)
        else:
            self.cold = self.estimator.cold(self.observed)
        return self.cold

    def _make(self, start: str, fit: Fit) -> None:
        optimum = fit()
        if not optimum.converged and has_collapsed(self.estimator, optimum.x):
            optimum = with_sigma_restored(self.estimator, optimum)
        self.made.append(Attempt(start, optimum, has_collapsed(self.estimator, optimum.x)))

    def _in_order(self, warm: Sequence[Fit]) -> Iterator[tuple[str, Fit]]:
        yield from (("warm", fit) for fit in warm[:1])
        yield "cold", self.fit_cold
        yield from (("warm", fit) for fit in warm[1:])
        yield from (("jittered", partial(self._fit_jittered, number)) for number in count())

    def _fit_jittered(self, number: int) -> Optimum:
        generator = self._streams.generator("starts", self.estimator.model.years[1], number)
        return self.estimator.cold(self.observed, jittered(self.estimator, generator, centre=self._centre))
