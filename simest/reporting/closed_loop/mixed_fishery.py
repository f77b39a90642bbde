"""What a closed loop of several stocks found about them all together: the choke stocks, and the sums over stocks."""

from typing import Any, TypeGuard

from simest.reporting.blocks import Section, Table
from simest.reporting.closed_loop.performance import ReportedLoop, meaning_of
from simest.reporting.study import measured_by
from simest.reporting.wording import Measured, known, listed, percent, rest_in_tables
from simest.studies.records import ALL_STOCKS
from simest.studies.results import StudyResult

_MOST_PROCEDURES = 6


def has_several_stocks(result: object) -> TypeGuard[StudyResult]:
    return isinstance(result, StudyResult) and "stocks" in result.info


class ReportedFishery:
    """The stored results of a mixed fishery, as a closed loop for each stock."""

    def __init__(self, result: StudyResult) -> None:
        self.result = result
        self.loops = {name: ReportedLoop(result.of_stock(name)) for name in result.info["stocks"]}
        self.first = next(iter(self.loops.values()))
        self.group = self.first.groups[0]
        metrics = (each for loop in self.loops.values() for each in loop.info["metrics"].items())
        self.fleets = list(dict.fromkeys(each["fleet"] for name, each in metrics if name == _choke_metric(each)))
        """Those that fish more than one stock."""

    def chokes(self, procedure: str, fleet: str) -> dict[str, Measured]:
        """The share of years in which each stock is the first whose quota a fleet fills."""
        return {name: loop.metric((self.group, procedure), f"choke_{fleet}") for name, loop in self.loops.items()}

    def sums(self) -> dict[tuple[str, ...], Measured]:
        """The metrics that add up the stocks, by procedure and name."""
        summary = self.result.summary
        rows = summary[(summary["stock"] == ALL_STOCKS) & (summary["operating_model"] == self.group)]
        return measured_by(rows, ["procedure", "metric"])


def findings(fishery: ReportedFishery) -> list[str]:
    procedures, info = fishery.first.procedures, fishery.result.info
    sentences = [
        f"A mixed fishery on {listed(fishery.loops)}. A fleet's choke stock is the first whose quota it fills."
    ]
    sentences += [_chokes_under(fishery, name) for name in procedures[:_MOST_PROCEDURES]]
    sentences += rest_in_tables(len(procedures), _MOST_PROCEDURES, "procedure")
    for name, found in (info["tunings"] | info["searches"]).items():
        if not any(name in loop.info["tunings"] | loop.info["searches"] for loop in fishery.loops.values()):
            values = found.get("values") or {found["setting"]: found["value"]}
            ran_at = listed(f"{setting} = {value:.4g}" for setting, value in values.items())
            sentences.append(f"{fishery.first.label(name)} ran at {ran_at}; summary.json has the trials.")
    return sentences + _objectives(fishery)


def section(fishery: ReportedFishery) -> Section:
    return Section("The stocks together", findings(fishery), tables=[_choke_table(fishery), _sum_table(fishery)])


def _choke_metric(definition: dict[str, Any]) -> str:
    return f"choke_{definition.get('fleet')}"


def _chokes_under(fishery: ReportedFishery, procedure: str) -> str:
    clauses = []
    for fleet in fishery.fleets:
        shares = {name: each.value for name, each in fishery.chokes(procedure, fleet).items() if known(each.value)}
        if any(shares.values()):
            stock = max(shares, key=shares.__getitem__)
            clauses.append(f"{stock} for {fleet} ({percent(shares[stock])} of years)")
    found = f"the usual choke stock is {listed(clauses)}" if clauses else "no fleet was found to have a choke stock"
    return f"{fishery.first.label(procedure)}: {found}."


def _objectives(fishery: ReportedFishery) -> list[str]:
    """Of each objective on a sum over the stocks, the procedures whose whole Monte Carlo interval meets it."""
    sums, sentences = fishery.sums(), []
    for metric, ends in fishery.result.info["provenance"]["settings"].get("objectives", {}).items():
        intervals = {procedure: each.interval for (procedure, name), each in sums.items() if name == metric}
        least, most = ends.get("at_least", -float("inf")), ends.get("at_most", float("inf"))
        met = [fishery.first.label(name) for name, (low, high) in intervals.items() if least <= low and high <= most]
        if intervals:
            sentences.append(f"The objective on {metric} is clearly met by {listed(met) if met else 'no procedure'}.")
    return sentences


def _choke_table(fishery: ReportedFishery) -> Table:
    loop = fishery.first
    rows = [
        (loop.label(procedure), fleet, *(each.as_percent() for each in fishery.chokes(procedure, fleet).values()))
        for procedure in loop.procedures
        for fleet in fishery.fleets
    ]
    caption = (
        "The share of years in which each stock's quota is the first that the fleet fills. A fleet that is managed by "
        "effort, or that fills no quota, has no choke stock. ± is the Monte Carlo error."
    )
    title = loop.title("Choke stocks", fishery.group)
    return Table(title, ("Procedure", "Fleet", *fishery.loops), rows, caption, word_columns=2)


def _sum_table(fishery: ReportedFishery) -> Table:
    loop, sums, definitions = fishery.first, fishery.sums(), fishery.result.info["metrics"]
    rows = [
        (name, meaning_of(name, each), *(sums.get((p, name), Measured()).as_number() for p in loop.procedures))
        for name, each in definitions.items()
        if each.get("stock") == ALL_STOCKS
    ]
    columns = ("Metric", "Meaning", *map(loop.label, loop.procedures))
    return Table(loop.title("Sums over the stocks", fishery.group), columns, rows, word_columns=2)
