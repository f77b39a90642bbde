"""Exceptional circumstances: the observations made since a study, against those that its replicates simulated."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simest.model.model import Model
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.observations.scalar import Measurement
from simest.observations.source import Source
from simest.population.calendar import Steps
from simest.streams import Streams
from simest.studies.records import Record
from simest.studies.replicates.closed_loop import ClosedLoopCell, MixedFisheryCell, cycle
from simest.studies.replicates.managed_stock import ManagedStockRun

Statistics = dict[tuple[str, int], float]
"""One number for each source and calendar year."""

COLUMNS = [
    "source",
    "year",
    "statistic",
    "observed",
    "lower",
    "median",
    "upper",
    "percentile",
    "outside",
    "rescaled_by",
]
_TAIL = 0.025  # of the predictions, on each side of their range


def simulated(
    cell: ClosedLoopCell | MixedFisheryCell, name: str | None, last_year: int, replicates: Sequence[int]
) -> list[Statistics | None]:
    """What some of a study's replicates observe of a stock, up to a year. One that ends in an error gives None."""
    stocks = cell.replicator().stocks
    position = [each.name for each in stocks].index(name)
    stock = stocks[position]
    years = stock.years[stock.years <= last_year].tolist()
    found: list[Statistics | None] = []
    for replicate in replicates:
        try:
            streams = Streams(cell.seed, replicate)
            runs = [ManagedStockRun(each, streams, Record(), None) for each in stocks]
            cycle(runs, years)
            found.append(statistics(runs[position].sampled().sources, stock.plan.steps, years))
        except (ValueError, ArithmeticError):
            found.append(None)
    return found


def statistics(sources: Mapping[str, Source], steps: Steps, years: Sequence[int]) -> Statistics:
    """A measurement's mean over the rows of a year, and a composition's mean bin, by their lower edges."""
    found = {}
    for name, source in sources.items():
        if not _is_checked(source):
            continue
        for year in years:
            rows = source.rows((steps.year_of(source.year) == year) & source.use)
            if len(rows.year) and np.isfinite(value := _statistic(rows)):
                found[name, year] = value
    return found


def against_predictions(
    updated: Model, studied: Model, predictions: Sequence[Statistics], weights: Sequence[float]
) -> pd.DataFrame:
    """A row for each source in each new year. An observation that no replicate made has no range."""
    years = updated.calendar_years[updated.calendar_years > studied.calendar_years[-1]].tolist()
    rows = []
    for (name, year), value in statistics(updated.data, updated.steps, years).items():
        source, factor = updated.data[name], _rescaling(updated.data[name], studied.data.get(name))
        row: dict[str, Any] = {"source": name, "year": year, "statistic": _name_of(source), "observed": value}
        draws = np.array([each.get((name, year), np.nan) for each in predictions])
        if np.isfinite(factor) and (is_drawn := np.isfinite(draws)).any():
            row |= dict(_placed(factor * value, draws[is_drawn], np.array(weights)[is_drawn]))
        rows.append(row | {"rescaled_by": factor})
    return pd.DataFrame(rows, columns=COLUMNS).astype({"outside": float})


def _is_checked(source: Source) -> bool:
    """Ages at length are not, since their mean depends on the lengths that were chosen for ageing."""
    is_at_length = np.isfinite(getattr(source, "from_length", np.nan)).any()
    return isinstance(source, Measurement) or (isinstance(source, Composition) and not is_at_length)


def _name_of(source: Source) -> str:
    return f"mean_{source.kind.removesuffix('_composition')}" if isinstance(source, Composition) else source.kind


@np.errstate(invalid="ignore")
def _statistic(rows: Source) -> float:
    if not isinstance(rows, Composition):
        return float(rows.value.mean())
    means = rows.value @ np.ravel(rows.cells()["bin"]) / rows.value.sum(1)
    return float(means @ rows.sample_size / rows.sample_size.sum())


def _rescaling(now: Source, then: Source | None) -> float:
    """What puts an index that has been standardised anew on the scale of the study, over the years that both have.

    Without any such year its scale is not known, and the factor is NaN.
    """
    if not (isinstance(now, Index) and isinstance(then, Index) and now.is_logged):
        return 1.0
    new, old = (
        pd.Series(np.log(each.value[kept]), each.year[kept]).groupby(level=0).mean()
        for each, kept in ((each, each.use & (each.value > 0)) for each in (now, then))
    )
    gaps = (old - new).dropna()
    return float(np.exp(gaps.mean())) if len(gaps) else np.nan


def _placed(observed: float, draws: np.ndarray, weights: np.ndarray) -> Iterator[tuple[str, float]]:
    levels = [_TAIL, 0.5, 1 - _TAIL]
    order = np.argsort(draws)
    shares = np.cumsum(weights[order]) / weights.sum()
    lower, median, upper = draws[order][np.searchsorted(shares, np.subtract(levels, 1e-12))].tolist()
    yield from (("observed", observed), ("lower", lower), ("median", median), ("upper", upper))
    yield "percentile", 100 * float(weights @ (draws < observed) / weights.sum())
    yield "outside", float(not lower <= observed <= upper)
