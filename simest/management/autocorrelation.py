"""Observation errors that come in runs."""

from collections.abc import Iterable

import numpy as np
from pydantic import Field

from simest import ar1
from simest.errors import InputError
from simest.management.sampling import Sampling
from simest.observations.index import Index
from simest.observations.scalar import ScalarSource
from simest.observations.source import Predicted, Source
from simest.streams import Streams


class AutocorrelatedSampling(Sampling, extension=True):
    """With `autocorrelation`, a source's errors follow a first-order autoregression, and keep their overall sd.

    In a closed loop they go on from the last residual of the operating model's fit.
    """

    autocorrelation: float = Field(
        0, gt=-1, lt=1, description="of an index's error with the next year's, unknown to the assessment"
    )

    def check_suits(self, source: Source) -> None:
        super().check_suits(source)
        if not isinstance(source, ScalarSource):
            raise InputError(f"does not apply to data of kind '{source.kind}'", place="autocorrelation")
        walks = isinstance(source, Index) and source.q_walks
        if walks or source.own_likelihood or getattr(source, "degrees_of_freedom", None):
            cause = "needs errors that are otherwise independent, and lognormal or normal"
            raise InputError(cause, place="autocorrelation")
        if getattr(source, "exact", False):
            raise InputError("has no effect on exact catches", place="autocorrelation")

    def streams_of(
        self, source: Source, process: str, streams: Streams, first_year: int, fitted: Predicted | None = None
    ) -> Streams:
        residuals = source.residuals(fitted)["residual"] if fitted else np.full(len(source.year), np.nan)
        known = np.flatnonzero(source.use & np.isfinite(residuals))
        if not len(known):
            return _AutocorrelatedStreams(streams, process, self.autocorrelation, first_year, None)
        last = known[source.year[known].argmax()]
        standardised = float(residuals[last] * np.sqrt(source.precision))
        return _AutocorrelatedStreams(streams, process, self.autocorrelation, int(source.year[last]) + 1, standardised)


class _AutocorrelatedStreams(Streams):
    """Streams in which one process's normal draws are an autoregression, whose innovations are the usual draws.

    It runs through every year from `first_year`, sampled or not. `before` is its value in the year before, if known.
    A year's second row, such as that of another season, belongs to a second series.
    """

    def __init__(self, streams: Streams, process: str, rho: float, first_year: int, before: float | None) -> None:
        super().__init__(streams.seed, streams.replicate)
        self._process, self._rho, self._first_year, self._before = process, rho, first_year, before
        self._drawn: dict[int, list[float]] = {}

    def normal(self, process: str, years: Iterable[int]) -> np.ndarray:
        if process != self._process:
            return super().normal(process, years)
        listed = list(map(int, years))
        return np.array([self._value(year, listed[:row].count(year)) for row, year in enumerate(listed)])

    def _value(self, year: int, repeat: int) -> float:
        series = self._drawn.setdefault(repeat, [])
        while (following := self._first_year + len(series)) <= year:
            innovation = self.generator(self._process, following, repeat).standard_normal()
            series.append(ar1.next_value(series[-1] if series else self._before, innovation, self._rho))
        return series[year - self._first_year]
