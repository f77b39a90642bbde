"""Remake the results and the figure of structure_cross_test.md: python reports/structure_cross_test.py [RESULTS]

It takes long. With a folder for its results, it can be stopped and resumed.
"""

import sys

import pandas as pd
from pages import HERE, Claims, markdown, write
from panels import draw_panels, error_of_ssb

import simest
from simest.reporting.study import ReportedStudy

FAMILIES = ("age_size", "size", "age")
WITH_AGES = ("age_size_with_ages", "age_with_ages")
ERRORS = {  # each table's quantity, metric and format
    "Final SSB: median relative error": ("ssb", "median_relative_error", "+.1%"),
    "Final SSB: median absolute relative error": ("ssb", "median_absolute_relative_error", ".1%"),
    "Final depletion: median relative error": ("depletion", "median_relative_error", "+.1%"),
    "Fmsy: median relative error": ("f_msy", "median_relative_error", "+.1%"),
    "MSY: median relative error": ("msy", "median_relative_error", "+.1%"),
}


def final(summary: pd.DataFrame, quantity: str, metric: str) -> pd.DataFrame:
    """By truth and estimation model, in the last year."""
    rows = summary[(summary["quantity"] == quantity) & (summary["metric"] == metric)]
    return rows.groupby(["operating_model", "procedure"]).last()


def matrix(summary: pd.DataFrame, quantity: str, metric: str, form: str) -> str:
    """A row for each truth. The size-only stock has no age data, so its last two cells would repeat others."""
    cells, columns = final(summary, quantity, metric), (*FAMILIES, *WITH_AGES)

    def cell(truth: str, other: str) -> str:
        if truth == "size" and other in WITH_AGES:
            return ""
        value, error = cells.loc[(truth, other), ["value", "mc_se"]]
        text = f"{value:{form}} ± {error:{form.lstrip('+')}}".replace("-", "−")
        return f"**{text}**" if other.removesuffix("_with_ages") == truth else text

    body = [[f"`{truth}`", *(cell(truth, other) for other in columns)] for truth in FAMILIES]
    return markdown(["Truth", *(f"`{other}`" for other in columns)], body)


def draw(study: ReportedStudy) -> None:
    panels = {}
    for truth in FAMILIES:
        fitted = FAMILIES if truth == "size" else (*FAMILIES, *WITH_AGES)
        panels[f"Truth: {truth}"] = {name: error_of_ssb(study, (truth, name), scale=100) for name in fitted}
    draw_panels(HERE / "structure_cross_test.png", "Median error of SSB (%)", panels)


def claims(result: simest.StudyResult) -> Claims:
    summary, info, aged = result.summary, result.info, ("age_size", "age")
    ssb, f_msy = (final(summary, quantity, "median_relative_error")["value"] for quantity in ("ssb", "f_msy"))
    error_of_size = final(summary, "ssb", "median_relative_error")["mc_se"]["size", "size"]
    right = [(truth, truth) for truth in FAMILIES] + [(truth, f"{truth}_with_ages") for truth in aged]
    yearly = summary.query("quantity == 'ssb' and metric == 'median_relative_error'")
    by_year = {cell: rows["value"] for cell, rows in yearly.groupby(["operating_model", "procedure"])}
    right_with_ages = [(truth, fitted) for truth, fitted in right if truth != "size"]
    by_age = [("age_size", "age"), ("age_size", "age_with_ages")]
    return {
        "under 2% for the two models that have ages": all(abs(ssb[cell]) < 0.02 for cell in right_with_ages),
        "within 3% in every year": all(by_year[cell].abs().max() < 0.03 for cell in right_with_ages),
        "3.4% here": round(ssb["size", "size"], 3) == 0.034,
        "within one Monte Carlo error of 3%": abs(ssb["size", "size"] - 0.03) < error_of_size,
        "under 2% in final biomass and in Fmsy": all(max(abs(ssb[cell]), abs(f_msy[cell])) < 0.02 for cell in by_age),
        "over 10% too high": all(ssb[truth, "size"] > 0.1 for truth in aged),
        "about a fifth too low": all(abs(f_msy[truth, "size"] + 0.2) < 0.03 for truth in aged),
        "over a third too high": all(f_msy["size", other] > 1 / 3 for other in aged),
        "at least nine replicates of ten": final(summary, "aic", "chosen")["value"][right].min() >= 0.9,
        "Every fit converged": info["failed_fits"] + info["failed_replicates"] == 0,
        "More than one cold start in ten": info["cold_disagreements"] > 0.1 * info["cold_checks"],
    }


def remake(out: str | None = None) -> None:
    result = simest.run("structure_cross_test", out)
    summary, info = result.summary, result.info
    draw(ReportedStudy(result))
    parts = [
        "## Results",
        f"Each cell has {info['replicates']} replicates, and ± is the Monte Carlo error. Columns are estimation "
        f"models, and the true family is in bold. {info['failed_fits']} of {info['fits']:,} fits failed, and "
        f"{info['cold_disagreements']} of {info['cold_checks']} cold starts found another optimum.",
        "### How often AIC picks each family",
        "The first three columns compete with each other, and so do the last two.",
        matrix(summary, "aic", "chosen", ".0%"),
        "### Its mean distance from the lowest AIC",
        matrix(summary, "aic", "mean_difference", ".1f"),
        *(text for title, each in ERRORS.items() for text in (f"### {title}", matrix(summary, *each))),
        "![The error of spawning biomass by year](structure_cross_test.png)",
    ]
    write(HERE / "structure_cross_test.md", __file__, parts, claims(result))


if __name__ == "__main__":
    remake(*sys.argv[1:])
