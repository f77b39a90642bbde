"""A closed loop's performance metrics: their values, and what each one means."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simest.reporting.names import Entry, entries
from simest.reporting.quantities import axis_unit_of, name_of, ssb_level, unit_of
from simest.reporting.study import QUANTILES, Cell, ReportedStudy, measured_by
from simest.reporting.wording import Measured, capitalised, known, number, percent, titled
from simest.studies.records import POOLED, RANGE

_CHANCES = ("risk", "closures", "not_overfishing", "kobe_green", "rebuilt")
_SHORT_NAMES = {
    "risk_1": "Risk",
    "risk_2": "Risk in any year",
    "risk_3": "Risk in the worst year",
    "aav_ratio_of_sums": "Variation in catch",
    "aav_mean_relative_change": "Mean relative change in catch",
    "closures": "Years closed",
    "p_not_overfishing": "Chance of no overfishing",
    "p_kobe_green": "Chance of the green quadrant",
    "p_rebuilt": "Chance of rebuilding",
}
_BETTER_LOW = ("risk", "aav", "closures", "years_to_rebuild", "shortfall", "dead_discards", "cost")
_BETTER_HIGH = (
    "not_overfishing", "kobe_green", "rebuilt", "catch", "landings", "ssb", "biomass", "depletion", "ssb_ratio",
    "catch_rate", "revenue", "profit",
)  # fmt: skip
_MOST_UNNUMBERED = 7  # procedures; as many as there are colours
_PAST_SHARE, _FEWEST_PAST_YEARS = 0.3, 2  # of history, beside the years of the loop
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

    def highest(self, group: str, quantity: str) -> float:
        """The largest 95th percentile of a quantity, over all procedures and years on one group."""
        if (group, quantity) not in self._highest:
            tops = [self.by_year((group, name), quantity, "q95")["value"].max() for name in self.procedures]
            self._highest[group, quantity] = max(filter(known, tops), default=np.nan)
        return self._highest[group, quantity]

    def paired(self, group: str, metric: str) -> pd.DataFrame:
        """The rows of `differences.csv` for one metric on one group."""
        rows = self.result.differences
        return rows[(rows["operating_model"] == group) & (rows["metric"] == metric)]

    def years(self, group: str) -> range:
        """The calendar years of the loop."""
        first = self._last_fitted_years[self.members(group)[0]] + 1
        return range(first, first + self.settings["years"])

    def weights(self, group: str) -> dict[str, float]:
        """The weights of the operating models in a group, which add up to 1."""
        return self.pools.get(group, {group: 1.0})

    def recent_history(self, group: str, quantity: str) -> pd.Series:
        """The last few years of the fitted history, by year. That of a pool is the weighted mean."""
        weights, first = self.weights(group), self.years(group)[0]
        count = max(round(_PAST_SHARE * self.settings["years"]), _FEWEST_PAST_YEARS)
        rows = self.result.history
        rows = rows[
            (rows["quantity"] == ("catch" if quantity == "landings" else quantity)) & (rows["year"] >= first - count)
        ]
        by_year = rows.pivot(index="year", columns="operating_model", values="value").reindex(columns=list(weights))
        return by_year.dropna().astype(float) @ pd.Series(weights)

    @cached_property
    def procedure_entries(self) -> dict[str, Entry]:
        return entries(self.procedures, self.settings["procedures"])

    @cached_property
    def model_entries(self) -> dict[str, Entry]:
        return entries(list(self.models), self.settings["operating_models"])

    def label(self, procedure: str) -> str:
        return self.procedure_entries[procedure].label

    @property
    def is_crowded(self) -> bool:
        """Whether there are more procedures than colours."""
        return len(self.procedures) > _MOST_UNNUMBERED

    def number(self, procedure: str) -> str:
        """The number that marks a procedure in a crowded figure."""
        return str(self.procedures.index(procedure) + 1) if self.is_crowded else ""

    def key_label(self, procedure: str) -> str:
        return ". ".join(filter(None, (self.number(procedure), self.label(procedure))))

    def group_label(self, group: str) -> str:
        if group in self.models:
            return self.model_entries[group].label
        return capitalised(self.group_in_words(group).removeprefix("the "))

    def group_in_words(self, group: str) -> str:
        """A group's label, as it stands in a sentence."""
        if group in self.models:
            return self.group_label(group)
        if group != POOLED:
            return f"the {group.removeprefix(f'{POOLED}:')} set"
        return "the pooled models" if len(self.members(group)) == len(self.models) else "the reference set"

    def labels(self, cell: Cell) -> tuple[str, str]:
        return self.group_label(cell[0]), self.label(cell[1])

    def title(self, subject: str, group: str) -> str:
        subject = f"{subject} ({self.info['stock']})" if "stock" in self.info else subject
        return f"{subject} on {self.group_in_words(group)}" if self.has_several_models else subject

    def name(self, cell: Cell) -> str:
        return self.title(self.key_label(cell[1]), cell[0])

    @property
    def metric_names(self) -> list[str]:
        return list(self.info["metrics"])

    @property
    def own_metrics(self) -> list[str]:
        """Those that the scenario adds to the standard ones."""
        return [key for name in self.settings.get("metrics", ()) for key in self.of_each_stock(name)]

    @cached_property
    def stock_loops(self) -> dict[str | None, "ReportedLoop"]:
        """The results of each stock alone. A single stock has no name."""
        return {None: self}

    def of_each_stock(self, metric: str) -> list[str]:
        """The names that one of the scenario's metrics has here: one for each stock that it measures."""
        return [metric]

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
    def yield_metrics(self) -> list[str]:
        """That of each stock."""
        return [self.yield_metric]

    @property
    def headlines(self) -> dict[str, str]:
        """The metrics of yield, depletion and risk, each with the word for it in a sentence."""
        return {self.yield_metric: self.yield_quantity, "mean_depletion": "depletion", "risk_1": "risk"}

    @property
    def depletion_limit(self) -> float | None:
        """The limit of the scenario's own measure of risk, or else of the standard one, if that is a depletion."""
        names = (*self.settings.get("objectives", ()), *self.own_metrics, "risk_1")
        risk = next(each for each in map(self._definition, names) if each["kind"] == "risk")
        return risk.get("limit") if risk.get("relative_to") == "unfished" else None

    def short_name(self, name: str) -> str:
        """A metric's label, or else its name in words."""
        if label := self._labels_of(name).get("label"):
            return label
        if name.startswith("perceived_") and name not in self.own_metrics:
            return f"Perceived {self.in_a_sentence(name.removeprefix('perceived_'))}"
        return _SHORT_NAMES.get(name) or capitalised(name.replace("_", " "))

    def in_a_sentence(self, name: str) -> str:
        """A metric's label, without the capital that only starts it."""
        label = self.short_name(name)
        return label[0].lower() + label[1:] if label[1:2].islower() else label

    def heading(self, group: str, name: str) -> str:
        return titled(self.short_name(name), self.unit(group, name))

    def description(self, name: str) -> str:
        """The scenario's own description of a metric, and then what it measures."""
        meaning = f"{capitalised(self.meaning(name))}."
        if meaning == f"{self.short_name(name)}.":
            meaning = "The mean over the years."
        if self._definition(name).get("quantity") == "depletion":
            meaning += " Depletion is spawning biomass (SSB) as a share of its unfished level, so higher is more fish."
        return f"{self._labels_of(name).get('description', '')} {meaning}".strip()

    def direction(self, name: str) -> int:
        """1 if more of a metric is better, -1 if less is, and 0 if that is not known."""
        return (self._measure(name) in _BETTER_HIGH) - (self._measure(name) in _BETTER_LOW)

    def is_perceived(self, name: str) -> bool:
        return self._definition(name)["status"] == "perceived"

    def pooling(self, name: str) -> str:
        """How a built-in metric combines its replicates: by their `mean`, their `median`, or the `worst_year`."""
        definition = self._definition(name)
        return "worst_year" if definition.get("risk") == 3 else definition.get("average", "mean")

    def is_yield(self, name: str) -> bool:
        return self._measure(name) in ("catch", "landings")

    def is_share(self, name: str) -> bool:
        return self.is_chance(name) or self._measure(name) in ("aav", "choke")

    def is_chance(self, name: str) -> bool:
        return self._definition(name)["kind"] in _CHANCES

    def as_text(self, name: str, value: float) -> str:
        """Format a value that a metric might have, such as a target."""
        return percent(value) if self.is_share(name) else number(value)

    def unit(self, group: str, name: str) -> str:
        definition = self._definition(name)
        if definition["kind"] == "level":
            return unit_of(definition["quantity"], self._units_of(group, name))
        return "years" if definition["kind"] == "years_to_rebuild" else ""

    def axis_unit(self, group: str, name: str) -> str:
        definition = self._definition(name)
        if definition["kind"] == "level" and not self.is_share(name):
            return axis_unit_of(definition["quantity"], self._units_of(group, name))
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
        place = "".join(f" of {definition[key]}" for key in ("fleet", "area") if definition.get(key))
        return _meaning(name, definition) + place + window + (" (as assessed)" if self.is_perceived(name) else "")

    @cached_property
    def _last_fitted_years(self) -> dict[str, int]:
        return {name: int(year) for name, year in self.result.history.groupby("operating_model")["year"].max().items()}

    def _measure(self, name: str) -> str:
        """The quantity of a metric that is a level or a present value, and the kind of any other."""
        definition = self._definition(name)
        return definition.get("quantity", "") if definition["kind"] in ("level", "npv") else definition["kind"]

    def _units_of(self, group: str, name: str) -> dict[str, str]:
        return self.units(group)

    def _labels_of(self, name: str) -> dict[str, str]:
        return self.settings.get("metric_labels", {}).get(name, {})

    @cached_property
    def _highest(self) -> dict[tuple[str, str], float]:
        return {}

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
        case "level" if metric["quantity"] == "choke":
            return "the share of years in which this stock's quota is the first to limit the effort"
        case "npv" if "discount_rate" in metric:
            return f"the net present value, at {100 * metric['discount_rate']:g}% a year, of the {quantity}"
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
