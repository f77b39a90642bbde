"""Values by age, from a column of a table: `{ table = "life_history.csv", column = "weight" }`."""

from typing import Any

import numpy as np

from simest.errors import InputError
from simest.formats.tables import Table

_MALE = {"f": False, "female": False, "m": True, "male": True}


class TableValues(list[float]):
    """Values by age that know where they came from, so that an error in one can name its line."""

    def __init__(self, table: Table, column: str, rows: list[int]) -> None:
        super().__init__(table.numbers(column, rows).tolist())
        self.path, self.places = table.path, [table.place(row, column) for row in rows]


def values_by_age(table: Table, settings: dict[str, Any], model: dict[str, Any]) -> Any:
    """A list, or a parameter where the table has a column `sex`, or `year`, or `first_year` and `last_year`."""
    column = settings.pop("column", None)
    if not isinstance(column, str):
        raise InputError("missing; name the table's column", place="column")
    if "value" in settings:
        raise InputError("give `value` or `table`, not both", place="value")
    ages, years = (_span(model, key) for key in ("ages", "years"))
    sexes = [text.lower() for text in table.texts("sex")] if "sex" in table else ["f"] * len(table)
    for row, sex in enumerate(sexes):
        if sex not in _MALE:
            raise table.error(f"expected female or male, found '{sex}'", row, "sex")
    female, male = ([row for row, sex in enumerate(sexes) if _MALE[sex] == is_male] for is_male in (False, True))
    variants: dict[str, Any] = {key: settings.pop(key) for key in ("male", "blocks") if key in settings}
    forecast = model.get("forecast")
    ahead = forecast["years"] if isinstance(forecast, dict) and isinstance(forecast.get("years"), int) else 0
    parameter = _by_block(table, column, female, ages, years, ahead, settings)
    if male:
        parameter["male"] = _by_block(table, column, male, ages, years, ahead, settings)
    for key in variants.keys() & parameter.keys():
        raise InputError(f"is given both here and by the rows of {table.path.name}", place=key)
    parameter |= variants
    return parameter["value"] if list(parameter) == ["value"] else parameter


def _span(model: dict[str, Any], key: str) -> range:
    span = model.get(key)
    if not (isinstance(span, list) and [type(end) for end in span] == [int, int] and 0 <= span[1] - span[0] < 10_000):
        raise InputError(f"needs the model's `{key}`, as [first, last]")
    return range(span[0], span[1] + 1)


def _by_block(
    table: Table, column: str, rows: list[int], ages: range, years: range, ahead: int, settings: dict[str, Any]
) -> dict[str, Any]:
    names = ("year", "year") if "year" in table else ("first_year", "last_year")
    if not any(name in table for name in names):
        return {**settings, "value": _by_age(table, column, rows, ages)}
    spans = list(zip(*(_years(table, name, rows) for name in names), strict=True))
    blocks = {
        span: _by_age(table, column, [row for row, its in zip(rows, spans, strict=True) if its == span], ages)
        for span in sorted(set(spans))
        if span[1] >= years[0] and span[0] <= years[-1] + ahead
    }
    for year in years:
        if (count := sum(first <= year <= last for first, last in blocks)) != 1:
            raise InputError(
                f"every year needs one set of values, but {year} has {count}", table.path, f"column '{column}'"
            )
    (_, first), *later = blocks.items()
    return {
        **settings,
        "value": first,
        "blocks": [{**settings, "years": span, "value": value} for span, value in later],
    }


def _by_age(table: Table, column: str, rows: list[int], ages: range) -> TableValues:
    _filled(table, column, rows)
    row_of: dict[float, int] = {}
    for row, age in zip(rows, _filled(table, "age", rows), strict=True):
        if age in row_of or age not in ages:
            cause = "repeated" if age in row_of else f"not one of the model's ages, {ages[0]} to {ages[-1]}"
            raise table.error(cause, row, "age")
        row_of[age] = row
    for age in ages:
        if age not in row_of:
            raise InputError(f"there is no row for age {age}", table.path, table.place(rows[0]) if rows else None)
    return TableValues(table, column, [row_of[age] for age in ages])


def _years(table: Table, column: str, rows: list[int]) -> list[int]:
    years = _filled(table, column, rows)
    for row in np.array(rows, dtype=int)[years != np.round(years)]:
        raise table.error("expected a whole number", row, column)
    return [int(year) for year in years]


def _filled(table: Table, column: str, rows: list[int]) -> np.ndarray:
    numbers = table.numbers(column, rows)
    for row in np.array(rows, dtype=int)[np.isnan(numbers)]:
        raise table.error("is blank", row, column)
    return numbers
