"""Remake the results and the figure of structure_cross_test.md: python reports/structure_cross_test.py [RESULTS]

It takes long. With a folder for its results, it can be stopped and resumed.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import simest
from simest.reporting.drawing import PENS, band, line

HERE, MARK = Path(__file__).parent, "<!-- Everything below is written by structure_cross_test.py. -->"
FAMILIES = ("age_size", "size", "age")
WITH_AGES = ("age_size_with_ages", "age_with_ages")
ERRORS = {
    "Final SSB: median relative error": ("ssb", "median_relative_error", "+.1%"),
    "Final SSB: median absolute relative error": ("ssb", "median_absolute_relative_error", ".1%"),
    "Final depletion: median relative error": ("depletion", "median_relative_error", "+.1%"),
    "Fmsy: median relative error": ("f_msy", "median_relative_error", "+.1%"),
    "MSY: median relative error": ("msy", "median_relative_error", "+.1%"),
}


def markdown(rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def matrix(summary: pd.DataFrame, quantity: str, metric: str, form: str) -> str:
    """A row for each truth. The size-only stock has no age data, so its last two cells would repeat others."""
    rows = summary[(summary["quantity"] == quantity) & (summary["metric"] == metric)]
    final, columns = rows.groupby(["operating_model", "procedure"]).last(), (*FAMILIES, *WITH_AGES)

    def cell(truth: str, other: str) -> str:
        if truth == "size" and other in WITH_AGES:
            return ""
        value, error = final.loc[(truth, other), ["value", "mc_se"]]
        text = f"{value:{form}} ± {error:{form.lstrip('+')}}".replace("-", "−")
        return f"**{text}**" if other.removesuffix("_with_ages") == truth else text

    body = [[f"`{truth}`", *(cell(truth, other) for other in columns)] for truth in FAMILIES]
    return markdown([["Truth", *(f"`{other}`" for other in columns)], ["---"] * (len(columns) + 1), *body])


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


def remake(out: str | None = None) -> None:
    result, page = simest.run("structure_cross_test", out), HERE / "structure_cross_test.md"
    summary, info = result.summary, result.info
    draw(summary)
    parts = [
        page.read_text(encoding="utf-8").partition(MARK)[0] + MARK,
        "## Results",
        f"Each cell has {info['replicates']} replicates, and ± is the Monte Carlo error. Columns are estimation models, "
        f"and the true family is in bold. {info['failed_fits']} of {info['fits']:,} fits failed, and "
        f"{info['cold_disagreements']} of {info['cold_checks']} cold starts found another optimum.",
        "### How often AIC picks each family",
        "The first three columns compete with each other, and so do the last two.",
        matrix(summary, "aic", "chosen", ".0%"),
        "### Its mean distance from the lowest AIC",
        matrix(summary, "aic", "mean_difference", ".1f"),
        *(text for title, each in ERRORS.items() for text in (f"### {title}", matrix(summary, *each))),
        "![The error of spawning biomass by year](structure_cross_test.png)",
    ]
    page.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    remake(*sys.argv[1:])
