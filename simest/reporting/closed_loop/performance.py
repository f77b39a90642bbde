"""A closed loop's performance metrics: their values, and what each one means."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simest.reporting.quantities import axis_unit_of, name_of, ssb_level, unit_of
from simest.reporting.study import QUANTILES, Cell, ReportedStudy, measured_by
from simest.reporting.wording import Measured, number, percent, titled
from simest.studies.records import RANGE

_CHANCES = ("risk", "closures", "not_overfishing", "kobe_green", "rebuilt")
_SHORT_NAMES = {"risk_1": "Risk", "aav_ratio_of_sums": "Variation in catch"}
_RISKS = {1: "the mean yearly chance", 2: "the chance in at least one year", 3: "the largest yearly chance"}


class ReportedLoop(ReportedStudy):
    """The stored results of a closed loop, with the value, meaning and unit of each metric.

    A scenario may redefine a standard metric, so meanings and units follow from the stored definitions.
    """

    def metric(self, cell: Cell, name: str) -> Measured:
        return self._metrics.get((*cell, name), Measured())

    def range_with_failures(self, cell: Cell, name: str) -> tuple[Measured, Measured] | None:
        """A chance at its lowest and its highest, whatever happened in the replicates that failed, if any did."""
        lowest, highest = (self._metrics.get((*cell, name + suffix)) for suffix in RANGE)
        return (lowest, highest) if lowest and highest else None

    def spread(self, cell: Cell, quantity: str) -> pd.DataFrame:
        """Quantiles of the truth over replicates, by year."""
        by_year = self._yearly_rows(cell, quantity).pivot(index="year", columns="metric", values="value")
        return by_year.reindex(columns=list(QUANTILES))

    def highest(self, model: str, quantity: str) -> float:
        """The largest 95th percentile of a quantity, over all procedures and years on one operating model."""
        summary = self.result.summary
        chosen = (
            (summary["operating_model"] == model) & (summary["quantity"] == quantity) & (summary["metric"] == "q95")
        )
        return float(summary.loc[chosen, "value"].max())

    @cached_property
    def yield_quantity(self) -> str:
        """The quantity that stands for yield: the catch, or landings where discards make the two differ."""
        cells = [cell for cell in self.cells if (*cell, "mean_landings") in self._metrics]
        catch = [self.metric(cell, "mean_catch").value for cell in cells]
        landings = [self.metric(cell, "mean_landings").value for cell in cells]
        return "catch" if np.allclose(catch, landings) else "landings"

    @property
    def yield_metric(self) -> str:
        return f"mean_{self.yield_quantity}"

    @property
    def headlines(self) -> dict[str, str]:
        """The metrics of yield, depletion and risk, each with the word for it in a sentence."""
        return {self.yield_metric: self.yield_quantity, "mean_depletion": "depletion", "risk_1": "risk"}

    @property
    def depletion_limit(self) -> float | None:
        risk = self._definition("risk_1")
        return risk.get("limit") if risk.get("relative_to") == "unfished" else None

    def short_name(self, name: str) -> str:
        return _SHORT_NAMES.get(name) or name.replace("_", " ").capitalize()

    def is_share(self, name: str) -> bool:
        return self.is_chance(name) or self._definition(name)["kind"] == "aav"

    def is_chance(self, name: str) -> bool:
        return self._definition(name)["kind"] in _CHANCES

    def as_text(self, name: str, value: float) -> str:
        """Format a value that a metric might have, such as a target."""
        return percent(value) if self.is_share(name) else number(value)

    def unit(self, group: str, name: str) -> str:
        definition = self._definition(name)
        if definition["kind"] == "level":
            return unit_of(definition["quantity"], self.units(group))
        return "years" if definition["kind"] == "years_to_rebuild" else ""

    def axis_unit(self, group: str, name: str) -> str:
        definition = self._definition(name)
        if definition["kind"] == "level":
            return axis_unit_of(definition["quantity"], self.units(group))
        return "%" if self.is_share(name) else self.unit(group, name)

    def axis_label(self, group: str, name: str) -> str:
        return titled(self.short_name(name), self.axis_unit(group, name))

    def written(self, cell: Cell, name: str) -> str:
        """The metric's value and its Monte Carlo error, and the range that any failed replicates leave open."""
        value = self.metric(cell, name)
        if ends := self.range_with_failures(cell, name):
            lowest, highest = (percent(each.value) for each in ends)
            return f"{value.as_percent()} ({lowest} to {highest} with the failed replicates at best and at worst)"
        return value.as_percent() if self.is_share(name) else value.as_number()

    def meaning(self, name: str) -> str:
        definition = self._definition(name)
        window = " in {} to {}".format(*definition["years"]) if definition.get("years") else ""
        return _meaning(name, definition) + window + (" (as assessed)" if definition["status"] == "perceived" else "")

    def _definition(self, name: str) -> dict[str, Any]:
        return self.info["metrics"][name]

    @cached_property
    def _metrics(self) -> dict[tuple[str, ...], Measured]:
        summary = self.result.summary
        return measured_by(summary[summary["year"].isna()], ["operating_model", "procedure", "metric"])


def _meaning(name: str, metric: dict[str, Any]) -> str:
    quantity = name_of(metric.get("quantity", ""))
    quantity = quantity if "/" in quantity else quantity.lower()  # a ratio, as F / Fmsy, keeps its capitals
    at = "the proxy for {}msy" if metric.get("relative_to") == "proxy" else "{}msy"
    match metric["kind"]:
        case "level":
            average = "the median over replicates of " if metric["average"] == "median" else ""
            return f"{average}mean {quantity}"
        case "aav":
            formula = "Σ|ΔC| / ΣC" if metric["definition"] == "ratio_of_sums" else "the mean of |ΔC| / C"
            return f"the yearly variation in {quantity} ({formula})"
        case "closures":
            return "the share of years with a quota of 0"
        case "risk":
            return f"{_RISKS[metric['risk']]} of SSB below {ssb_level(metric['limit'], metric['relative_to'])}"
        case "not_overfishing":
            return f"the chance that F is at most {at.format('F')}"
        case "kobe_green":
            return f"the chance that F is at most {at.format('F')} and SSB at least {at.format('SSB')}"
        case "rebuilt":
            return f"the chance that SSB reaches {ssb_level(metric['target'], metric['relative_to'])}"
        case "years_to_rebuild":
            level = ssb_level(metric["target"], metric["relative_to"])
            return f"the {metric['average']} time until SSB reaches {level}, or the whole period if it never does"
    return f"the metric {name}"
