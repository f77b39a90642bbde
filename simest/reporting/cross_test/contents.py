"""The figures and tables of a cross-test, in order."""

import itertools
from typing import Any

from simest.reporting.background import audit_table, study_notes
from simest.reporting.blocks import Contents, Gallery, Table
from simest.reporting.cross_test import figures
from simest.reporting.cross_test.aic import choice_tables
from simest.reporting.cross_test.findings import TITLES
from simest.reporting.diagnostics.findings import CHECKS
from simest.reporting.differences import difference_table
from simest.reporting.failures import COUNT_COLUMNS, counts_beside, failure_table
from simest.reporting.study import Cell, Study
from simest.reporting.wording import Measured, label_of, listed, name_of

_COLUMNS = ("Median relative error", "Median absolute relative error", "RMSE", "Coverage of 95% intervals")
_COMPARED = {
    "median_relative_error": "median relative error",
    "median_absolute_relative_error": "median absolute relative error",
}
_CAPTION = "± is one Monte Carlo standard error. Failed fits are left out, which can flatter a method."


def cross_test_contents(study: Study) -> Contents:
    title = (
        f"{TITLES[study.info['kind']]} of {listed(dict.fromkeys(each['name'] for each in study.models.values()), 3)}"
    )
    description = study.info["description"] or study.model(study.groups[0])["description"]
    errors = _of_one(study) if len(study.cells) == 1 else _of_several(study)
    tables = [*errors, *choice_tables(study), _alarms(study), failure_table(study)]
    return Contents(title, description, _figures(study), tables, study_notes(study), audit_table(study, title))


def _figures(study: Study) -> list[Gallery]:
    """Several estimation or operating models leave room for the spread of spawning biomass only."""
    spread = figures.spread_of_errors(study) if len(study.cells) == 1 else figures.spread_of_errors(study, ["ssb"])
    others = (figures.errors_by_year, figures.coverage_by_year, figures.reference_points, figures.parameters)
    return [figures.comparison(study), spread, *(draw(study) for draw in others)]


def _of_one(study: Study) -> list[Table]:
    cell, units = study.cells[0], study.model(study.groups[0])["units"]
    fits, replicates = counts_beside(study, cell)
    caption = f"{_CAPTION} Failed fits: {fits}. Failed replicates: {replicates}."

    def table(title: str, quantities: list[str], folded: bool = False) -> Table:
        rows = [(label_of(quantity, units), *_errors(study, cell, quantity)) for quantity in quantities]
        return Table(title, ("Quantity", *_COLUMNS), rows, caption, folded=folded)

    others = study.quantities_without_year()
    return [
        table("Errors in the final year", ["ssb", "depletion", "recruitment", "biomass", "f"]),
        table("Errors of reference points and parameters", others, folded=len(others) > 25),
    ]


def _of_several(study: Study) -> list[Table]:
    cells, names = list(itertools.product(study.groups, study.procedures)), ("Operating model", "Estimation model")
    final = [(*cell, *_errors(study, cell, "ssb"), *counts_beside(study, cell)) for cell in cells]
    quantities = ["depletion", "f", *study.quantities_without_year()]
    others = [
        (*cell, label_of(quantity, study.model(cell[0])["units"]), *_errors(study, cell, quantity))
        for cell, quantity in itertools.product(cells, quantities)
    ]
    differences = study.result.differences
    compared = differences[(differences["quantity"] == "ssb") & differences["metric"].isin(list(_COMPARED))]
    return [
        Table("Errors of spawning biomass in the final year", (*names, *_COLUMNS, *COUNT_COLUMNS), final, _CAPTION, 2),
        difference_table(study, compared, _compared),
        Table("Errors of other quantities", (*names, "Quantity", *_COLUMNS), others, _CAPTION, 3, folded=True),
    ]


def _alarms(study: Study) -> Table:
    rates = {cell: study.alarm_rates(cell) for cell in itertools.product(study.groups, study.procedures)}
    rows = [
        (*cell, *(each.get(check, Measured()).as_percent() for check in CHECKS)) for cell, each in rates.items() if each
    ]
    caption = "Of the converged fits. Each check is calibrated to reject 5% of those of a model that is right."
    return Table(
        "How often each check rejects the fit",
        ("Operating model", "Estimation model", *CHECKS.values()),
        rows,
        caption,
        2,
    )


def _compared(row: Any) -> tuple[str, bool]:
    return f"{name_of(row.quantity)} in {row.year}, {_COMPARED[row.metric]}", True


def _errors(study: Study, cell: Cell, quantity: str) -> tuple[str, ...]:
    return (
        study.statistic(cell, quantity, "median_relative_error").as_percent("+"),
        study.statistic(cell, quantity, "median_absolute_relative_error").as_percent(),
        study.statistic(cell, quantity, "rmse").as_number(),
        study.statistic(cell, quantity, "coverage_95").as_percent(),
    )
