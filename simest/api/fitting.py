"""`fit`."""

import pandas as pd

from simest.api.folders import ResultsFolder
from simest.api.session import session
from simest.estimation.curves import curves
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, evaluate, fit_in_full
from simest.estimation.outlook import Outlook
from simest.estimation.production import as_used
from simest.estimation.tables import FitTables
from simest.formats.loading import Location, load_model
from simest.model.model import Model
from simest.model.other_data import without_last_years
from simest.studies.one_model.trial import simulated_trial
from simest.studies.results import FitResult

_FILES = ("timeseries.csv", "parameters.csv", "fits.csv", "curves.csv", "status.csv", "forecast.csv")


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
) -> FitResult:
    """Fit a model to its data. A fit that does not converge says so in `converged`, and raises nothing.

    Results go to `out`; without it they last as long as the returned object, and no report is made. With
    `estimate=False` the model is evaluated at its starting values, or at those in `parameters`.

    `retro` leaves out that many last years. `production` reduces the model to its production form. `sim` is a seed: the
    data are replaced by one simulation from the starting values, and `timeseries` gains a column `truth`.
    """
    loaded, truth = load_model(model, parameters), None
    with session(out) as run:
        folder = ResultsFolder(run, "fit", _FILES, model, parameters)
        run.start(f"Fitting {loaded.name}")
        if retro:
            loaded = without_last_years(loaded, retro)
        if sim is not None:
            loaded, truth = simulated_trial(loaded, sim)
        loaded = as_used(loaded.replace(production=production))
        estimator = Estimator(loaded)
        optimum = (fit_in_full if estimate else evaluate)(estimator, loaded.observed)
        fitted = FitTables(Estimate.at(estimator, optimum, hessian), loaded.observed)
        tables = _tables(fitted)
        if truth:
            tables["timeseries"]["truth"] = truth.quantities.ravel()
        settings = {"estimate": estimate, "hessian": hessian, "retro": retro}
        summary = folder.summary(loaded, {"estimated": estimate, **fitted.summary()}, settings, seed=sim)
        folder.write(summary, tables, report)
    return FitResult(run.folder, run.temporary)


def _tables(fitted: FitTables) -> dict[str, pd.DataFrame]:
    tables = {
        "timeseries": fitted.timeseries(),
        "parameters": fitted.parameters(),
        "fits": fitted.fits(),
        "curves": curves(fitted.estimator, fitted.snapshot, fitted.outputs["yearly_growth"]),
    }
    outlook = Outlook(fitted.estimate)
    return {**tables, "status": outlook.status(), "forecast": outlook.forecast()}
