"""Values by age, from a column of a table: `{ table = "life_history.csv", column = "weight" }`."""

from typing import Any, NamedTuple

import numpy as np

from simest.errors import InputError
from simest.formats.tables import EVERY_ROW_IS_DATA, Table

_MALE = {"f": False, "female": False, "m": True, "male": True}


class TableValues(list[float]):
    """Values by age that know where they came from, so that an error in one can name its line."""

    def __init__(self, table: Table, column: str, rows: list[int]) -> None:
        super().__init__(table.numbers(column, rows).tolist())
        self.path, self.places = table.path, [table.place(row, column) for row in rows]


class _Extent(NamedTuple):
    """Of the model."""

    ages: range
    years: range
    final_year: int  # of its forecast


def values_by_age(table: Table, settings: dict[str, Any], model: dict[str, Any]) -> Any:
    """A list, or a parameter where the table has a column `sex`, or `year`, or `first_year` and `last_year`."""
    column = settings.get("column")
    if not isinstance(column, str):
        raise InputError("missing; name the table's column", place="column")
    if "value" in settings:
        raise InputError("give `value` or `table`, not both", place="value")
    variants: dict[str, Any] = {key: settings[key] for key in ("male", "blocks") if key in settings}
    shared = {key: value for key, value in settings.items() if key != "column" and key not in variants}
    extent, (female, male) = _extent(model), _rows_by_sex(table)
    parameter = _by_block(table, column, female, extent, shared)
    if male:
        parameter["male"] = _by_block(table, column, male, extent, shared)
    for key in variants:
        if key in parameter:
            raise InputError(f"is given both here and by the rows of {table.path.name}", place=key)
    parameter |= variants
    return parameter["value"] if list(parameter) == ["value"] else parameter


def is_span(raw: Any) -> bool:
    """Whether a setting that is yet to be validated has the form [first, last]."""
    return isinstance(raw, list) and [type(end) for end in raw] == [int, int]


def _extent(model: dict[str, Any]) -> _Extent:
    ages, years, forecast = _span(model, "ages"), _span(model, "years"), model.get("forecast")
    ahead = forecast["years"] if isinstance(forecast, dict) and isinstance(forecast.get("years"), int) else 0
    return _Extent(ages, years, years[-1] + ahead)


def _span(model: dict[str, Any], key: str) -> range:
    if not (is_span(model.get(key)) and 0 <= model[key][1] - model[key][0] < 10_000):
        raise InputError(f"needs the model's `{key}`, as [first, last]")
    return range(model[key][0], model[key][1] + 1)


def _rows_by_sex(table: Table) -> tuple[list[int], list[int]]:
    """Those of females, and those of males. Without a column `sex`, all are the females'."""
    female: list[int] = []
    male: list[int] = []
    for row, text in enumerate(table.texts("sex") if "sex" in table else ["f"] * len(table)):
        if (sex := text.lower()) not in _MALE:
            raise table.error(f"expected female or male, found '{sex}'", row, "sex")
        (male if _MALE[sex] else female).append(row)
    return female, male


def _by_block(table: Table, column: str, rows: list[int], extent: _Extent, shared: dict[str, Any]) -> dict[str, Any]:
    """A parameter whose `value` is that of the first years. It and each of its blocks get the `shared` settings."""
    first_column, last_column = ("year", "year") if "year" in table else ("first_year", "last_year")
    if first_column not in table and last_column not in table:
        return {**shared, "value": _by_age(table, column, rows, extent.ages)}
    rows_of: dict[tuple[int, int], list[int]] = {}
    for row, first, last in zip(rows, _years(table, first_column, rows), _years(table, last_column, rows), strict=True):
        if last >= extent.years[0] and first <= extent.final_year:
            rows_of.setdefault((first, last), []).append(row)
    values = {span: _by_age(table, column, rows_of[span], extent.ages) for span in sorted(rows_of)}
    for year in extent.years:
        if (count := sum(first <= year <= last for first, last in values)) != 1:
            cause = f"every year needs one set of values, but {year} has {count}{table.about_comments}"
            raise InputError(cause, table.path, f"column '{column}'")
    earliest, *later = values
    blocks = [{**shared, "years": span, "value": values[span]} for span in later]
    return {**shared, "value": values[earliest], "blocks": blocks}


def _by_age(table: Table, column: str, rows: list[int], ages: range) -> TableValues:
    _filled(table, column, rows)  # refuses a blank
    row_of: dict[float, int] = {}
    for row, age in zip(rows, _filled(table, "age", rows, is_key=True), strict=True):
        if age in row_of or age not in ages:
            cause = "repeated" if age in row_of else f"not one of the model's ages, {ages[0]} to {ages[-1]}"
            raise table.error(cause, row, "age")
        row_of[age] = row
    for age in ages:
        if age not in row_of:
            cause = f"there is no row for age {age}{table.about_comments}"
            raise InputError(cause, table.path, table.place(rows[0]) if rows else None)
    return TableValues(table, column, [row_of[age] for age in ages])


def _years(table: Table, column: str, rows: list[int]) -> list[int]:
    years = _filled(table, column, rows, is_key=True)
    for row, year in zip(rows, years, strict=True):
        if year != round(year):
            raise table.error("expected a whole number", row, column)
    return [int(year) for year in years]


def _filled(table: Table, column: str, rows: list[int], is_key: bool = False) -> np.ndarray:
    numbers = table.numbers(column, rows)
    for row, number in zip(rows, numbers, strict=True):
        if np.isnan(number):
            raise table.error("is blank" + f"; {EVERY_ROW_IS_DATA}" * is_key, row, column)
    return numbers
