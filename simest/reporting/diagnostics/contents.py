"""The figures and tables of a diagnosis, in order."""

from collections.abc import Sequence

import pandas as pd

from simest.reporting.blocks import Contents, Table
from simest.reporting.diagnostics import figures
from simest.reporting.diagnostics.checks import CHECKS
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
    model = result.info["model"]
    drawn = [draw(result) for draw in _FIGURES]
    return Contents(f"Diagnostics of {model['name']}", model["description"], drawn, _tables(result), model["notes"])


def _tables(result: DiagnosisResult) -> list[Table]:
    tables = result.tables
    statistics = tables["statistics"].assign(check=[CHECKS[name].title for name in tables["statistics"]["check"]])
    of_one = "Each p-value here is of one statistic alone. Those in the findings allow for a check having several."
    failed = tables["refits"].loc[~tables["refits"]["converged"], ["check", "case", "message"]]
    return [
        _table("Intervals", tables["intervals"], ("Quantity", "Method"), ("Estimate", "2.5%", "97.5%")),
        _table("Statistics", statistics, ("Check", "Of"), ("Value", "Simulated 2.5%", "Median", "97.5%", "p"), of_one),
        _table("Factors on sample sizes", tables["weights"], ("Source", "Method"), ("From this fit", "Once settled")),
        _table("Fits that failed", failed, ("Check", "Case", "Reason"), ()),
    ]


def _table(title: str, table: pd.DataFrame, words: Sequence[str], numbers: Sequence[str], caption: str = "") -> Table:
    """A page's table from a data frame. `words` and `numbers` are the headings of its columns, in their order."""
    count = len(words)
    rows = [(*map(str, row[:count]), *map(number, row[count:])) for row in table.itertuples(index=False)]
    return Table(title, (*words, *numbers), rows, caption, word_columns=count)
