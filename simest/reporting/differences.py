"""Paired differences between procedures or estimation models."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from simest.reporting.blocks import Table
from simest.reporting.study import ReportedStudy
from simest.reporting.wording import UNKNOWN, Measured, known, percent

_ROUNDING = 1e-9  # procedures that act alike still differ in the last digits
_MOST_UNFOLDED = 40  # rows


class Compared(NamedTuple):
    name: str
    is_share: bool  # it reads as a percentage


def is_clear(row: Any) -> bool:
    """Whether the 95% interval of a row of `differences.csv` leaves out 0."""
    return bool(row.lower > _ROUNDING or row.upper < -_ROUNDING)


def difference_table(study: ReportedStudy, rows: pd.DataFrame, describe: Callable[[Any], Compared]) -> Table:
    """The table of paired differences. `rows` are from `differences.csv`, and `describe` is given each of them."""
    order = {name: position for position, name in enumerate(study.groups)}
    rows = rows.sort_values("operating_model", key=lambda names: names.map(order), kind="stable")
    entries = []
    for row in rows.itertuples():
        name, is_share = describe(row)
        difference = Measured(row.difference, row.mc_se)
        amount = difference.as_percent("+") if is_share else difference.as_number("+")
        interval, clear = UNKNOWN, UNKNOWN
        if known(row.mc_se):
            write = percent if is_share else difference.in_its_style
            interval = f"{write(row.lower, '+')} to {write(row.upper, '+')}"
            clear = "yes" if is_clear(row) else "no"
        group, procedure = study.labels((row.operating_model, row.procedure))
        _, baseline = study.labels((row.operating_model, row.baseline))
        entries.append((group, f"{procedure} − {baseline}", name, amount, interval, clear))
    columns = ("Operating model", "Pair", "Metric", "Difference", "95% interval", "Told apart")
    caption = (
        "Both of a pair meet the same random draws, so their difference is known better than either. Percentages "
        "differ by points. The intervals make no allowance for the number of comparisons."
    )
    return Table("Paired differences", columns, entries, caption, word_columns=3, folded=len(entries) > _MOST_UNFOLDED)
