"""What `summary.json` holds by name, as tables with a row for each name."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def reference_table(info: Mapping[str, Any]) -> pd.DataFrame:
    """Of a fit: `quantity, value, se`."""
    errors = info["reference_points_se"]
    values = [info["reference_points"][name] for name in errors]
    table = pd.DataFrame({"quantity": list(errors), "value": values, "se": list(errors.values())})
    return table.astype({"value": float, "se": float})


def posterior_reference_table(info: Mapping[str, Any]) -> pd.DataFrame:
    """Of an MCMC run: `quantity, value, se, lower_95, upper_95`."""
    return pd.DataFrame.from_dict(info["reference_points"], "index", float).reset_index(names="quantity")


def components(info: Mapping[str, Any]) -> pd.DataFrame:
    """Of a fit: `component, value`. They add up to the objective."""
    return pd.DataFrame(info["components"].items(), columns=["component", "value"]).astype({"value": float})
