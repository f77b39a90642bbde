"""Stored results, opened as tables."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simest.errors import InputError, suggestion
from simest.formats.outputs import read_csv, read_json
from simest.formats.text import unreadable
from simest.studies.records import BIAS_COLUMNS, INFORMATION_COLUMNS, POOLED
from simest.studies.search_table import search_table
from simest.studies.storage.chunks import ChunkFile, chunk_files
from simest.studies.storage.tables import schema_of


class Result:
    """Results stored in a folder, and the base of the classes for each kind of result.

    Each table is a pandas data frame, and is read when it is first asked for. `read_results` opens a folder.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that holds the results.
    info : dict
        The contents of `summary.json`, including the `provenance`: versions, seed, settings and a hash of the inputs.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        """Open a folder. `owner` is kept alive for as long as the result, as a temporary folder must be."""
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
    """The estimates, reference points and residuals of one model, as `fit` returns them."""

    @property
    def converged(self) -> bool:
        """Whether the fit converged. `info["verdict"]` gives the reason."""
        return bool(self.info["converged"])

    @property
    def objective(self) -> float:
        """The objective function: the negative log-likelihood, plus priors and penalties. NaN if not finite."""
        return float("nan") if self.info["objective"] is None else self.info["objective"]

    @property
    def reference_points(self) -> dict[str, Any]:
        """The reference points by name, such as `ssb0`, `msy` and `f_msy`. `msy_basis` names any proxy for MSY."""
        return self.info["reference_points"]

    @cached_property
    def reference_table(self) -> pd.DataFrame:
        """The reference points with their standard errors: `quantity`, `value`, `se`."""
        errors = self.info["reference_points_se"]
        values = [self.reference_points[name] for name in errors]
        table = pd.DataFrame({"quantity": list(errors), "value": values, "se": list(errors.values())})
        return table.astype({"value": float, "se": float})

    @cached_property
    def components(self) -> pd.DataFrame:
        """The components of the objective function: `component`, `value`."""
        return pd.DataFrame(self.info["components"].items(), columns=["component", "value"]).astype({"value": float})

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """The estimated time series: `year`, `quantity`, `value`, `se`.

        The quantities are `ssb`, `recruitment`, `biomass`, `depletion`, `f` and `catch`.
        """
        return self._table("timeseries")

    @cached_property
    def by_fleet(self) -> pd.DataFrame:
        """Each fleet's fitted `catch`, `landings`, `dead_discards` and `f`: `year`, `fleet`, `quantity`, `value`."""
        if not (self.folder / "by_fleet.csv").exists():
            return pd.DataFrame(columns=["year", "fleet", "quantity", "value"])
        return self._table("by_fleet")

    @cached_property
    def calendar_years(self) -> pd.DataFrame:
        """`timeseries` by calendar year. The two differ only where the model's years are quarters, or the like."""
        return self._table("calendar_years") if (self.folder / "calendar_years.csv").exists() else self.timeseries

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The parameter estimates: `name`, `value`, `se`, `lower`, `upper`, `phase`, `on_bound`."""
        return self._table("parameters")

    @cached_property
    def fits(self) -> pd.DataFrame:
        """The fit to the data: every observation, with its expected value and residual."""
        return self._table("fits")

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The points of the fitted curves: growth, selectivity, retention, stock-recruit and equilibrium yield."""
        return self._table("curves")

    @cached_property
    def status(self) -> pd.DataFrame:
        """Stock status in each past and forecast year: SPR, and F and spawning biomass relative to their limits."""
        return self._yearly_table("status")

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The forecast, with the columns of `timeseries`. It has no rows if the model asks for no forecast."""
        return self._yearly_table("forecast")

    def _yearly_table(self, name: str) -> pd.DataFrame:
        """A table by year and quantity, which has no rows if the results were stored without it."""
        table = self._table(name) if (self.folder / f"{name}.csv").exists() else []
        return table if len(table) else self.timeseries.iloc[:0]


DIAGNOSIS_TABLES = (
    "statistics", "simulated", "refits", "trajectories", "hindcasts", "series", "residuals", "profiles", "intervals",
    "parameters", "weights", "bias_ramp",
)  # fmt: skip


class DiagnosisResult(Result):
    """The diagnostics of one model's fit, as `diagnose` returns them."""

    @property
    def p_values(self) -> dict[str, float]:
        """The p-value of each diagnostic over all its data sources, by name. NaN where it could not be computed."""
        return {check: float("nan") if p is None else p for check, p in self.info["p_values"].items()}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the diagnostics, by the names of their CSV files, such as `statistics` and `profiles`."""
        return {name: self._table(name) for name in DIAGNOSIS_TABLES}


class McmcResult(Result):
    """A sample from a model's posterior distribution, as `mcmc` returns it.

    In the tables, `value` is the posterior median and `se` the standard deviation. ArviZ opens the file `posterior.nc`
    in the result's folder.
    """

    @property
    def converged(self) -> bool:
        """Whether the chains converged. `info` has `max_r_hat`, `min_ess_bulk` and `divergences`."""
        return bool(self.info["converged"])

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """The posterior of each quantity by year: `year`, `quantity`, `value`, `se`, `lower_95`, `upper_95`."""
        return self._table("timeseries")

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The posterior of each parameter, with its 95% interval, `r_hat`, `ess_bulk` and `ess_tail`."""
        return self._table("parameters")

    @cached_property
    def reference_table(self) -> pd.DataFrame:
        """The posterior of each reference point, with one row for each `quantity`."""
        return pd.DataFrame.from_dict(self.info["reference_points"], "index", float).reset_index(names="quantity")

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The posterior draws: `chain`, `draw`, and a column for each parameter."""
        try:
            return pd.read_parquet(self.folder / "draws.parquet")
        except FileNotFoundError:
            raise InputError("is missing", self.folder / "draws.parquet") from None
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {error}", self.folder / "draws.parquet") from None


class ComparisonResult(Result):
    """Several fits side by side, as `compare` returns them when it is given a folder."""

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The values of each fit: `model`, `quantity`, `year`, `value`, `se`.

        The time series have a year. The objective and its parts, the reference points and the parameters have none.
        """
        return self._table("comparison")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Each `model` with its `aic`, and its `difference` from the lowest among those of the same `data_set`."""
        return self._table("ranking")

    @cached_property
    def decision_table(self) -> pd.DataFrame:
        """The projections: `stream`, `model`, `year`, `quantity`, `value`. It has no rows without `catches`."""
        if not (self.folder / "decision_table.csv").exists():
            return pd.DataFrame(columns=["stream", "model", "year", "quantity", "value"])
        return self._table("decision_table")


class StudyResult(Result):
    """The replicates of a simulation study and their summaries, as `selftest`, `bootstrap` and `run` return them.

    The column `procedure` names a management procedure in a closed loop, and an estimation model in other studies.
    """

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The statistics over replicates, with their Monte Carlo standard errors.

        The columns are `operating_model`, `procedure`, `quantity`, `year`, `metric`, `value` and `mc_se`, and then the
        counts of replicates, fits and failures. Last come the level of each factor of a grid, and any `group`.
        """
        return self._table("summary")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The paired differences between each procedure and each earlier one, its `baseline`, with 95% intervals."""
        return self._table("differences")

    @cached_property
    def search(self) -> pd.DataFrame:
        """Each metric at each pair of values that a procedure's `search` tried, and on the study's own replicates."""
        return search_table(self.info.get("searches", {}), self.summary)

    @cached_property
    def value_of_information(self) -> pd.DataFrame:
        """How much each metric of each procedure changes with each drawn parameter, and with each exact source."""
        has_any = has_file(self.folder, "value_of_information.csv")
        return self._table("value_of_information") if has_any else pd.DataFrame(columns=INFORMATION_COLUMNS)

    @cached_property
    def bias(self) -> pd.DataFrame:
        """Each term of the objective's `contribution` to the median relative error of a quantity in a year.

        It has no rows for a closed loop, an unfinished study, or results that were stored without it.
        """
        return self._table("bias") if has_file(self.folder, "bias.csv") else pd.DataFrame(columns=BIAS_COLUMNS)

    @cached_property
    def audit(self) -> pd.DataFrame:
        """The settings in which each operating model and each estimation model differ."""
        return self._table("audit")

    @cached_property
    def history(self) -> pd.DataFrame:
        """The historical time series of each operating model, from its fit to its own data."""
        return self._table("history")

    @cached_property
    def results(self) -> pd.DataFrame:
        """The true and estimated values in every replicate.

        The columns are `operating_model`, `procedure`, `replicate`, `year`, `quantity`, `truth`, `estimate` and `se`.
        """
        return self._joined("results")

    @cached_property
    def by_fleet(self) -> pd.DataFrame:
        """The true values of each fleet in every replicate of a closed loop, such as its `landings` and its `quota`.

        The columns are `operating_model`, `procedure`, `replicate`, `year`, `fleet`, `quantity` and `truth`.
        """
        return self._joined("by_fleet")

    @cached_property
    def by_area(self) -> pd.DataFrame:
        """The same for each `area`, with its `ssb` and its catches. It has no rows for a model without areas."""
        return self._joined("by_area")

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """The same for each `age`, with its `numbers`. It has rows only if the scenario asks to `record` them."""
        return self._joined("by_age")

    @cached_property
    def fits(self) -> pd.DataFrame:
        """The outcome of every fit, and the message of every replicate that ended in an error."""
        return self._joined("fits")

    def of_stock(self, stock: str) -> "StudyResult":
        """Take the results of one stock of a mixed fishery, as those of a study of that stock alone.

        Parameters
        ----------
        stock : str
            The name of the stock in the scenario.

        Returns
        -------
        StudyResult
            The same tables without the column `stock`, as the functions of `simest.plot` need them.

        Raises
        ------
        InputError
            If the study has no such stock.
        """
        if stock not in (names := self.info.get("stocks", {})):
            hint = suggestion(str(stock), names) if names else "this study has only one"
            raise InputError(f"unknown stock '{stock}'; {hint}", place="stock")
        return _OneStock(self, stock)

    def stored_chunks(self) -> list[ChunkFile]:
        files, info = chunk_files(self.folder), self.info
        expected = info["replicates"] * len(info["operating_models"]) * len(info["procedures"])
        if (found := sum(len(file.replicates) for file in files)) != expected:
            cause = f"holds {found:,} replicates where the summary has {expected:,}"
            raise InputError(f"{cause}; run the study's command again to put that right", self.folder / "results")
        return files

    def _joined(self, kind: str) -> pd.DataFrame:
        tables = filter(None, (file.read().table(kind) for file in self.stored_chunks()))
        return pa.concat_tables([schema_of(kind, "stocks" in self.info).empty_table(), *tables]).to_pandas()


class _OneStock(StudyResult):
    """One stock's part of the results of a mixed fishery."""

    def __init__(self, whole: StudyResult, stock: str) -> None:
        self._whole, self._stock = whole, stock
        super().__init__(whole.folder, whole)

    def _read_info(self) -> dict[str, Any]:
        whole, rows = self._whole.info, self._table("summary")
        pools = {key: whole[key] for key in ("pooled", "pools")}  # a partial study has only those that have begun
        info = {**whole, **whole["stocks"][self._stock], **pools, "stock": self._stock}
        cells = rows[rows["operating_model"].isin(whole["operating_models"])].groupby(["operating_model", "procedure"])
        fits = {key: int(cells[key].first().sum()) for key in ("fits", "failed_fits")}
        return {key: value for key, value in info.items() if key != "stocks"} | fits

    def stored_chunks(self) -> list[ChunkFile]:
        return [replace(file, stock=self._stock) for file in self._whole.stored_chunks()]

    def _table(self, name: str) -> pd.DataFrame:
        table = getattr(self._whole, name)
        return table[table["stock"] == self._stock].drop(columns="stock").reset_index(drop=True)


class AdviceResult(Result):
    """One year's advice under a procedure, from the real data, as `advise` returns it."""

    @property
    def quota(self) -> float | None:
        """The quota of the year `info["year"]`. None for a procedure that manages the fleets without one."""
        return self.info["quota"]

    @property
    def converged(self) -> bool:
        """False if the assessment failed. The quota is then what the procedure's `on_failure` gives."""
        return self.info["failure"] is None

    @cached_property
    def advice(self) -> pd.DataFrame:
        """The steps to the quota, in order: `year`, `fleet`, `quantity`, `value`. A total has no fleet."""
        return self._table("advice")

    @cached_property
    def assessment(self) -> pd.DataFrame:
        """The time series of the procedure's fit. It has no rows for a procedure that fits no model."""
        return self._table("assessment")

    @cached_property
    def exceptional_circumstances(self) -> pd.DataFrame:
        """Each observation since the study, with the range that it predicted. It has no rows without a study."""
        return self._table("exceptional_circumstances")


class DemoResult(Result):
    """The three results of `demo`, all for South Atlantic red snapper."""

    @cached_property
    def fit(self) -> FitResult:
        """The fit of the model to its real data."""
        return FitResult(self.folder / "fit", self._owner)

    @cached_property
    def selftest(self) -> StudyResult:
        """The self-test of that fit."""
        return StudyResult(self.folder / "selftest", self._owner)

    @cached_property
    def closed_loop(self) -> StudyResult:
        """The closed loop that compares harvest rules."""
        return StudyResult(self.folder / "closed_loop", self._owner)


_KINDS = {
    "fit": FitResult,
    "demo": DemoResult,
    "diagnosis": DiagnosisResult,
    "mcmc": McmcResult,
    "comparison": ComparisonResult,
    "advice": AdviceResult,
}


def pools_of(info: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """The weights of the operating models in each pool of a stored study. One from before groups has at most one."""
    weights = {name: model["weight"] for name, model in info["operating_models"].items()}
    return info.get("pools", {POOLED: weights} if info["pooled"] else {})


def has_file(folder: Path, name: str) -> bool:
    """Whether a folder has a file of this name. A folder that cannot be read raises `InputError`."""
    try:
        return (folder / name).is_file()
    except OSError as error:
        raise unreadable(folder, error) from None


def open_results(folder: Path) -> Result:
    if not has_file(folder, "summary.json"):
        raise InputError("holds no results of simest", folder)
    kind = read_json(folder / "summary.json").get("kind")
    return _KINDS.get(str(kind), StudyResult)(folder)
