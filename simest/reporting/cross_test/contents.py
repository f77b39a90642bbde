"""The figures and tables of a cross-test, in order."""

import itertools
from typing import Any

from simest.reporting.background import audit_table, study_notes
from simest.reporting.blocks import LONG_TABLE, Contents, Gallery, Table
from simest.reporting.cross_test import figures
from simest.reporting.cross_test.aic import choice_tables
from simest.reporting.cross_test.findings import TITLES
from simest.reporting.diagnostics.checks import CHECKS
from simest.reporting.differences import Compared, difference_table
from simest.reporting.failures import COUNT_COLUMNS, counts_beside, failure_table
from simest.reporting.quantities import label_of, name_of
from simest.reporting.study import Cell, ReportedStudy
from simest.reporting.wording import Measured, known, year_in_words

_CELL_COLUMNS = ("Operating model", "Estimation model")
_ERROR_COLUMNS = ("Median relative error", "Median absolute relative error", "RMSE", "Coverage of 95% intervals")
_COMPARED = {
    "median_relative_error": "median relative error",
    "median_absolute_relative_error": "median absolute relative error",
}
_CAPTION = (
    "± is one Monte Carlo standard error, and RMSE is in the quantity's own units. Failed fits are left out, which "
    "can flatter a method."
)


def cross_test_contents(study: ReportedStudy) -> Contents:
    title = f"{TITLES[study.info['kind']]} of {study.stocks}"
    description = study.info["description"] or study.model(study.groups[0])["description"]
    errors = _of_one(study) if len(study.cells) == 1 else _of_several(study)
    tables = [*errors, *choice_tables(study), _alarms(study), failure_table(study)]
    return Contents(title, description, _figures(study), tables, study_notes(study), audit_table(study, title))


def _figures(study: ReportedStudy) -> list[Gallery]:
    """The figures of a cross-test. With several cells, the spread of errors is drawn for spawning biomass only."""
    spread = figures.spread_of_errors(study) if len(study.cells) == 1 else figures.spread_of_errors(study, ["ssb"])
    others = (figures.errors_by_year, figures.coverage_by_year, figures.reference_points, figures.parameters)
    return [figures.comparison(study), spread, figures.causes(study), *(draw(study) for draw in others)]


def _of_one(study: ReportedStudy) -> list[Table]:
    cell, units = study.cells[0], study.units(study.groups[0])
    fits, replicates = counts_beside(study, cell)
    caption = f"{_CAPTION} Failed fits: {fits}. Failed replicates: {replicates}."

    def table(title: str, quantities: list[str], folded: bool = False) -> Table:
        rows = [(label_of(quantity, units), *_errors(study, cell, quantity)) for quantity in quantities]
        return Table(title, ("Quantity", *_ERROR_COLUMNS), rows, caption, folded=folded)

    others = study.quantities_without_year()
    return [
        table("Errors in the final year", ["ssb", "depletion", "recruitment", "biomass", "f"]),
        table("Errors of reference points and parameters", others, folded=len(others) > LONG_TABLE),
    ]


def _of_several(study: ReportedStudy) -> list[Table]:
    differences = study.result.differences
    compared = differences[(differences["quantity"] == "ssb") & differences["metric"].isin(list(_COMPARED))]
    return [_final_ssb(study), difference_table(study, compared, _compared), _other_quantities(study)]


def _final_ssb(study: ReportedStudy) -> Table:
    rows = [(*cell, *_errors(study, cell, "ssb"), *counts_beside(study, cell)) for cell in study.group_cells]
    columns = (*_CELL_COLUMNS, *_ERROR_COLUMNS, *COUNT_COLUMNS)
    return Table("Errors of spawning biomass in the final year", columns, rows, _CAPTION, word_columns=2)


def _other_quantities(study: ReportedStudy) -> Table:
    quantities = ["depletion", "f", *study.quantities_without_year()]
    rows = [
        (group, name, label_of(quantity, study.units(group)), *_errors(study, (group, name), quantity))
        for (group, name), quantity in itertools.product(study.group_cells, quantities)
        if known(study.statistic((group, name), quantity, "rmse").value)
    ]
    columns = (*_CELL_COLUMNS, "Quantity", *_ERROR_COLUMNS)
    return Table("Errors of other quantities", columns, rows, _CAPTION, word_columns=3, folded=True)


def _alarms(study: ReportedStudy) -> Table:
    rows = [
        (*cell, *(rates.get(check, Measured()).as_percent() for check in CHECKS))
        for cell in study.group_cells
        if (rates := study.alarm_rates(cell))
    ]
    caption = "Of the converged fits. Each check is calibrated to reject 5% of those of a model that is right."
    columns = (*_CELL_COLUMNS, *(check.title for check in CHECKS.values()))
    return Table("How often each check rejects the fit", columns, rows, caption, word_columns=2)


def _compared(row: Any) -> Compared:
    return Compared(f"{name_of(row.quantity)} in {year_in_words(row.year)}, {_COMPARED[row.metric]}", is_share=True)


def _errors(study: ReportedStudy, cell: Cell, quantity: str) -> tuple[str, ...]:
    return (
        study.statistic(cell, quantity, "median_relative_error").as_percent("+"),
        study.statistic(cell, quantity, "median_absolute_relative_error").as_percent(),
        study.statistic(cell, quantity, "rmse").as_number(),
        study.statistic(cell, quantity, "coverage_95").as_percent(),
    )
