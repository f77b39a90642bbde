"""Remake the results and the figure of structure_cross_test.md: python reports/structure_cross_test.py [RESULTS]

It takes long. With a folder for its results, it can be stopped and resumed.
"""

import sys

import pandas as pd
from matplotlib.figure import Figure
from pages import HERE, Claims, markdown, write

import simest
from simest.reporting.drawing import PENS, band, line

FAMILIES = ("age_size", "size", "age")
WITH_AGES = ("age_size_with_ages", "age_with_ages")
ERRORS = {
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


def draw(summary: pd.DataFrame) -> None:
    figure = Figure(figsize=(10.5, 3), layout="constrained")
    panels, rows = (
        figure.subplots(1, 3, sharey=True),
        summary.query("quantity == 'ssb' and metric == 'median_relative_error'"),
    )
    for axes, truth in zip(panels, FAMILIES, strict=True):
        for other, pen in zip((*FAMILIES, *WITH_AGES * (truth != "size")), PENS, strict=False):
            chosen = rows[(rows["operating_model"] == truth) & (rows["procedure"] == other)]
            years, middle, reach = chosen["year"], 100 * chosen["value"], 196 * chosen["mc_se"]
            band(axes, years, middle - reach, middle + reach, pen.colour, 0.12)
            line(axes, years, middle, pen)
        axes.set(title=f"Truth: {truth}", xlabel="Year")
    panels[0].set_ylabel("Median error of SSB (%)")
    figure.legend(panels[0].lines, (*FAMILIES, *WITH_AGES), loc="outside right center", frameon=False)
    figure.savefig(HERE / "structure_cross_test.png", dpi=90)


def claims(result: simest.StudyResult) -> Claims:
    summary, info, aged = result.summary, result.info, ("age_size", "age")
    ssb, f_msy = (final(summary, quantity, "median_relative_error")["value"] for quantity in ("ssb", "f_msy"))
    error_of_size = final(summary, "ssb", "median_relative_error")["mc_se"]["size", "size"]
    right = [(truth, truth) for truth in FAMILIES] + [(truth, f"{truth}_with_ages") for truth in aged]
    yearly = summary.query("quantity == 'ssb' and metric == 'median_relative_error'")
    by_year = {cell: rows["value"] for cell, rows in yearly.groupby(["operating_model", "procedure"])}
    by_age = [("age_size", "age"), ("age_size", "age_with_ages")]
    return {
        "under 2% for the two models that have ages": all(abs(ssb[x]) < 0.02 for x in right if x[0] != "size"),
        "within 3% in every year": all(by_year[x].abs().max() < 0.03 for x in right if x[0] != "size"),
        "3.4% here": round(ssb["size", "size"], 3) == 0.034,
        "within one Monte Carlo error of 3%": abs(ssb["size", "size"] - 0.03) < error_of_size,
        "under 2% in final biomass and in Fmsy": all(max(abs(ssb[x]), abs(f_msy[x])) < 0.02 for x in by_age),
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
    draw(summary)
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
