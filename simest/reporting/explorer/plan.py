"""How much of a closed loop the explorer can hold, and the words for what it leaves out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simest.reporting.closed_loop.objectives import goals_of
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import QUANTILES

MOST_BYTES = 7_100_000
"""Of the compressed numbers. As text, and with the chart library, they make a page of under 12 MB."""

_BATCHES = range(64, 15, -4)
_FEWEST_YEARS_FOR_TERMS = 6
_MOST_PAIRED = 60  # procedures
_STATISTIC_BYTES, _FINE_BYTES, _COARSE_BYTES = 9, 3.6, 2.2  # after compression, at most


class Term(NamedTuple):
    """A stretch of a closed loop, with its years counted from 0."""

    name: str
    start: int
    stop: int


@dataclass(frozen=True)
class Plan:
    """What the explorer holds."""

    loop: ReportedLoop
    groups: list[str]
    procedures: list[str]
    metrics: list[str]
    terms: list[Term]
    batches: int  # of replicates, whose errors tell how far two cells err together
    groups_by_year: int  # so many of the first groups have time series
    is_exact: bool  # each batch is one replicate, and no number is shortened

    @property
    def quantities(self) -> list[tuple[ReportedLoop, str]]:
        """Those that have time series, each with the results of its stock."""
        stocks = self.loop.stock_loops.values()
        return [(each, name) for each in stocks for name in ("depletion", each.yield_quantity, "ssb_ratio", "f_ratio")]

    @property
    def paired_groups(self) -> list[str]:
        """The first groups, whose paired errors are held as `differences.csv` gives them."""
        return self.groups[: max(len(self.loop.pools), 1)] if len(self.procedures) <= _MOST_PAIRED else []

    @property
    def size(self) -> float:
        """The bytes of the compressed numbers, at most."""
        number, batch = (_FINE_BYTES, 2) if self.is_exact else (_COARSE_BYTES, 1)
        years, spreads = self.loop.settings["years"], sum(not self.loop.is_chance(name) for name in self.metrics)
        of_a_term = len(self.metrics) * (_STATISTIC_BYTES + batch * self.batches) + spreads * len(QUANTILES) * number
        of_a_cell = len(self.terms) * of_a_term + len(self.worst_year_metrics) * years * _FINE_BYTES
        by_year = years * (len(self.quantities) * len(QUANTILES) + 4 * len(self.loop.stock_loops)) * number
        pairs = len(self.paired_groups) * len(self.metrics) * len(self.procedures) * _FINE_BYTES
        return len(self.procedures) * (len(self.groups) * of_a_cell + self.groups_by_year * by_year + pairs)

    @property
    def worst_year_metrics(self) -> list[str]:
        return [name for name in self.metrics if self.loop.pooling(name) == "worst_year"]

    def left_out(self) -> list[str]:
        """What a study that is too large for one page has lost, in sentences."""
        loop, lost = self.loop, []
        if len(self.procedures) < len(loop.procedures):
            lost.append(f"all but the first {len(self.procedures):,} of its {len(loop.procedures):,} procedures")
        if len(self.groups) < len(loop.groups):
            missing = f"{min(len(loop.groups) - len(self.groups), len(loop.models)):,} of its {len(loop.models):,}"
            lost.append(f"the separate results of {missing} operating models, so their weights cannot be changed")
        if self.groups_by_year < len(self.groups):
            lost.append(f"the time series and Kobe plots, except on {loop.group_in_words(self.groups[0])}"
                        + " and the other sets" * (self.groups_by_year > 1))  # fmt: skip
        if len(self.terms) < len(_terms(loop.settings["years"])):
            lost.append("the short, medium and long term")
        return [f"This study is too large for one page, which leaves out {each}." for each in lost]


def plan_for(loop: ReportedLoop, most_bytes: float = MOST_BYTES) -> Plan:
    """The fullest plan that fits."""
    for plan in _ever_smaller(loop):
        if plan.size <= most_bytes:
            break
    return plan


def _ever_smaller(loop: ReportedLoop) -> Iterator[Plan]:
    wanted = {*loop.own_metrics, *(goal.metric for goal in goals_of(loop))}
    metrics = [name for name in loop.metric_names if name in wanted or not loop.is_perceived(name)]
    count, terms = loop.info["replicates"], _terms(loop.settings["years"])
    plan = Plan(loop, loop.groups, loop.procedures, metrics, terms, count, len(loop.groups), is_exact=True)
    yield plan
    for batches in _BATCHES:
        yield (plan := replace(plan, batches=min(batches, count), is_exact=False))
    yield (plan := replace(plan, groups_by_year=max(len(loop.pools), 1)))
    yield (plan := replace(plan, terms=terms[:1]))
    while len(plan.groups) > 1:
        kept = len(loop.pools) if len(plan.groups) > len(loop.pools) > 0 else len(plan.groups) // 2
        yield (plan := replace(plan, groups=plan.groups[:kept], groups_by_year=min(kept, plan.groups_by_year)))
    while len(plan.procedures) > 1:
        yield (plan := replace(plan, procedures=plan.procedures[: len(plan.procedures) // 2]))


def _terms(years: int) -> list[Term]:
    """The whole period, and then its thirds, if each has two years or more."""
    whole = Term("whole period", 0, years)
    if years < _FEWEST_YEARS_FOR_TERMS:
        return [whole]
    ends = np.round(np.linspace(0, years, 4)).astype(int).tolist()
    return [whole, *map(Term, ("short term", "medium term", "long term"), ends, ends[1:])]
