"""`compare`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simest.api.failures import judged
from simest.api.session import session
from simest.errors import InputError
from simest.estimation.aic import Criterion, data_that_differ
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.formats.loading import Location, load_model, with_changes
from simest.model.model import Model


def compare(
    models: Mapping[str, Model | Location], *, strict: bool = False, set: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Fit several models to the same data, and rank them by AIC.

    Parameters
    ----------
    models : dict
        Two or more models by name, each as `fit` takes it.
    strict : bool
        Whether a fit that does not converge raises `FailureError`. Otherwise it is listed without an AIC.
    set : dict, optional
        Changes to every model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    pandas.DataFrame
        A row for each model, best first. The columns are `model`, `converged`, `objective`, `parameters`, `aic`, and
        its `difference` from the lowest AIC.

    Raises
    ------
    InputError
        If there are fewer than two models, one cannot be used, or their data or likelihoods differ.
    FailureError
        With `strict`, if any fit did not converge.

    Examples
    --------
    >>> base = simest.read_model("groundfish")
    >>> ranking = simest.compare({"base": base, "low": base.with_settings({"recruitment.steepness": 0.5})})
    """
    if not isinstance(models, Mapping):
        raise InputError(f'expected a dict such as {{"base": one, "other": two}}, found a {type(models).__name__}')
    loaded = {name: with_changes(load_model(model), set) for name, model in models.items()}
    if len(loaded) < 2:
        raise InputError("give at least two models to compare")
    (first_name, first), *others = loaded.items()
    for name, model in others:
        if differing := data_that_differ(first, model):
            cause = f"AIC compares only models fitted to the same data, but '{first_name}' and '{name}' differ in "
            raise InputError(f"{cause}{', '.join(differing)}; remove those sources, or make them alike")
    rows = []
    with session(None) as progress:
        for name, model in loaded.items():
            progress.start(f"Fitting {name}")
            optimum, criterion = fit_in_full(Estimator(model), model.observed), Criterion.of(model)
            aic = criterion.value(optimum.objective) if optimum.converged else np.nan
            rows.append((name, optimum.converged, optimum.objective, criterion.parameters, aic))
    table = pd.DataFrame(rows, columns=["model", "converged", "objective", "parameters", "aic"])
    ranked = table.assign(difference=table["aic"] - table["aic"].min()).sort_values("aic", ignore_index=True)
    return judged(ranked, strict)
