"""Stored results, opened as tables."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simest.errors import InputError
from simest.formats.outputs import read_csv, read_json
from simest.formats.text import unreadable
from simest.studies.storage.chunks import SCHEMAS, ChunkFile, chunk_files


class Result:
    """A folder of results. Each table is read when it is first asked for."""

    def __init__(self, folder: Path, owner: object = None) -> None:
        """`owner` is kept alive for as long as the result, as a temporary folder must be."""
        self.folder, self._owner = folder, owner
        self.info: dict[str, Any] = self._read_info()
        """The contents of `summary.json`."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.info['kind']} in {str(self.folder)!r}>"

    def _read_info(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json")

    def _table(self, name: str) -> pd.DataFrame:
        return read_csv(self.folder / f"{name}.csv")


class FitResult(Result):
    @property
    def converged(self) -> bool:
        return bool(self.info["converged"])

    @property
    def objective(self) -> float:
        return float("nan") if self.info["objective"] is None else self.info["objective"]

    @property
    def reference_points(self) -> dict[str, Any]:
        return self.info["reference_points"]

    @cached_property
    def reference_table(self) -> pd.DataFrame:
        """The reference points, with their standard errors."""
        errors = self.info["reference_points_se"]
        values = [self.reference_points[name] for name in errors]
        table = pd.DataFrame({"quantity": list(errors), "value": values, "se": list(errors.values())})
        return table.astype({"value": float, "se": float})

    @cached_property
    def components(self) -> pd.DataFrame:
        """The parts of the objective."""
        return pd.DataFrame(self.info["components"].items(), columns=["component", "value"]).astype({"value": float})

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        return self._table("timeseries")

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return self._table("parameters")

    @cached_property
    def fits(self) -> pd.DataFrame:
        """Every observation beside its expectation and residual."""
        return self._table("fits")

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Growth, selectivity, the stock-recruit curve and the yield curve."""
        return self._table("curves")

    @cached_property
    def status(self) -> pd.DataFrame:
        """SPR, and F and spawning biomass against their limits, in each past and forecast year."""
        return self._yearly_table("status")

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """It has no rows where the model asks for no forecast."""
        return self._yearly_table("forecast")

    def _yearly_table(self, name: str) -> pd.DataFrame:
        """Results that were stored without it give a table with no rows."""
        table = self._table(name) if (self.folder / f"{name}.csv").exists() else []
        return table if len(table) else self.timeseries.iloc[:0]


DIAGNOSIS_TABLES = (
    "statistics", "simulated", "refits", "trajectories", "hindcasts", "series", "residuals", "profiles", "intervals",
    "parameters", "weights", "bias_ramp",
)  # fmt: skip


class DiagnosisResult(Result):
    @property
    def p_values(self) -> dict[str, float]:
        """Of each check, over all its sources. NaN for one that could not be made."""
        return {check: float("nan") if p is None else p for check, p in self.info["p_values"].items()}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file, by its name."""
        return {name: self._table(name) for name in DIAGNOSIS_TABLES}


class McmcResult(Result):
    """In the tables, `value` is the median and `se` the standard deviation. ArviZ opens `posterior.nc`."""

    @property
    def converged(self) -> bool:
        return bool(self.info["converged"])

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        return self._table("timeseries")

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return self._table("parameters")

    @cached_property
    def reference_table(self) -> pd.DataFrame:
        return pd.DataFrame.from_dict(self.info["reference_points"], "index", float).reset_index(names="quantity")

    @cached_property
    def draws(self) -> pd.DataFrame:
        """`chain`, `draw`, and a column for each parameter."""
        try:
            return pd.read_parquet(self.folder / "draws.parquet")
        except FileNotFoundError:
            raise InputError("is missing", self.folder / "draws.parquet") from None
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {error}", self.folder / "draws.parquet") from None


class StudyResult(Result):
    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._table("summary")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences between procedures, with 95% intervals."""
        return self._table("differences")

    @cached_property
    def audit(self) -> pd.DataFrame:
        return self._table("audit")

    @cached_property
    def history(self) -> pd.DataFrame:
        """Each operating model's fit to its own data."""
        return self._table("history")

    @cached_property
    def results(self) -> pd.DataFrame:
        """Every replicate's truth and estimates."""
        return self._joined("results")

    @cached_property
    def fits(self) -> pd.DataFrame:
        """Every fit's outcome, and every replicate that ended in an error."""
        return self._joined("fits")

    def stored_chunks(self) -> list[ChunkFile]:
        files, info = chunk_files(self.folder), self.info
        expected = info["replicates"] * len(info["operating_models"]) * len(info["procedures"])
        if (found := sum(len(file.replicates) for file in files)) != expected:
            cause = f"holds {found:,} replicates where the summary has {expected:,}"
            raise InputError(f"{cause}; run the study's command again to put that right", self.folder / "results")
        return files

    def _joined(self, kind: str) -> pd.DataFrame:
        tables = [getattr(file.read(), kind) for file in self.stored_chunks()]
        return pa.concat_tables([SCHEMAS[kind].empty_table(), *tables]).to_pandas()


class DemoResult(Result):
    @cached_property
    def fit(self) -> FitResult:
        return FitResult(self.folder / "fit", self._owner)

    @cached_property
    def selftest(self) -> StudyResult:
        return StudyResult(self.folder / "selftest", self._owner)

    @cached_property
    def closed_loop(self) -> StudyResult:
        return StudyResult(self.folder / "closed_loop", self._owner)


_KINDS = {"fit": FitResult, "demo": DemoResult, "diagnosis": DiagnosisResult, "mcmc": McmcResult}


def has_file(folder: Path, name: str) -> bool:
    """A folder that cannot be looked into is bad input."""
    try:
        return (folder / name).is_file()
    except OSError as error:
        raise unreadable(folder, error) from None


def open_results(folder: Path) -> Result:
    if not has_file(folder, "summary.json"):
        raise InputError("holds no results of simest", folder)
    kind = read_json(folder / "summary.json").get("kind")
    return _KINDS.get(str(kind), StudyResult)(folder)
