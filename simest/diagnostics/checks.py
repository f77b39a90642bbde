"""Every check that gives a number, on one data set."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simest.diagnostics.refits import Refit, Refits
from simest.diagnostics.residuals import runs_score
from simest.estimation.minimiser import Optimum
from simest.estimation.series import TimeSeries, series_of
from simest.model.settings import Observed
from simest.observations.mean_size import MeanSizeAtAge

Key = tuple[str, str]
"""A check, and the source or quantity that its statistic is of."""

SIDES = {"retrospective": 0, "hindcast": 1, "runs": -1, "spread": 0, "leave_one_out": 0, "production": 0}
"""The checks, each with the side of its statistic that speaks against the model, or 0 for both."""


def mohns_rho(peels: Sequence[np.ndarray], full: np.ndarray) -> float:
    """Mohn's rho: the mean relative difference of each peel's last estimate from the full fit's for that year."""
    return float(np.mean([peel[-1] / full[len(peel) - 1] - 1 for peel in peels])) if peels else np.nan


class Prediction(NamedTuple):
    """A hindcast of one observation, by a fit whose data end a year earlier and, naively, by the previous sample."""

    source: str
    year: int
    observed: float
    predicted: float
    naive: float


def mase(predictions: Sequence[Prediction]) -> float:
    """The mean absolute scaled error: the model's error over the naive prediction's (Hyndman and Koehler 2006)."""
    errors = np.abs([[each.predicted - each.observed, each.naive - each.observed] for each in predictions])
    of_the_model, of_the_naive = errors.sum(0)
    return float(of_the_model / of_the_naive) if of_the_naive else np.nan


class Checks:
    """The refits of one data set, made at once from its `optimum`, and the statistics that follow from them."""

    def __init__(self, refits: Refits, observed: Observed, optimum: Optimum) -> None:
        estimator = refits.estimator
        estimator.objective.load(observed)
        self.sources = {name: source.replace(value=observed[name]) for name, source in estimator.model.data.items()}
        self.full = Refit.at(estimator, optimum)
        every_series = {name: self._series(name, self.full) for name in self.sources}
        self.series = {name: series for name, series in every_series.items() if len(series.year)}
        self._predicted_sources = [
            name
            for name in self.series
            if name in refits.optional and not isinstance(self.sources[name], MeanSizeAtAge)
        ]
        self.retrospective = dict(refits.retrospective(observed, optimum))
        self.hindcasts = dict(refits.hindcasts(observed, optimum))
        self.left_out = dict(refits.leaving_out(observed, optimum))
        self.production = refits.production(observed, optimum)

    def statistics(self) -> dict[Key, float]:
        """The statistic of each diagnostic, apart from those that these data cannot give."""
        return {key: float(value) for key, value in self._statistics() if np.isfinite(value)}

    def predictions(self) -> Iterator[Prediction]:
        for name in self._predicted_sources:
            for last_seen, refit in self.hindcasts.items():
                if not refit.failure:
                    yield from self._predictions_after(last_seen, name, refit)

    def _predictions_after(self, last_seen: int, name: str, hindcast: Refit) -> Iterator[Prediction]:
        year, observed, predicted, _ = self._series(name, hindcast)
        if len(earlier := observed[year <= last_seen]):
            for row in np.flatnonzero(year == last_seen + 1):
                yield Prediction(name, last_seen + 1, observed[row], predicted[row], naive=earlier[-1])

    def _statistics(self) -> Iterator[tuple[Key, float]]:
        ssb, peels = self.full.ssb, [refit.ssb for refit in self.retrospective.values() if not refit.failure]
        yield ("retrospective", "ssb"), mohns_rho(peels, ssb)
        predictions = list(self.predictions())
        for name in dict.fromkeys(each.source for each in predictions):
            yield ("hindcast", name), mase([each for each in predictions if each.source == name])
        for name, series in self.series.items():
            yield ("runs", name), runs_score(series.residuals)
            yield ("spread", name), np.sqrt(np.mean(series.residuals**2))
        reduced = {("leave_one_out", name): refit for name, refit in self.left_out.items()}
        for key, refit in {**reduced, ("production", "ssb"): self.production}.items():
            if not refit.failure:
                yield key, refit.ssb[-1] / ssb[-1] - 1

    def _series(self, name: str, refit: Refit) -> TimeSeries:
        return series_of(self.sources[name], refit.expected[name])
