"""The catches that a fitted stock cannot yield. A search can converge on such a stock, so a fit must say so."""

import numpy as np

from simest.model.model import Model
from simest.model.outputs import RunOutputs
from simest.model.settings import Observed

_LEAST_SHARE = 0.9
_MOST_SDS = 4  # by which a catch that is fitted like other data may be missed


def untaken_catches(model: Model, observed: Observed, outputs: RunOutputs) -> list[str]:
    """A warning for each fleet whose predicted catch is far below the observed catch in any row."""
    sentences, f_is_parameter = [], model.f_is_parameter()
    for fleet, (name, source) in enumerate(model.catch_sources.items()):
        expected = outputs.expected(name)
        is_fitted = f_is_parameter[source.year - model.years[0], source.in_season - 1, fleet]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = expected.value / observed[name]
        least = np.minimum(_LEAST_SHARE, np.exp(-_MOST_SDS * expected.sd * is_fitted))
        short = np.flatnonzero((shares < least) & source.use)
        if len(short):
            worst = short[shares[short].argmin()]
            others = len(set(source.year[short])) - 1
            also = f", and falls short in {others} other year{'s' if others > 1 else ''}" if others else ""
            found = f"takes only {shares[worst]:.1%} of the catch of {source.fleet} in {source.year[worst]}{also}"
            sentences.append(f"The model {found}: check its units, the selectivity and the bounds of `log_r0`.")
    return sentences
