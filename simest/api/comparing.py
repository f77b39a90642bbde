"""`compare`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simest.api.backends import Placement
from simest.api.failures import judged
from simest.api.session import session
from simest.api.side_by_side import as_stored_fit, side_by_side
from simest.errors import InputError
from simest.estimation.aic import Criterion, data_that_differ
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.formats.loading import Location, load_model, with_changes
from simest.formats.outputs import plain
from simest.model.model import Model
from simest.studies.results import ComparisonResult, FitResult


def compare(
    models: Mapping[str, Model | FitResult | Location],
    out: Location | None = None,
    *,
    strict: bool = False,
    set: Mapping[str, Any] | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    catches: Mapping[str, float | Sequence[float] | str] | None = None,
    jobs: int | None = None,
    hessian: bool = True,
    report: bool = True,
) -> pd.DataFrame | ComparisonResult:
    """Fit several models and compare them: by AIC alone or, with `out`, side by side in tables and a report.

    Parameters
    ----------
    models : dict
        The models by name, each as `fit` takes it. The first is the base. With `out`, their data may differ, and any
        may be a fit that was made already, or its folder.
    out : str or path, optional
        The folder for the results. Each new fit is kept in a folder of its own, under `fits`.
    strict : bool
        Whether a fit that does not converge raises `FailureError`. Otherwise it is listed without an AIC.
    set : dict, optional
        Changes to every model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.
    vary : dict, optional
        Lists of values by their dotted keys, such as `{"mortality.rate": [0.1, 0.2]}`. Each value adds a copy of each
        model, with that one change.
    catches : dict, optional
        With `out`, the streams of a decision table by name. Each is a total dead catch in weight for all years, a
        list with one for each year, or the name of the model whose own forecast gives them.
    jobs : int, optional
        With `out`, the number of worker processes; by default, one for each core.
    hessian : bool
        With `out`, whether to compute standard errors.
    report : bool
        Whether to write `report.html` in `out`.

    Returns
    -------
    pandas.DataFrame or ComparisonResult
        Without `out`, a row for each model, best first. The columns are `model`, `converged`, `objective`,
        `parameters`, `aic`, and its `difference` from the lowest AIC. With `out`, the stored comparison.

    Raises
    ------
    InputError
        If there are fewer than two models or one cannot be used, or if without `out` their data or likelihoods differ.
    FailureError
        With `strict`, if any fit did not converge.

    Examples
    --------
    >>> base = simest.read_model("groundfish")
    >>> ranking = simest.compare({"base": base, "low": base.with_settings({"recruitment.steepness": 0.5})})
    >>> result = simest.compare({"base": base}, "sensitivities", vary={"mortality.rate": [0.08, 0.12]}, jobs=1)
    """
    if not isinstance(models, Mapping):
        raise InputError(f'expected a dict such as {{"base": one, "other": two}}, found a {type(models).__name__}')
    placement = Placement(jobs)
    entries = {name: _loaded(model, set, is_changed=bool(set or vary)) for name, model in models.items()}
    varied, values = _varied(entries, vary or {})
    entries |= varied
    if len(entries) < (1 if catches else 2):
        raise InputError("give at least two models to compare")
    if out is not None:
        settings = {"hessian": hessian, "set": set, "vary": values}
        named = {str(name): each for name, each in entries.items()}
        return judged(side_by_side(named, out, placement, settings, catches, report), strict)
    loaded = {name: each for name, each in entries.items() if isinstance(each, Model)}
    if catches or len(loaded) < len(entries):
        raise InputError(f"missing; {'a decision table' if catches else 'a stored fit'} needs it", place="--out")
    return judged(_ranked(loaded), strict)


def _loaded(given: Any, changes: Mapping[str, Any] | None, is_changed: bool) -> Model | FitResult:
    if (stored := as_stored_fit(given)) and is_changed:
        raise InputError("is a stored fit, whose settings cannot be changed; give its model", stored.folder)
    return stored or with_changes(load_model(given), changes)


def _varied(
    entries: Mapping[str, Any], vary: Mapping[str, Sequence[Any]]
) -> tuple[dict[str, Model], dict[str, dict[str, Any]]]:
    """The changed copies by name, and for each key the value in each copy."""
    if not isinstance(vary, Mapping) or not all(
        isinstance(each, list | tuple | range | np.ndarray) for each in vary.values()
    ):
        raise InputError(f'expected a dict such as {{"mortality.rate": [0.1, 0.2]}}, found {vary!r}', place="vary")
    copies: dict[str, Model] = {}
    values: dict[str, dict[str, Any]] = {key: {} for key in vary}
    for name, model in entries.items():
        for key, value in ((key, value) for key, listed in vary.items() for value in listed):
            shown = f"{value:.10g}" if isinstance(value, float) else str(plain(value))
            label = f"{name}: " * (len(entries) > 1) + f"{key}={shown.lower() if isinstance(value, bool) else shown}"
            copies[label], values[key][label] = with_changes(model, {key: value}, argument="vary"), value
    return copies, values


def _ranked(models: Mapping[str, Model]) -> pd.DataFrame:
    (first_name, first), *others = models.items()
    for name, model in others:
        if differing := data_that_differ(first, model):
            cause = f"AIC compares only models fitted to the same data, but '{first_name}' and '{name}' differ in "
            remedy = "remove those sources, make them alike, or give --out to see the fits side by side"
            raise InputError(f"{cause}{', '.join(differing)}; {remedy}")
    rows = []
    with session(None) as progress:
        for name, model in models.items():
            progress.start(f"Fitting {name}")
            optimum, criterion = fit_in_full(Estimator(model), model.observed), Criterion.of(model)
            aic = criterion.value(optimum.objective) if optimum.converged else np.nan
            rows.append((name, optimum.converged, optimum.objective, criterion.parameters, aic))
    table = pd.DataFrame(rows, columns=["model", "converged", "objective", "parameters", "aic"])
    return table.assign(difference=table["aic"] - table["aic"].min()).sort_values("aic", ignore_index=True)
