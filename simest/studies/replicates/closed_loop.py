"""One replicate of a closed loop: observe, assess, advise, implement, advance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.management.fishery import settle
from simest.management.refitting import WarmStart
from simest.streams import Streams
from simest.studies.records import AnyRow, Keep, Record
from simest.studies.replicates.breakdown import add_profits
from simest.studies.replicates.managed_stock import ManagedStock, ManagedStockRun, PreparedStock, future_years

__all__ = ["ClosedLoop", "ClosedLoopCell", "MixedFisheryCell", "cycle", "future_years"]


@dataclass(frozen=True)
class ClosedLoopCell(PreparedStock):
    """One cell of a closed loop: a conditioned operating model paired with a management procedure."""

    @property
    def stocks(self) -> Mapping[None, Self]:
        """The only stock, which has no name."""
        return {None: self}

    def with_pilot(self) -> Self:
        """Fit the real data from the estimation model's starting values, for each first assessment to start at."""
        refitter = self.replicator().stocks[0].refitter if self.estimation else None
        if not refitter:
            return self
        model = refitter.model_in(int(future_years(self.conditioned.model, 1)[0]))
        estimator = Estimator(model)
        estimate = Estimate(estimator, fit_in_full(estimator, model.observed), None)
        return replace(self, pilot=WarmStart.at(estimate) if estimate.converged else None)

    def replicator(self) -> "ClosedLoop":
        return ClosedLoop(self)


@dataclass(frozen=True)
class MixedFisheryCell:
    """One cell of a closed loop with several stocks."""

    stocks: Mapping[str, ClosedLoopCell]
    seed: int

    def replicator(self) -> "ClosedLoop":
        return ClosedLoop(self)


class ClosedLoop:
    """The traced models of a cell, which all its replicates share."""

    def __init__(self, cell: ClosedLoopCell | MixedFisheryCell) -> None:
        self.cell = cell
        self.stocks = [ManagedStock(name, each) for name, each in cell.stocks.items()]
        self.rows: list[AnyRow] = [row for stock in self.stocks for row in stock.rows]

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None:
        streams = Streams(self.cell.seed, replicate)
        stocks = [ManagedStockRun(stock, streams, record, keep) for stock in self.stocks]
        cycle(stocks, self.stocks[0].years.tolist())
        by_fleet = [stock.by_fleet() for stock in stocks]
        if "profit" in self.stocks[0].breakdown.totals:
            add_profits([(stock.fleets, found) for stock, found in zip(self.stocks, by_fleet, strict=True)])
        record.values = np.concatenate([stock.values(found) for stock, found in zip(stocks, by_fleet, strict=True)])


def cycle(stocks: Sequence[ManagedStockRun], years: Sequence[int]) -> None:
    """Take the stocks of one replicate through some years."""
    for year in years:
        harvests = []
        for stock in stocks:
            data = stock.observe()
            stock.assess(year, data)
            stock.management.advise(year, data)
            harvests.append(stock.implement(year))
        settle(harvests)
        for stock in stocks:
            stock.advance(year)
