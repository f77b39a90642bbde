"""What `compare` does with a folder for its results: it fits in parallel, and keeps the fits side by side."""

import re
import time
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from simest.api.backends import Placement
from simest.api.fitting import fit
from simest.api.folders import ResultsFolder
from simest.api.session import Session, session, without_progress
from simest.errors import InputError
from simest.formats.loading import Location, holds_a_model, load_model
from simest.formats.outputs import RESULTS_VERSION
from simest.formats.provenance import fingerprint, versions
from simest.model.model import Model
from simest.studies.one_model.comparison import comparison_table, describe_fits, ranking_table
from simest.studies.one_model.decisions import Stream, catches_by_year, check_streams, decision_rows, taking
from simest.studies.results import ComparisonResult, FitResult, has_file, open_results
from simest.studies.running.tasks import Failure, Task, outcomes
from simest.studies.running.workers import Workers

_FILES = ("comparison.csv", "ranking.csv", "decision_table.csv")
_LONGEST_FOLDER_NAME = 60


def as_stored_fit(given: object) -> FitResult | None:
    """The fit that an argument names, or None if it names a model."""
    if isinstance(given, FitResult):
        return given
    if not (isinstance(given, str | PathLike) and has_file(Path(given), "summary.json")) or holds_a_model(Path(given)):
        return None
    if not isinstance(result := open_results(Path(given)), FitResult):
        raise InputError(f"holds the results of a {result.info.get('kind')}, and not of one fit", given)
    return result


def side_by_side(
    entries: Mapping[str, Model | FitResult], out: Location, placement: Placement, settings: Mapping[str, Any],
    catches: Mapping[str, Stream] | None, report: bool,
) -> ComparisonResult:  # fmt: skip
    """`settings` go in the provenance. Each new fit gets a folder of its own, under `fits`."""
    models = {name: each for name, each in entries.items() if isinstance(each, Model)}
    if catches:
        if stored := [name for name in entries if name not in models]:
            raise InputError(
                f"'{stored[0]}' is a stored fit, which cannot be projected; give its model", place="catches"
            )
        check_streams(catches, models)
    started = time.perf_counter()
    with session(out) as run, placement.workers(run.say) as workers:
        folder = ResultsFolder(run, "comparison", _FILES, None, None)
        places = _folders_of_fits(entries, run.folder)
        tasks = {name: partial(_fit, model, places[name], settings["hessian"]) for name, model in models.items()}
        _carry_out("Fitting", tasks, workers, run)
        fits = {
            name: each if isinstance(each, FitResult) else FitResult(places[name]) for name, each in entries.items()
        }
        tables = {"comparison": comparison_table(fits), "ranking": ranking_table(fits)}
        if catches:
            tables["decision_table"] = _decision_table(catches, models, fits, workers, run)
        described = describe_fits(fits)
        provenance: dict[str, Any] = {
            "versions": versions(),
            "seed": None,
            "settings": {**settings, "catches": catches},
        }
        provenance["input_hash"] = fingerprint([each["input_hash"] for each in described.values()])
        summary = {"format_version": RESULTS_VERSION, "kind": "comparison", "models": described}
        folder.write({**summary, "seconds": time.perf_counter() - started, "provenance": provenance}, tables, report)
    return ComparisonResult(run.folder)


def _folders_of_fits(entries: Mapping[str, Model | FitResult], out: Path) -> dict[str, Path]:
    """Each is named after its model. No two share a name in any letter case, and none is that of a stored fit."""
    taken = {str(each.folder.resolve()).lower() for each in entries.values() if isinstance(each, FitResult)}
    folders = {}
    for name in entries:
        stem = re.sub(r"[^\w.=-]+", "_", name).strip("_.")[-_LONGEST_FOLDER_NAME:] or "model"
        folder, count = out / "fits" / stem, 1
        while str(folder.resolve()).lower() in taken:
            count += 1
            folder = out / "fits" / f"{stem}_{count}"
        taken.add(str(folder.resolve()).lower())
        folders[name] = folder
    return folders


def _decision_table(
    streams: Mapping[str, Stream], models: Mapping[str, Model], fits: Mapping[str, FitResult], workers: Workers | None,
    run: Session,
) -> pd.DataFrame:  # fmt: skip
    """A fit that did not converge is no state of nature, and so has no rows."""
    by_year = catches_by_year(streams, models, fits)
    fitted = {
        name: load_model(model, fits[name].folder / "parameters.csv")
        for name, model in models.items()
        if fits[name].converged
    }
    cells = [(stream, name) for stream in by_year for name in fitted]
    tasks = {f"{name} under {stream}": partial(_project, fitted[name], by_year[stream]) for stream, name in cells}
    found = _carry_out("Projecting", tasks, workers, run)
    tables = [rows.assign(stream=str(stream), model=name) for (stream, name), rows in zip(cells, found, strict=True)]
    columns = ["stream", "model", "year", "quantity", "value"]
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def _carry_out(what: str, tasks: Mapping[str, Task], workers: Workers | None, run: Session) -> Sequence[Any]:
    run.start(what, len(tasks))
    found = outcomes(list(tasks.values()), workers if len(tasks) > 1 else None, run.advance)
    for name, outcome in zip(tasks, found, strict=True):
        if isinstance(outcome, Failure):
            raise InputError(outcome.message.removeprefix("InputError: "), place=name)
    return found


def _fit(model: Model, folder: Path, hessian: bool) -> None:
    with without_progress():
        fit(model, folder, hessian=hessian, report=False)


def _project(fitted: Model, catches: Mapping[int, float]) -> pd.DataFrame:
    with without_progress():
        return decision_rows(fit(taking(fitted, catches), estimate=False, hessian=False).forecast, catches)
