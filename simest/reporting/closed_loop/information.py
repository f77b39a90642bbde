"""Which drawn parameter, and which survey, most affects each procedure."""

from typing import Any

import pandas as pd

from simest.reporting.blocks import Section, Table
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.wording import Measured

_COLUMNS = ("Operating model", "Procedure", "Metric", "Parameter", "Survey", "Change by parameter", "Change by survey")
_CAPTION = (
    "For a parameter, the change is the metric among the highest third of its draws, less that among the lowest third. "
    "For a survey, it is what observing without error would change. ± is one Monte Carlo standard error, and "
    "value_of_information.csv has every parameter and survey."
)


def information(loop: ReportedLoop, metrics: list[str]) -> Section:
    table, rows = loop.result.value_of_information, []
    for (model, procedure, metric), of_metric in table[table["metric"].isin(metrics)].groupby(
        ["operating_model", "procedure", "metric"], sort=False
    ):
        largest = [_largest(of_metric[of_metric["kind"] == kind]) for kind in ("parameter", "survey")]
        names = ["" if each is None else each["input"] for each in largest]
        changes = ["" if each is None else _written(each, loop.is_share(metric)) for each in largest]
        rows.append((*loop.labels((model, procedure)), loop.short_name(metric), *names, *changes))
    return Section(
        "Value of information", tables=[Table("What matters most", _COLUMNS, rows, _CAPTION, word_columns=5)]
    )


def _largest(rows: pd.DataFrame) -> Any:
    changes = rows["change"].abs()
    return rows.loc[changes.idxmax()] if changes.max() > 0 else None


def _written(row: Any, is_share: bool) -> str:
    change = Measured(row["change"], row["mc_se"])
    return change.as_percent() if is_share else change.as_number()
