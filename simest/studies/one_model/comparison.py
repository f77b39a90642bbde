"""Several fits side by side, as tables. All of it comes from their stored results."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from simest.studies.results import FitResult

_COLUMNS = ["model", "quantity", "year", "value", "se"]


def comparison_table(fits: Mapping[str, FitResult]) -> pd.DataFrame:
    """The time series of each fit, and without a year its objective, reference points and parameters."""
    tables = []
    for name, fit in fits.items():
        single = pd.DataFrame(_single_values(fit), columns=["quantity", "value", "se"])
        tables += [single.astype({"value": float, "se": float}).assign(model=name), fit.timeseries.assign(model=name)]
    return pd.concat(tables, ignore_index=True)[_COLUMNS].astype({"year": "Int64"})


def ranking_table(fits: Mapping[str, FitResult]) -> pd.DataFrame:
    """The fits in their order. Those of one `data_set` have the same data, and only they are compared by AIC."""
    data_sets: list[Any] = []
    rows = []
    for name, fit in fits.items():
        data = fit.info.get("data_hashes", name)  # an early fit lacks them, and so stands alone
        data_sets += [data] * (data not in data_sets)
        parameters = fit.info.get("aic_parameters", fit.info["n_parameters"])
        aic = fit.info.get("aic") if fit.converged else None
        rows.append((name, fit.converged, fit.objective, parameters, aic, data_sets.index(data) + 1))
    table = pd.DataFrame(rows, columns=["model", "converged", "objective", "parameters", "aic", "data_set"])
    aic = table["aic"].astype(float)
    rivals = aic.groupby(table["data_set"])
    difference = (aic - rivals.transform("min")).where(rivals.transform("count") > 1)
    return table.assign(aic=aic, difference=difference)


def describe_fits(fits: Mapping[str, FitResult]) -> dict[str, dict[str, Any]]:
    """For `summary.json`. `other_data` are the sources in which each differs from the first, if that is known."""
    first = next(iter(fits.values())).info.get("data_hashes")
    described = {}
    for name, fit in fits.items():
        own, points = fit.info.get("data_hashes"), fit.reference_points
        differing = [each for each in {**first, **own} if first.get(each) != own.get(each)] if first and own else None
        described[name] = {
            **fit.info["model"],
            "verdict": fit.info["verdict"],
            "other_data": differing,
            "reference_points": list(fit.info["reference_points_se"]),
            "targets": {key: points.get(key) for key in ("msy_basis", "spr_target", "biomass_target")},
            "estimated": fit.parameters.query("phase > 0")["name"].tolist(),
            "input_hash": fit.info["provenance"]["input_hash"],
        }
    return described


def _single_values(fit: FitResult) -> Iterator[tuple[str, Any, Any]]:
    info = fit.info
    yield "converged", float(fit.converged), math.nan
    for name in ("objective", "n_parameters", "max_gradient"):
        yield name, info[name], math.nan
    for name, value in info["components"].items():
        yield f"objective.{name}", value, math.nan
    for name, value in info["components_by_source"].items():
        yield f"objective.data.{name}", value, math.nan
    yield from fit.reference_table.itertuples(index=False)
    yield from fit.parameters[["name", "value", "se"]].itertuples(index=False)
