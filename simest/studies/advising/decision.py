"""The first decision of a closed loop, with each step that leads to it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simest.errors import InputError
from simest.estimation.fitting import Estimate
from simest.estimation.tables import FitTables
from simest.management.plan import landing_fleets
from simest.management.rules import ConstantF
from simest.management.status import STATUS_QUANTITIES
from simest.model.settings import Observed
from simest.streams import Streams
from simest.studies.records import Record
from simest.studies.replicates.closed_loop import ClosedLoopCell, cycle
from simest.studies.replicates.managed_stock import ManagedStock, ManagedStockRun

Step = tuple[int, str | None, str, float]
"""A row of advice.csv: year, fleet, quantity, value."""

_OF_THE_STOCK, _OF_THE_QUOTA = ("ssb", "biomass", "depletion", "ssb_ratio"), ("f", "f_ratio", "catch", "landings")
_RECENT = 10  # observations of an index that are listed


class FirstDecision:
    """Constructing it runs the loop as far as the year of its first advice, with no assessment but the first.

    `last_quota` is the quota that is in force until then, in place of the last catch.
    """

    def __init__(self, cell: ClosedLoopCell, last_quota: float | None) -> None:
        self.procedure, years = cell.procedure, cell.procedure.management_lag + 1
        once = cell.procedure.replace(assessment=cell.procedure.assessment.replace(every=years))
        at_medians = replace(cell.conditioned, settings=cell.conditioned.settings.replace(draw={}, depletion=None))
        self._stock = ManagedStock(None, replace(cell, conditioned=at_medians, procedure=once, years=years))
        self._record = Record()
        self.made_in, self.year = int(self._stock.years[0]), int(self._stock.years[-1])
        self.timeseries = pd.DataFrame(columns=["year", "quantity", "value", "se"])
        """That of the assessment's fit, if it made one."""
        self._run = run = ManagedStockRun(self._stock, Streams(cell.seed, 0), self._record, self._keep)
        if last_quota is not None:
            run.management.start_from(last_quota)
        try:
            cycle([run], self._stock.years[:1].tolist())
            assert run.management.evidence
            self._evidence = run.management.evidence
            cycle([run], self._stock.years[1:].tolist())
        except ValueError as error:
            raise error if isinstance(error, InputError) else InputError(f"there is no advice: {error}") from None
        self._decision = run.management.decisions[self.year]

    @property
    def quota(self) -> float | None:
        """None for a procedure that manages the fleets without one."""
        return None if self._decision.advice.quota is None else self._decision.quota

    @property
    def failure(self) -> str | None:
        """Why the assessment failed, if it did."""
        failed = (event for event in self._record.events if event.outcome != "converged")
        return next((event.message or event.outcome for event in failed), None)

    def table(self) -> pd.DataFrame:
        steps = [*self._indices(), *self._from_status_to_quota(), *self._by_fleet()]
        table = pd.DataFrame(steps, columns=["year", "fleet", "quantity", "value"])
        return table.astype({"value": float}).dropna(subset="value")

    def _keep(self, year: int, estimate: Estimate, observed: Observed, stock: str | None = None) -> None:
        self.timeseries = FitTables(estimate, observed).timeseries()

    def _indices(self) -> Iterator[Step]:
        for name in dict.fromkeys(self._stock.procedure.indices):
            years, values = self._evidence.data.index(name)
            for year, value in zip(years[-_RECENT:].tolist(), values[-_RECENT:].tolist(), strict=True):
                yield year, None, f"index.{name}", value

    def _from_status_to_quota(self) -> Iterator[Step]:
        status, rule, decision = self._evidence.assessed, self.procedure.rule, self._decision
        described = dict(zip(STATUS_QUANTITIES, status.describe(decision.quota), strict=True)) if status else {}
        values: dict[str, Any] = {name: described.get(name) for name in _OF_THE_STOCK}
        if status and isinstance(rule, ConstantF):
            full_f = rule.multiplier * status.reference(rule.f).f
            values |= {"full_f": full_f, "catch_at_full_f": status.catch_at(full_f)}
        values |= {"advice": decision.advice.quota, "quota": self.quota}
        values |= {"shared_quota": decision.shared} if decision.deductions is not None else {}
        values |= {name: described.get(name) for name in _OF_THE_QUOTA}
        yield self.year - 1, None, "last_quota", self._evidence.last_quota
        yield from ((self.year, None, name, np.nan if value is None else value) for name, value in values.items())
        if status:
            yield self.year + 1, None, "ssb", status.after(decision.quota).ssb

    def _by_fleet(self) -> Iterator[Step]:
        """Each fleet's part of the quota, as the fitted stock would give it, and its numeric measures."""
        model = self._stock.fleets.model
        quotas = dict(zip(model.fleets, self._run.by_fleet()["quota"][-1].tolist(), strict=True))
        measures = self._decision.measures.of_each_fleet(model)
        for fleet in landing_fleets(model):
            yield self.year, fleet, "quota", quotas[fleet]
            for key, value in vars(measures[fleet]).items():
                if isinstance(value, int | float):
                    yield self.year, fleet, f"measure.{key}", value
