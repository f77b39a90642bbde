"""The columns that give each row of a summary its group, and its level of each factor of a grid."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

Factors = Mapping[str, Mapping[str, Mapping[str, Any]]]
"""The level of each factor, by the column that it belongs with, the factor's name, and the entry in that column."""


def with_factors(table: pd.DataFrame, factors: Factors) -> pd.DataFrame:
    """A summary table with a further column for each factor. It is blank in the rows that have no level.

    A name that would be ambiguous says whose it is, as `operating_model.mortality.rate` and `procedure.mortality.rate`.
    """
    uses = Counter([*table, *(name for named in factors.values() for name in named)])
    columns = {
        name if uses[name] == 1 else f"{owner}.{name}": table[owner].map(levels)
        for owner, named in factors.items()
        for name, levels in named.items()
    }
    return pd.concat([table, pd.DataFrame(columns)], axis=1) if columns else table
