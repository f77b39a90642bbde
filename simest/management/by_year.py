"""Settings that a scenario gives as one number, or as a table by year."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AllowInfNan, Field, PlainValidator, TypeAdapter


def by_year_of(number: Any) -> PlainValidator:
    """The validator of a setting that is one number of some type, or a table of them by year."""
    finite: Any = Annotated[number, AllowInfNan(False)]

    def validate(raw: Any) -> Any:
        table: Any = Annotated[dict[int, finite], Field(min_length=1)]
        return TypeAdapter(table if isinstance(raw, Mapping) else finite).validate_python(raw)

    return PlainValidator(validate)


def interpolated(values: float | Mapping[int, float], years: np.ndarray) -> np.ndarray:
    """The value in each year: on straight lines between the years of a table, and level beyond them."""
    if not isinstance(values, Mapping):
        return np.full(len(years), float(values))
    known = sorted(values)
    return np.interp(years, known, [values[year] for year in known])
