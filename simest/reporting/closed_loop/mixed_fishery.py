"""A closed loop of several stocks, seen as one whose metrics are those of every stock."""

from functools import cached_property
from typing import Any

import pandas as pd

from simest.reporting.blocks import Table
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import Cell, Counts
from simest.reporting.wording import Measured, listed, percent, rest_in_tables
from simest.studies.records import ALL_STOCKS, RANGE
from simest.studies.results import StudyResult
from simest.studies.storage.chunks import ChunkFile

_MOST_SENTENCES = 6


def reported_loop(result: StudyResult) -> ReportedLoop:
    return MixedLoop(result) if "stocks" in result.info else ReportedLoop(result)


class MixedLoop(ReportedLoop):
    """The results of a mixed fishery. A metric that each stock has is named after it, as `risk_1 (cod)`."""

    def __init__(self, result: StudyResult) -> None:
        self._whole, self._flat = result, _Flattened(result)
        super().__init__(self._flat)

    @cached_property
    def stock_loops(self) -> dict[str | None, ReportedLoop]:
        return {name: ReportedLoop(self._whole.of_stock(name)) for name in self._whole.info["stocks"]}

    @property
    def stocks(self) -> str:
        return listed(self._whole.info["stocks"])

    def of_each_stock(self, metric: str) -> list[str]:
        return [key for key, (name, _) in self._flat.origins.items() if name == metric]

    @property
    def yield_metric(self) -> str:
        """The scenario's own yield of all the stocks together, or else that of the first."""
        totals = (key for key in self.own_metrics if self.is_yield(key) and self._flat.origins[key][1] == ALL_STOCKS)
        return next((key for key in totals if not self.info["metrics"][key].get("fleet")), self.yield_metrics[0])

    @property
    def yield_metrics(self) -> list[str]:
        return [_key(loop.yield_metric, str(stock)) for stock, loop in self.stock_loops.items()]

    def short_name(self, name: str) -> str:
        metric, stock = self._flat.origins[name]
        if name == metric:
            return super().short_name(name)
        return f"{self.stock_loops[stock].short_name(metric)}, {stock}"

    def meaning(self, name: str) -> str:
        stock = self._flat.origins[name][1]
        return f"{super().meaning(name)}, for {'all the stocks together' if stock == ALL_STOCKS else stock}"

    def counts(self, cell: Cell) -> Counts:
        fits, failed_fits, failed_replicates = zip(
            *(each.counts(cell) for each in self.stock_loops.values()), strict=True
        )
        return Counts(sum(fits), sum(failed_fits), failed_replicates[0])

    def _units_of(self, group: str, name: str) -> dict[str, str]:
        return self.stock_loops.get(self._flat.origins[name][1], self).units(group)

    def _labels_of(self, name: str) -> dict[str, str]:
        return super()._labels_of(self._flat.origins[name][0])


def choke_findings(loop: ReportedLoop) -> list[str]:
    """For each procedure, the stock whose quota most often stops each fleet."""
    sentences = []
    for procedure in loop.procedures:
        phrases = []
        for fleet, by_stock in _chokes(loop, procedure).items():
            if shares := {stock: share.value for stock, share in by_stock.items() if share.value > 0}:
                stock = max(shares, key=shares.__getitem__)
                phrases.append(f"{stock} for {fleet} ({percent(shares[stock])} of years)")
        if phrases:
            sentences.append(f"Under {loop.label(procedure)}, the choke stock is most often {listed(phrases)}.")
    return sentences[:_MOST_SENTENCES] + rest_in_tables(len(sentences), _MOST_SENTENCES, "procedure")


def choke_table(loop: ReportedLoop) -> Table:
    stocks = [stock for stock in loop.stock_loops if stock]
    rows = [
        (loop.key_label(procedure), fleet, *(by_stock.get(stock, Measured()).as_percent() for stock in stocks))
        for procedure in loop.procedures
        for fleet, by_stock in _chokes(loop, procedure).items()
    ]
    caption = (
        "The share of years in which each stock's quota is the first that the fleet fills. A fleet that is managed by "
        "effort, or that fills no quota, has no choke stock. ± is the Monte Carlo error."
    )
    title = loop.title("Which stock stops each fleet", loop.groups[0])
    return Table(title, ("Procedure", "Fleet", *stocks), rows, caption, word_columns=2)


def _chokes(loop: ReportedLoop, procedure: str) -> dict[str, dict[str, Measured]]:
    """The share of years as the choke stock, by fleet and then by stock."""
    found: dict[str, dict[str, Measured]] = {}
    for name, each in loop.info["metrics"].items():
        if name == _key(f"choke_{each.get('fleet')}", each.get("stock", "")):
            found.setdefault(each["fleet"], {})[each["stock"]] = loop.metric((loop.groups[0], procedure), name)
    return found


def _key(metric: str, stock: str) -> str:
    return f"{metric} ({stock})"


class _Flattened(StudyResult):
    """The tables of a mixed fishery with its metrics alone, each under a name that tells its stock."""

    def __init__(self, whole: StudyResult) -> None:
        self._whole, stated = whole, whole.info["metrics"]
        self.origins = {name: (name, each["stock"]) for name, each in stated.items() if each.get("stock")}
        """The metric and the stock behind each name."""
        for stock, about in whole.info["stocks"].items():
            self.origins |= {_key(name, stock): (name, stock) for name in about["metrics"] if name not in self.origins}
        super().__init__(whole.folder, whole)

    def _read_info(self) -> dict[str, Any]:
        whole, stocks = self._whole.info, self._whole.info["stocks"]
        metrics = {
            key: {**stocks.get(stock, whole)["metrics"][name], "stock": stock}
            for key, (name, stock) in self.origins.items()
        }
        cautions = [f"For {stock}: {each}" for stock, about in stocks.items() for each in about["cautions"]]
        return {key: value for key, value in whole.items() if key != "stocks"} | {
            "metrics": metrics,
            "cautions": cautions,
        }

    def stored_chunks(self) -> list[ChunkFile]:
        return self._whole.stored_chunks()

    def _table(self, name: str) -> pd.DataFrame:
        table = getattr(self._whole, name)
        if name == "audit":
            return table.assign(setting=table["stock"].astype(str) + ": " + table["setting"].astype(str))
        if not {"metric", "stock"} <= set(table):
            return table
        keys = {
            (metric + end, stock): key + end for key, (metric, stock) in self.origins.items() for end in ("", *RANGE)
        }
        rows = table[table["year"].isna()] if "year" in table else table
        return rows.assign(metric=[keys.get(each) for each in zip(rows["metric"], rows["stock"], strict=True)])
