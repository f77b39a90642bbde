"""`fit`."""

import time
from pathlib import Path

from simest.api.files import report as write_report
from simest.api.session import session
from simest.errors import InputError
from simest.estimation.curves import curves
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, evaluate, fit_in_full
from simest.estimation.outlook import Outlook
from simest.estimation.production import as_used
from simest.estimation.tables import FitTables
from simest.formats.loading import Location, load_model
from simest.formats.outputs import RESULTS_VERSION, locked, read_json, remove, write_csv, write_json
from simest.formats.provenance import fingerprint, resolved, versions
from simest.model.model import Model
from simest.studies.results import FitResult
from simest.studies.study import describe
from simest.studies.trial import simulated_trial

_FILES = (
    "summary.json",
    "timeseries.csv",
    "parameters.csv",
    "fits.csv",
    "curves.csv",
    "status.csv",
    "forecast.csv",
    "report.html",
)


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
    started, loaded = time.perf_counter(), load_model(model, parameters)
    with session(out) as run:
        _check_free(run.folder, parameters)
        run.start(f"Fitting {loaded.name}")
        loaded = loaded.without_last_years(retro) if retro else loaded
        loaded, truth = (loaded, None) if sim is None else simulated_trial(loaded, sim)
        loaded = as_used(loaded.replace(production=production))
        estimator = Estimator(loaded)
        optimum = (fit_in_full if estimate else evaluate)(estimator, loaded.observed)
        tables = FitTables(Estimate.at(estimator, optimum, hessian), loaded.observed)
        settings = {"estimate": estimate, "hessian": hessian, "retro": retro, "model": resolved(loaded)}
        summary = {"format_version": RESULTS_VERSION, "kind": "fit", "model": describe(loaded), "estimated": estimate}
        summary |= {**tables.summary(), "seconds": time.perf_counter() - started}
        summary["provenance"] = {
            "versions": versions(),
            "seed": sim,
            "input_hash": fingerprint(loaded),
            "settings": settings,
        }
        written = {"timeseries": tables.timeseries(), "parameters": tables.parameters(), "fits": tables.fits()}
        if truth:
            written["timeseries"]["truth"] = truth.quantities.ravel()
        written["curves"] = curves(estimator, tables.snapshot, tables.outputs["yearly_growth"])
        outlook = Outlook(tables.estimate)
        written |= {"status": outlook.status(), "forecast": outlook.forecast()}

        with locked(run.folder):
            _check_free(run.folder, parameters)  # another run may have come and gone
            remove(*(run.folder / name for name in _FILES[1:]))  # an earlier fit's must not outlive its summary
            write_json(summary, run.folder / "summary.json")
            for name, table in written.items():
                write_csv(table, run.folder / f"{name}.csv")
            if report and out is not None:
                run.start("Writing the report")
                write_report(run.folder)
    return FitResult(run.folder, run.owner)


def _check_free(folder: Path, parameters: Location | None) -> None:
    """A fit replaces an earlier fit, and nothing else."""
    present = [folder / name for name in (*_FILES, "study.json") if (folder / name).exists()]
    if parameters is not None and any(path.samefile(parameters) for path in present):
        raise InputError("is an input, and would be overwritten; choose another folder for the results", parameters)
    if present and not (present[0].name == "summary.json" and read_json(present[0]).get("kind") == "fit"):
        raise InputError("is not from an earlier fit, and is left as it is; choose another folder", present[0])
