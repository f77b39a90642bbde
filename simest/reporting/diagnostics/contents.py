"""The figures and tables of a diagnosis, in order."""

import pandas as pd

from simest.reporting.blocks import Contents, Table
from simest.reporting.diagnostics import figures
from simest.reporting.diagnostics.findings import CHECKS
from simest.reporting.wording import number
from simest.studies.results import DiagnosisResult

_FIGURES = (
    figures.calibration,
    figures.intervals,
    figures.jitters,
    figures.retrospective,
    figures.hindcasts,
    figures.runs,
    figures.quantiles,
    figures.profiles,
    figures.production,
    figures.leave_one_out,
    figures.parameters,
    figures.bias_ramp,
)


def diagnosis_contents(result: DiagnosisResult) -> Contents:
    model, tables = result.info["model"], result.tables
    statistics = tables["statistics"].assign(check=tables["statistics"]["check"].map(CHECKS))
    failed = tables["refits"].loc[~tables["refits"]["converged"], ["check", "case", "message"]]
    of_one = "Each p-value here is of one statistic alone. Those in the findings allow for a check having several."
    shown = [
        Table(
            "Intervals", ("Quantity", "Method", "Estimate", "2.5%", "97.5%"), cells(tables["intervals"], 2), labels=2
        ),
        Table(
            "Statistics",
            ("Check", "Of", "Value", "Simulated 2.5%", "Median", "97.5%", "p"),
            cells(statistics, 2),
            of_one,
            2,
        ),
        Table(
            "Factors on sample sizes",
            ("Source", "Method", "From this fit", "Once settled"),
            cells(tables["weights"], 2),
            labels=2,
        ),
        Table("Fits that failed", ("Check", "Case", "Reason"), cells(failed, 3), labels=3),
    ]
    drawn = [draw(result) for draw in _FIGURES]
    return Contents(f"Diagnostics of {model['name']}", model["description"], drawn, shown, model["notes"])


def cells(table: pd.DataFrame, labels: int) -> list[tuple[str, ...]]:
    """So many columns of words, and then numbers."""
    return [(*map(str, row[:labels]), *map(number, row[labels:])) for row in table.itertuples(index=False)]
