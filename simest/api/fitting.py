"""`fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from simest.api.folders import ResultsFolder
from simest.api.session import session
from simest.compat.growth import as_reported
from simest.estimation.aic import Criterion, data_hashes
from simest.estimation.curves import curves
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, evaluate, fit_in_full
from simest.estimation.forecast_results import ForecastResults
from simest.estimation.production import to_production_model_if_asked
from simest.estimation.surplus import SurplusTables
from simest.estimation.tables import FitTables
from simest.formats.loading import Location, is_ss3, load_changed, main_file
from simest.formats.ss3.benchmarks import unlike_benchmarks
from simest.model.model import Model
from simest.model.other_data import without_last_years
from simest.model.random_effects import require_plain, with_random
from simest.model.reference_points import ReferencePoints
from simest.studies.one_model.trial import simulated_trial
from simest.studies.results import FitResult

_FILES = (
    "timeseries.csv", "by_fleet.csv", "calendar_years.csv", "parameters.csv", "fits.csv", "curves.csv", "status.csv",
    "forecast.csv",
)  # fmt: skip


def fit(
    model: Model | Location,
    out: Location | None = None,
    *,
    parameters: Location | None = None,
    estimate: bool = True,
    hessian: bool = True,
    report: bool = True,
    retro: int = 0,
    sim: int | None = None,
    production: bool = False,
    set: Mapping[str, Any] | None = None,
    random: Sequence[str] = (),
) -> FitResult:
    """Fit a model to its data, and compute its standard errors, reference points and any forecast.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path, optional
        The folder for the results. Without one, they last as long as the returned object, and no report is written.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    estimate : bool
        Whether to estimate the parameters. If not, the model is evaluated at its starting values.
    hessian : bool
        Whether to compute standard errors.
    report : bool
        Whether to write `report.html` in `out`.
    retro : int
        The number of final years to leave out, as in one peel of a retrospective analysis.
    sim : int, optional
        A seed. The data are replaced by one simulation from the starting values, and `timeseries` gains a column
        `truth`. Seed 0 gives data without noise.
    production : bool
        Whether to reduce the model to its age-structured production form.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.
    random : sequence of str
        The deviations to integrate out as random effects, and whose sds to estimate: `"recruitment"`, or the name of a
        parameter that has deviations.

    Returns
    -------
    FitResult
        The estimates. A fit that does not converge raises nothing, so look at `converged`.

    Raises
    ------
    InputError
        If the model or an argument cannot be used, or the results would replace files that no earlier fit wrote.

    Examples
    --------
    >>> fit = simest.fit("groundfish")
    >>> fit.converged
    True
    >>> ssb = fit.timeseries.query("quantity == 'ssb'")
    """
    loaded, truth = with_random(load_changed(model, parameters, set), random), None
    with session(out) as run:
        folder = ResultsFolder(run, "fit", _FILES, model, parameters)
        run.start(f"Fitting {loaded.name}")
        if production or sim is not None:
            require_plain(loaded, "production" if production else "sim")
        if retro:
            loaded = without_last_years(loaded, retro)
        if sim is not None:
            loaded, truth = simulated_trial(loaded, sim)
        loaded = to_production_model_if_asked(loaded.replace(production=production))
        estimator = Estimator(loaded)
        search, judge = (fit_in_full, Estimate.off_saddles) if estimate else (evaluate, Estimate.at)
        tabulate = SurplusTables if loaded.surplus_production else FitTables
        fitted = tabulate(judge(estimator, search(estimator, loaded.observed), hessian), loaded.observed)
        reported = fitted if truth else _as_reported(fitted)
        tables = _tables(fitted, reported)
        if truth:
            tables["timeseries"]["truth"] = truth.quantities.ravel()
        if not isinstance(model, Model) and is_ss3(main_file(model)):
            loaded = loaded.replace(notes=(*loaded.notes, *_unlike_ss3(loaded, reported)))
        settings = {"estimate": estimate, "hessian": hessian, "retro": retro}
        found = {"estimated": estimate, **_summary(fitted, reported), **_for_comparisons(loaded, fitted)}
        summary = folder.summary(loaded, found, settings, seed=sim)
        folder.write(summary, tables, report)
    return FitResult(run.folder, run.temporary)


def _for_comparisons(model: Model, fitted: FitTables) -> dict[str, Any]:
    criterion = Criterion.of(model)
    aic = criterion.value(fitted.estimate.optimum.objective)
    return {"aic": aic, "aic_parameters": criterion.parameters, "data_hashes": data_hashes(model)}


def _unlike_ss3(model: Model, fitted: FitTables) -> list[str]:
    return unlike_benchmarks(
        model, lambda target: fitted.estimator.reference_points.at(target, fitted.terminal_state).f
    )


def _as_reported(fitted: FitTables) -> FitTables:
    """The stock that a model's results are of. By a convention of SS3, it can differ a little from the one fitted."""
    if not (growths := as_reported(fitted.model.growth)):
        return fitted
    history, benchmarks = (fitted.model.replace(growth=growth) for growth in growths)
    estimator = Estimator(history)
    estimator.reference_points = ReferencePoints(benchmarks, estimator.table)
    estimator.objective.load(fitted.observed)
    return FitTables(replace(fitted.estimate, estimator=estimator), fitted.observed)


def _summary(fitted: FitTables, reported: FitTables) -> dict[str, Any]:
    summary = fitted.summary()
    of_reported = summary if reported is fitted else reported.summary()
    return summary | {"reference_points": of_reported["reference_points"]}


def _tables(fitted: FitTables, reported: FitTables) -> dict[str, pd.DataFrame]:
    tables = {
        "timeseries": reported.timeseries(),
        "by_fleet": reported.by_fleet(),
        "parameters": fitted.parameters(),
        "fits": fitted.fits(),
        "curves": curves(reported.estimator, reported.terminal_state, reported.outputs.yearly_growth),
    }
    if reported.model.calendar:
        tables["calendar_years"] = reported.calendar_years()
    ahead = reported if isinstance(reported, SurplusTables) else ForecastResults(reported.estimate)
    return {**tables, "status": ahead.status(), "forecast": ahead.forecast()}
