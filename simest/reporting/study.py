"""A study's stored tables, arranged for looking things up."""

from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simest.reporting.wording import Measured, counted
from simest.studies.records import ALARM, Cell
from simest.studies.results import StudyResult
from simest.studies.storage.chunks import SCHEMAS, ChunkFile, prefix_of

_POOLED = "pooled"  # not imported from the scenario, which would load the whole engine
AIC = "aic"
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


class Counts(NamedTuple):
    fits: int
    failed_fits: int
    failed_replicates: int


class Study:
    """A statistic that the summary lacks, as when every fit failed, is found as NaN or as an empty table."""

    def __init__(self, result: StudyResult, only: str | None = None) -> None:
        """`only` narrows it to one of its operating models."""
        self.result, self.info = result, result.info
        self.settings: dict[str, Any] = self.info["provenance"]["settings"]
        self.models: dict[str, Any] = self.info["operating_models"]
        self.has_several_models = len(self.models) > 1
        self.models = {only: self.models[only]} if only is not None and only in self.models else self.models
        self.procedures: list[str] = self.info["procedures"]
        self.cells = [(model, procedure) for model in self.models for procedure in self.procedures]
        self.pooled = self.info["pooled"] and len(self.models) > 1
        self.groups = [_POOLED, *self.models] if self.pooled else list(self.models)
        """The names under `operating_model` in the summary. The first is the one that findings speak of."""

    @property
    def size(self) -> str:
        replayed = self.info.get("replayed")
        if replayed:
            return f"replicate {replayed} alone, replayed"
        return ("up to " if len(set(self._finished.values())) > 1 else "") + counted(
            self.info["replicates"], "replicate"
        )

    @property
    def has_failures(self) -> bool:
        return bool(self.info["failed_fits"] or self.info["failed_replicates"])

    def model(self, group: str) -> dict[str, Any]:
        """An operating model's labels. Pooled results take those of the first."""
        return self.models.get(group) or next(iter(self.models.values()))

    def title(self, subject: str, group: str) -> str:
        return f"{subject}: {group}" if self.has_several_models else subject

    def rows(self, cell: Cell) -> pd.DataFrame:
        """Of the summary."""
        return self._by_cell[cell] if cell in self._by_cell else self.result.summary.head(0)

    def name(self, cell: Cell) -> str:
        return f"{cell[1]} on {cell[0]}" if self.has_several_models else cell[1]

    def by_year(self, cell: Cell, quantity: str, metric: str) -> pd.DataFrame:
        """`value` and `mc_se`, indexed by year."""
        rows = self._yearly_rows(cell, quantity)
        return rows[rows["metric"] == metric].set_index("year")[["value", "mc_se"]].astype(float)

    def statistic(self, cell: Cell, quantity: str, metric: str) -> Measured:
        """In the final year, for a quantity that has years."""
        return self._headline.get((*cell, quantity, metric), Measured())

    def has_results(self, cell: Cell) -> bool:
        return cell in self._by_cell

    def final_year(self, cell: Cell) -> int | None:
        """None where every replicate failed."""
        years = self.rows(cell)["year"].dropna()
        return int(years.max()) if len(years) else None

    def quantities_with_years(self) -> list[str]:
        return self.result.summary.dropna(subset="year")["quantity"].unique().tolist()

    def estimated_quantities(self) -> list[str]:
        """Of those with years."""
        errors = self.result.summary.query("metric == 'median_relative_error'")
        return errors.dropna(subset="year")["quantity"].unique().tolist()

    def quantities_without_year(self) -> list[str]:
        summary = self.result.summary
        estimated = summary["year"].isna() & (summary["metric"] != "rate") & (summary["quantity"] != AIC)
        return summary.loc[estimated, "quantity"].unique().tolist()

    def alarm_rates(self, cell: Cell) -> dict[str, Measured]:
        """How often each check rejected the fit, where checks were made."""
        rows = self.rows(cell).query("metric == 'rate'")
        return {row.quantity.removeprefix(ALARM): Measured(row.value, row.mc_se) for row in rows.itertuples()}

    def counts(self, cell: Cell) -> Counts:
        if len(rows := self.rows(cell)):
            return Counts(*(int(rows[name].iloc[0]) for name in Counts._fields))
        events = self.events[self.events["procedure"] == cell[1]]  # every replicate failed, and left no summary
        events = events[(events["operating_model"] == cell[0]) | (cell[0] not in self.models)]
        errors, converged = (
            int(events.loc[events["outcome"] == each, "count"].sum()) for each in ("error", "converged")
        )
        fits = int(events["count"].sum()) - errors
        return Counts(fits, fits - converged, errors)

    def replicates(self, cell: Cell) -> int:
        """How many are stored. For pooled results, those of all the operating models."""
        if cell[0] not in self.models:
            return sum(self.replicates((model, cell[1])) for model in self.models)
        return self._finished.get(cell, self.info["replicates"])

    @cached_property
    def events(self) -> pd.DataFrame:
        """Each outcome and message of each cell, with its `count` and the first `replicate` that had it."""
        key, found = ["operating_model", "procedure", "outcome", "message"], dict[tuple[str, ...], tuple[int, int]]()
        for file in self._chunks:
            groups = file.read().fits.group_by(key, use_threads=False)
            for row in groups.aggregate([("replicate", "min"), ("replicate", "count")]).to_pylist():
                first, count = found.get(event := tuple(row[name] for name in key), (row["replicate_min"], 0))
                found[event] = first, count + row["replicate_count"]
        return pd.DataFrame([(*event, *rest) for event, rest in found.items()], columns=[*key, "replicate", "count"])

    def first_replicates(self, cell: Cell, quantity: str, count: int) -> pd.DataFrame:
        """Rows of `results/`. A file's name gives its cell and first replicate, so the others are not even opened."""
        last, prefix = self.info.get("replayed") or count, prefix_of(cell)
        files = (file for file in self._chunks if file.prefix == prefix and file.replicates.start <= last)
        rows = pa.concat_tables([SCHEMAS["results"].empty_table(), *(file.read().results for file in files)])
        return rows.filter((pc.field("replicate") <= last) & (pc.field("quantity") == quantity)).to_pandas()

    def _yearly_rows(self, cell: Cell, quantity: str) -> pd.DataFrame:
        rows = self.rows(cell)
        return rows[(rows["quantity"] == quantity) & rows["year"].notna()].astype({"year": int})

    @cached_property
    def _chunks(self) -> list[ChunkFile]:
        return self.result.stored_chunks()

    @cached_property
    def _finished(self) -> dict[Cell, int]:
        """Empty unless the study is partial."""
        return {(model, other): count for model, other, count in self.info.get("partial", {}).get("finished", ())}

    @cached_property
    def _by_cell(self) -> dict[Cell, pd.DataFrame]:
        return dict(iter(self.result.summary.groupby(["operating_model", "procedure"], sort=False)))

    @cached_property
    def _headline(self) -> dict[tuple[str, ...], Measured]:
        key, summary = ["operating_model", "procedure", "quantity", "metric"], self.result.summary
        last = summary.groupby(key[:3], sort=False)["year"].transform("max")
        rows = summary.loc[summary["year"].isna() | (summary["year"] == last), [*key, "value", "mc_se"]]
        return {row[:4]: Measured(*row[4:]) for row in rows.itertuples(index=False, name=None)}
