"""A study's stored tables, arranged for looking things up."""

import itertools
from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simest.errors import InputError
from simest.reporting.wording import Measured, counted, listed
from simest.studies.records import ALARM, OF_ESTIMATES, Cell
from simest.studies.results import StudyResult, pools_of
from simest.studies.storage.chunks import ChunkFile, prefix_of
from simest.studies.storage.tables import SCHEMAS

AIC = "aic"
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


class Counts(NamedTuple):
    fits: int
    failed_fits: int
    failed_replicates: int


class ReportedStudy:
    """The stored results of a study, arranged for looking up by cell.

    A cell is a pair of names: an operating model, or the pool of them, and a procedure or estimation model.

    A statistic that the summary lacks, as when every fit failed, is found as NaN or as an empty table.
    """

    def __init__(self, result: StudyResult, only: str | None = None) -> None:
        """Arrange a study's results. `only` narrows them to one of its operating models."""
        if stocks := result.info.get("stocks"):
            raise InputError(f'these results have several stocks; choose one, as `.of_stock("{next(iter(stocks))}")`')
        self.result, self.info = result, result.info
        self.settings: dict[str, Any] = self.info["provenance"]["settings"]
        self.models: dict[str, Any] = self.info["operating_models"]
        self.has_several_models = len(self.models) > 1
        if only is not None and only in self.models:
            self.models = {only: self.models[only]}
        self.procedures: list[str] = self.info["procedures"]
        self.cells = [(model, procedure) for model in self.models for procedure in self.procedures]
        self.pools = pools_of(self.info) if len(self.models) > 1 else {}
        """The weights of the operating models in each pool. That of the reference set comes first."""
        self.pooled = bool(self.pools)
        self.groups = [*self.pools, *self.models]
        """The names under `operating_model` in the summary. The first is the one that findings speak of."""

    @property
    def size(self) -> str:
        """The number of replicates, in words. The cells of a partial study may differ in size."""
        if replayed := self.info.get("replayed"):
            return f"replicate {replayed} alone, replayed"
        size = counted(self.info["replicates"], "replicate")
        return f"up to {size}" if len(set(self._finished.values())) > 1 else size

    @property
    def group_cells(self) -> list[Cell]:
        """The pooled cells, if there are any, and then the others."""
        return list(itertools.product(self.groups, self.procedures))

    @property
    def stocks(self) -> str:
        """The names of the models behind the operating models, in words."""
        names = dict.fromkeys(model["name"] for model in self.models.values())
        return self.info.get("stock") or listed(names, most=3)

    @property
    def has_failures(self) -> bool:
        return bool(self.info["failed_fits"] or self.info["failed_replicates"])

    def model(self, group: str) -> dict[str, Any]:
        """An operating model's labels. Pooled results take those of the first."""
        return self.models[self.members(group)[0]]

    def units(self, group: str) -> dict[str, str]:
        return self.model(group)["units"]

    def members(self, group: str) -> list[str]:
        """The operating models whose replicates make up a group."""
        return [group] if group in self.models else list(self.pools.get(group, self.models))

    def title(self, subject: str, group: str) -> str:
        """A panel's title: its subject, and the operating model if the study has several."""
        if not self.has_several_models:
            return subject
        return f"{subject}, {group}" if group in self.pools else f"{subject} on {group}"

    def rows(self, cell: Cell) -> pd.DataFrame:
        """The cell's rows of the summary."""
        return self._by_cell[cell] if cell in self._by_cell else self.result.summary.head(0)

    def labels(self, cell: Cell) -> tuple[str, str]:
        """What a table calls a cell's operating model and its procedure."""
        return cell

    def name(self, cell: Cell) -> str:
        group, procedure = cell
        return f"{procedure} on {group}" if self.has_several_models else procedure

    def by_year(self, cell: Cell, quantity: str, metric: str) -> pd.DataFrame:
        """One metric of a quantity in a cell: its `value` and `mc_se`, indexed by year."""
        rows = self._yearly_rows(cell, quantity)
        return rows[rows["metric"] == metric].set_index("year")[["value", "mc_se"]].astype(float)

    def statistic(self, cell: Cell, quantity: str, metric: str) -> Measured:
        """One metric of a quantity in a cell, in the final year if the quantity has years."""
        return self._final_statistics.get((*cell, quantity, metric), Measured())

    def has_results(self, cell: Cell) -> bool:
        return cell in self._by_cell

    def final_year(self, cell: Cell) -> int:
        """The last year of a cell, which must have results."""
        return int(self.rows(cell)["year"].max())

    def quantities_with_years(self) -> list[str]:
        return self.result.summary.dropna(subset="year")["quantity"].unique().tolist()

    def estimated_quantities(self) -> list[str]:
        """The yearly quantities that have estimates, and not only true values."""
        errors = self.result.summary.query("metric == 'median_relative_error'")
        return errors.dropna(subset="year")["quantity"].unique().tolist()

    def quantities_without_year(self) -> list[str]:
        summary = self.result.summary
        estimated = (
            summary["year"].isna() & ~summary["metric"].isin(["rate", *OF_ESTIMATES]) & (summary["quantity"] != AIC)
        )
        return summary.loc[estimated, "quantity"].unique().tolist()

    def alarm_rates(self, cell: Cell) -> dict[str, Measured]:
        """How often each check rejected the fit, where checks were made."""
        rows = self.rows(cell).query("metric == 'rate'")
        return {row.quantity.removeprefix(ALARM): Measured(row.value, row.mc_se) for row in rows.itertuples()}

    def counts(self, cell: Cell) -> Counts:
        if len(rows := self.rows(cell)):
            return Counts(*(int(rows[name].iloc[0]) for name in Counts._fields))
        group, procedure = cell  # every replicate failed, and left no summary
        events = self.events
        events = events[events["operating_model"].isin(self.members(group)) & (events["procedure"] == procedure)]
        by_outcome = events.groupby("outcome")["count"].sum()
        errors, converged = int(by_outcome.get("error", 0)), int(by_outcome.get("converged", 0))
        fits = int(by_outcome.sum()) - errors
        return Counts(fits, fits - converged, errors)

    def replicates(self, cell: Cell) -> int:
        """The number of stored replicates of a cell. For pooled results, it counts all the operating models."""
        group, procedure = cell
        return sum(self._finished.get((model, procedure), self.info["replicates"]) for model in self.members(group))

    @cached_property
    def events(self) -> pd.DataFrame:
        """Each outcome and message of each cell, with its `count` and the first `replicate` that had it."""
        columns = ["operating_model", "procedure", "outcome", "message"]
        firsts, counts = dict[tuple[str, ...], int](), Counter[tuple[str, ...]]()
        for file in self._chunks:
            groups = file.read().fits.group_by(columns, use_threads=False)
            for row in groups.aggregate([("replicate", "min"), ("replicate", "count")]).to_pylist():
                event = tuple(row[name] for name in columns)
                firsts.setdefault(event, row["replicate_min"])
                counts[event] += row["replicate_count"]
        rows = [(*event, first, counts[event]) for event, first in firsts.items()]
        return pd.DataFrame(rows, columns=[*columns, "replicate", "count"])

    def first_replicates(self, cell: Cell, quantity: str, count: int) -> pd.DataFrame:
        """One quantity's rows of `results/`, for a cell's first `count` replicates.

        A file's name gives its cell and first replicate, so the other files are not opened.
        """
        last = self.info.get("replayed") or count
        files = (file for file in self.chunks_of(cell) if file.replicates.start <= last)
        rows = pa.concat_tables([SCHEMAS["results"].empty_table(), *(file.read().results for file in files)])
        return rows.filter((pc.field("replicate") <= last) & (pc.field("quantity") == quantity)).to_pandas()

    def chunks_of(self, cell: Cell) -> list[ChunkFile]:
        """The files of an operating model's cell, in order."""
        return self._chunks_by_prefix.get(prefix_of(cell), [])

    def _yearly_rows(self, cell: Cell, quantity: str) -> pd.DataFrame:
        rows = self.rows(cell)
        return rows[(rows["quantity"] == quantity) & rows["year"].notna()].astype({"year": int})

    @cached_property
    def _chunks(self) -> list[ChunkFile]:
        return self.result.stored_chunks()

    @cached_property
    def _chunks_by_prefix(self) -> dict[str, list[ChunkFile]]:
        found: dict[str, list[ChunkFile]] = {}
        for file in self._chunks:
            found.setdefault(file.prefix, []).append(file)
        return found

    @cached_property
    def _finished(self) -> dict[Cell, int]:
        """The number of finished replicates in each cell of a partial study. It is empty for a finished study."""
        return {(model, other): count for model, other, count in self.info.get("partial", {}).get("finished", ())}

    @cached_property
    def _by_cell(self) -> dict[Cell, pd.DataFrame]:
        return dict(iter(self.result.summary.groupby(["operating_model", "procedure"], sort=False)))

    @cached_property
    def _final_statistics(self) -> dict[tuple[str, ...], Measured]:
        summary, series = self.result.summary, ["operating_model", "procedure", "quantity"]
        last = summary.groupby(series, sort=False)["year"].transform("max")
        return measured_by(summary[summary["year"].isna() | (summary["year"] == last)], [*series, "metric"])


def is_closed_loop(result: StudyResult) -> bool:
    return result.info["kind"] == "closed_loop"


def measured_by(rows: pd.DataFrame, columns: list[str]) -> dict[tuple[str, ...], Measured]:
    """Rows of a summary as a dict, which is far quicker to look things up in."""
    keys = rows[columns].itertuples(index=False, name=None)
    return dict(zip(keys, map(Measured, rows["value"], rows["mc_se"]), strict=True))
