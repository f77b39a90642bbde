"""What a closed loop's summary does not hold, worked out from its stored replicates."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simest.errors import InputError
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.fleet_catches import STACKED
from simest.reporting.study import QUANTILES, Cell
from simest.reporting.wording import Measured
from simest.studies.records import Chunk
from simest.studies.summaries import statistics
from simest.studies.summaries.metrics import KobeGreen, Level, Metric, Paths, kobe_quadrants
from simest.studies.summaries.sample import Sample

_ROUNDING = 1e-6


class Outcomes(NamedTuple):
    """How the replicates of one cell are spread."""

    spreads: dict[str, np.ndarray]  # the `QUANTILES` of each metric that has a spread
    quadrants: np.ndarray  # (quadrant, year)
    fleet_catches: pd.DataFrame  # the mean by year, for each fleet and each quantity of `STACKED`
    fleet_means: dict[tuple[str, str], Measured]  # the same over all the years


class Replicates:
    """The stored replicates of a closed loop, read one cell at a time."""

    def __init__(self, loop: ReportedLoop) -> None:
        self.loop = loop
        self._outcomes: dict[Cell, Outcomes] = {}
        self._fleets: dict[str, list[str]] = {}

    def sample(self, cell: Cell, by_fleet: bool = False) -> Sample:
        """The replicates of a cell, which must have results. Fleets are read only if asked for, or measured."""
        group, procedure = cell
        weights = self.loop.weights(group)
        totals_only = not (by_fleet or any(metric.fleet or metric.area for metric in self.built_in.values()))
        return Sample((self._chunks((model, procedure), totals_only) for model in weights), list(weights.values()))

    def fleets(self, group: str) -> list[str]:
        """The fleets that all the models of a group have. There are none if any replicate was stored without them."""
        if group not in self._fleets:
            cells = itertools.product(self.loop.members(group), self.loop.procedures)
            files = [chunks for cell in cells if (chunks := self.loop.chunks_of(cell))]
            is_stored = all(file.has("by_fleet") for chunks in files for file in chunks)
            tables = filter(None, (chunks[0].read().table("by_fleet") for chunks in files if is_stored))
            names = [table["fleet"].unique().to_pylist() for table in tables]
            self._fleets[group] = [name for first in names[:1] for name in first if all(name in each for each in names)]
        return self._fleets[group]

    def metrics(self, cell: Cell, sample: Sample, names: list[str]) -> dict[str, Metric]:
        """Those of the metrics that can be computed again, as is shown by their giving the summary's value."""
        return {
            name: metric
            for name in names
            if (metric := self.built_in.get(name))
            and np.isfinite(stored := self.loop.metric(cell, name).value)
            and np.isclose(sample.evaluate(metric).value, stored, rtol=_ROUNDING)
        }

    def outcomes(self, cell: Cell) -> Outcomes:
        if cell not in self._outcomes:
            fleets = self.fleets(cell[0]) if len(self.loop.stock_loops) == 1 else []
            sample = self.sample(cell, by_fleet=len(fleets) > 1)
            metrics = self.metrics(cell, sample, [name for name in self.built_in if not self.loop.is_chance(name)])
            spreads = {name: spread(sample, metric) for name, metric in metrics.items()}
            quadrants = quadrant_shares(sample, next(iter(self.loop.stock_loops)))
            self._outcomes[cell] = Outcomes(spreads, quadrants, *_by_fleet(sample, fleets))
        return self._outcomes[cell]

    @cached_property
    def built_in(self) -> dict[str, Metric]:
        """The metrics that are simest's own. Reading results runs no code of the user's."""
        found = {}
        for name, definition in self.loop.info["metrics"].items():
            metric_class = Metric.kinds.get(definition["kind"])
            if metric_class and metric_class.__module__.startswith("simest."):
                try:
                    found[name] = Metric.read(definition)
                except InputError:  # a user's own class had taken the kind
                    continue
        return found

    def _chunks(self, cell: Cell, totals_only: bool) -> Iterator[Chunk]:
        return (replace(file, totals_only=totals_only).read().chunk() for file in self.loop.chunks_of(cell))


def spread(sample: Sample, metric: Metric) -> np.ndarray:
    """The `QUANTILES` of a metric over the replicates."""
    values = sample.paths(metric).each(metric.per_replicate)
    return np.array([each.value for each in statistics.quantiles(values, sample.weights, QUANTILES.values())])


def quadrant_shares(sample: Sample, stock: str | None = None) -> np.ndarray:
    """The chance of each quadrant of the Kobe plot, with the axes (quadrant, year)."""
    paths = sample.paths(KobeGreen(stock=stock))
    totals = np.sum([part.weights @ kobe_quadrants(part["ssb_ratio"], part["f_ratio"]) for part in paths.parts], axis=0)
    return totals / np.where(totals.any(axis=0), totals.sum(axis=0), np.nan)


def _by_fleet(sample: Sample, fleets: list[str]) -> tuple[pd.DataFrame, dict[tuple[str, str], Measured]]:
    by_year, means = {}, {}
    for fleet, quantity in itertools.product(fleets if len(fleets) > 1 else (), STACKED):
        level = Level.model_validate({"kind": "level", "quantity": quantity, "fleet": fleet})
        statistic = sample.evaluate(level)
        means[fleet, quantity] = Measured(statistic.value, sample.error(statistic))
        by_year[fleet, quantity] = _yearly_mean(sample.paths(level), quantity)
    return pd.DataFrame(by_year), means


def _yearly_mean(paths: Paths, quantity: str) -> pd.Series:
    """The weighted mean of the replicates that finished."""
    totals = sum(part.weights @ np.nan_to_num(part[quantity]) for part in paths.parts)
    shares = sum(part.weights @ np.isfinite(part[quantity]) for part in paths.parts)
    return pd.Series(totals / np.where(shares, shares, np.nan), paths.years)
