"""Remake the results of li2021.md, from the study's published data: python reports/li2021.py"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pages import HERE, markdown, write

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.population.history import QUANTITIES

PUBLISHED = HERE.resolve().parents[1] / "shared" / "reference" / "li2021"
COLUMNS = {"ssb_mt": "SSB", "recruits": "Recruitment", "f_apical": "Apical F"}
FINAL_YEAR = 30


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(PUBLISHED / f"C0_{name}.csv.gz")


def data_sets() -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """Each replicate's number, and its data under the names of the shipped model's sources."""
    landings, index = (published(name).groupby("replicate") for name in ("landings", "survey_index"))
    for replicate, ages in published("age_compositions").groupby("replicate"):
        observed = {
            "landings": landings.get_group(replicate)["landings_mt"].to_numpy(),
            "index": index.get_group(replicate)["index"].to_numpy(),
        }
        for fleet, rows in ages.groupby("fleet"):
            observed[f"{fleet}_ages"] = rows.pivot(index="year", columns="age", values="proportion").to_numpy()
        yield replicate, observed


def as_published(estimator: Estimator, x: np.ndarray) -> pd.DataFrame:
    """A fit by year, in the study's columns and units. Apical F is that of the oldest age, which is selected most."""
    model, values = estimator.model, estimator.named(x)
    series = dict(zip(QUANTITIES, estimator.objective.outputs(x).quantities, strict=True))
    inflection, width = (values[f"fleets.fishery.age_selectivity.{key}"] for key in ("inflection", "width"))
    apical = series["f"] / (1 + 19 ** ((inflection - model.ages[1]) / width))
    columns = {"ssb_mt": series["ssb"].copy(), "recruits": 1000 * series["recruitment"], "f_apical": apical}
    return pd.DataFrame({"year": model.all_years, **columns})


def estimates() -> pd.DataFrame:
    """Each data set is fitted from the shipped model's starting values. One that does not converge is left out."""
    estimator, fits = Estimator(simest.read_model("li2021")), []
    for replicate, observed in data_sets():
        optimum = fit_in_full(estimator, observed)
        if Estimate.at(estimator, optimum, hessian=True).converged:
            fits.append(as_published(estimator, optimum.x).assign(program="simest", replicate=replicate))
    return pd.concat(fits)


def median_errors() -> pd.DataFrame:
    """By program: the median absolute relative errors, and the number of fits."""
    everyone = pd.concat([estimates(), published("estimates")]).set_index(["program", "replicate", "year"])
    truth = published("truth").set_index(["replicate", "year"]).reindex(everyone.index.droplevel("program"))
    errors = (everyone[list(COLUMNS)] / truth[list(COLUMNS)].to_numpy() - 1).abs()
    medians = errors.groupby("program", sort=False).median()
    final = errors["ssb_mt"].xs(FINAL_YEAR, level="year").groupby("program")
    return medians.assign(final=final.median(), fits=final.count())


def remake() -> None:
    table = median_errors()
    rows = [[name, *(f"{x:.2%}" for x in errors), f"{fits}"] for name, *errors, fits in table.itertuples()]
    header = ["Program", *COLUMNS.values(), f"SSB in year {FINAL_YEAR}", "Fits that converged"]
    errors = table.drop(columns="fits")
    claims = {
        "Every fit converges": table["fits"]["simest"] == 100,
        "within 3% of the best other program's": (errors.loc["simest"] < 1.03 * errors.drop("simest").min()).all(),
    }
    write(HERE / "li2021.md", __file__, [markdown(header, rows)], claims)


if __name__ == "__main__":
    remake()
