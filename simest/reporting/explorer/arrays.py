"""The numbers that the explorer holds: summaries of each cell, from which it can weight the operating models anew."""

import numpy as np
import pandas as pd

from simest.reporting.closed_loop.objectives import distinct_futures
from simest.reporting.closed_loop.replicates import Replicates, quadrant_shares, spread
from simest.reporting.explorer.plan import Plan
from simest.reporting.study import QUANTILES, Cell
from simest.studies.summaries import statistics
from simest.studies.summaries.metrics import Metric, Risk
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.statistics import Statistic

_COARSE = "spread", "series", "quadrants"
_COARSE_BITS = 10  # of the mantissa, which keep three digits


class Arrays:
    """The arrays of the explorer. The first two axes of each are the group and the procedure.

    A cell's `batches` are the contributions of batches of its replicates to its Monte Carlo error, on any scale. Cells
    share their random draws, so these give the error of any weighted sum or difference of cells.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.loop = plan, plan.loop
        cells, years = (len(plan.groups), len(plan.procedures)), plan.loop.settings["years"]
        each, by_year = (*cells, len(plan.metrics), len(plan.terms)), (plan.groups_by_year, len(plan.procedures))
        shapes = {
            "replicates": cells,
            "futures": cells,  # the independent replicates that finished
            "failed": cells,  # the share that did not
            "value": each,
            "error": each,
            "least": each,  # the floor of the error, for when the replicates happen to agree
            "known": each,  # the share of the replicates that have a value
            "worst_error": each,  # of a chance whose event happened in all the replicates that failed
            "spread": (*each, len(QUANTILES)),
            "yearly": (*cells, len(plan.worst_year_metrics), years),
            "series": (*by_year, len(plan.quantities), len(QUANTILES), years),
            "quadrants": (*by_year, len(self.loop.stock_loops), 4, years),
            "paired_error": (len(plan.paired_groups), *cells[1:] * 2, len(plan.metrics)),
        }
        self.named: dict[str, np.ndarray] = {name: np.full(shape, np.nan, np.float32) for name, shape in shapes.items()}
        self.named["batches"] = np.zeros((*each, plan.batches), np.int16 if plan.is_exact else np.int8)

    def fill(self, replicates: Replicates) -> None:
        plan = self.plan
        for place in np.ndindex(self.named["futures"].shape):
            cell = plan.groups[place[0]], plan.procedures[place[1]]
            if self.loop.has_results(cell):
                self._add_replicates(place, cell, replicates)
                self._add_summary(place, cell)
        for position, group in enumerate(plan.paired_groups):
            self._add_pairs(position, group)

    def shortened(self) -> dict[str, np.ndarray]:
        """The arrays, with fewer digits in those that are only drawn, unless the plan is exact."""
        if self.plan.is_exact:
            return self.named
        return self.named | {name: _with_fewer_bits(self.named[name]) for name in _COARSE}

    def _add_summary(self, place: tuple[int, ...], cell: Cell) -> None:
        """Copy what `summary.csv` has, so that the explorer shows those very numbers."""
        loop, named = self.loop, self.named
        named["replicates"][place], named["futures"][place] = loop.replicates(cell), distinct_futures(loop, cell)
        for position, name in enumerate(self.plan.metrics):
            whole = (*place, position, 0)
            named["value"][whole], named["error"][whole] = loop.metric(cell, name)
            if ends := loop.range_with_failures(cell, name):
                named["worst_error"][whole] = ends[1].error
        if place[0] < self.plan.groups_by_year:
            for position, (stock, quantity) in enumerate(self.plan.quantities):
                named["series"][place][position] = stock.spread(cell, quantity).reindex(loop.years(cell[0])).T

    def _add_replicates(self, place: tuple[int, ...], cell: Cell, replicates: Replicates) -> None:
        plan, sample, years = self.plan, replicates.sample(cell), self.loop.years(cell[0])
        self.named["failed"][place] = sample.weights @ sample.failed
        if place[0] < plan.groups_by_year:
            self.named["quadrants"][place] = [quadrant_shares(sample, stock) for stock in self.loop.stock_loops]
        for name, metric in replicates.metrics(cell, sample, plan.metrics).items():
            for position, term in enumerate(plan.terms[:1] if metric.years else plan.terms):
                in_term = metric.replace(years=metric.years or (years[term.start], years[term.stop - 1]))
                self._add_statistic((*place, plan.metrics.index(name), position), sample, in_term)
            if isinstance(metric, Risk) and name in plan.worst_year_metrics:
                self._add_yearly_chances((*place, plan.worst_year_metrics.index(name)), sample, metric, years)

    def _add_yearly_chances(self, place: tuple[int, ...], sample: Sample, risk: Risk, years: range) -> None:
        paths = sample.paths(risk)
        below = paths.each(lambda part: risk.below(part).astype(np.float16))
        chances = [statistics.mean(year.astype(float), sample.weights).value for year in below.T]
        self.named["yearly"][place][paths.years - years[0]] = chances

    def _add_statistic(self, place: tuple[int, ...], sample: Sample, metric: Metric) -> None:
        named, statistic = self.named, sample.evaluate(metric)
        if not np.isfinite(statistic.value):
            return
        error, least = sample.error(statistic), sample.least_error(statistic)
        named["value"][place], named["error"][place], named["least"][place] = statistic.value, error, least
        named["known"][place] = 1 if statistic.known is None else sample.weights @ statistic.known
        if error != least:
            named["batches"][place] = self._batches(sample, statistic)
        if not metric.is_chance:
            named["spread"][place] = spread(sample, metric)
        elif named["failed"][place[:2]]:
            highest = statistics.range_of_chance(statistic, sample.failed, sample.weights)[1]
            named["worst_error"][place] = sample.error(highest)

    def _batches(self, sample: Sample, statistic: Statistic) -> np.ndarray:
        count = self.plan.batches
        totals = np.bincount(sample.replicates % count, statistic.contributions, count)
        return np.round(totals * np.iinfo(self.named["batches"].dtype).max / (np.abs(totals).max() or 1))

    def _add_pairs(self, position: int, group: str) -> None:
        procedures, errors = pd.Index(self.plan.procedures), self.named["paired_error"][position]
        for metric, name in enumerate(self.plan.metrics):
            rows = self.loop.paired(group, name)
            rows = rows[rows["procedure"].isin(procedures)]
            one, other = procedures.get_indexer(rows["procedure"]), procedures.get_indexer(rows["baseline"])
            errors[one, other, metric] = errors[other, one, metric] = rows["mc_se"].to_numpy(float)


def _with_fewer_bits(values: np.ndarray) -> np.ndarray:
    """The values rounded so that their last bits are 0, which compress to nothing."""
    mantissa, exponent = np.frexp(values)
    scale = 2 ** (_COARSE_BITS + 1)
    return np.ldexp(np.round(mantissa * scale) / scale, exponent)
