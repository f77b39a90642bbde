"""`bias.csv`: each cell's median relative errors, divided among the terms of the objective and a remainder."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from simest.studies.bias.split import Split
from simest.studies.records import BIAS_COLUMNS, REMAINDER, Cell

_NONE = 1e-5  # a smaller error is that of the arithmetic


def bias_table(splits: Mapping[Cell, Split], summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of one quantity in one year add up to its median relative error. Where that is unknown, it has none."""
    medians = summary[summary["metric"] == "median_relative_error"]
    observed = {
        (each.operating_model, each.procedure, each.quantity, None if pd.isna(each.year) else each.year): each.value
        for each in medians.itertuples()
    }
    rows = []
    for cell, split in splits.items():
        terms = _relative_errors(split)
        for i, row in enumerate(split.rows):
            if (total := observed.get((*cell, *row))) is not None:
                shares = {term: errors[i] for term, errors in terms.items() if np.isfinite(errors[i])}
                shares[REMAINDER] = total - sum(shares.values())
                rows += [(*cell, *row, term, share) for term, share in shares.items()]
    return pd.DataFrame(rows, columns=BIAS_COLUMNS).astype({"year": "Int64"})


def _relative_errors(split: Split) -> dict[str, np.ndarray]:
    """The terms' errors in the log, each scaled alike so that they add up to the relative error that they make.

    Every data source is listed, and any other term that has an effect.
    """
    total = np.sum(list(split.log_errors.values()), axis=0)
    with np.errstate(all="ignore"):
        scale = np.where(total == 0, 1.0, np.expm1(total) / total)
    return {
        term: scale * errors
        for term, errors in split.log_errors.items()
        if term.startswith("data.") or (np.abs(errors) > _NONE).any()
    }
