"""`selftest`, `bootstrap` and `run`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import joblib

from simest.api.files import report as write_report
from simest.api.session import session
from simest.errors import InputError
from simest.formats.loading import Location, load_model
from simest.formats.outputs import read_json
from simest.model.model import Model
from simest.studies.design import Design, read_design
from simest.studies.results import StudyResult
from simest.studies.store import MANIFEST, Store
from simest.studies.study import Study


def selftest(
    model: Model | Location,
    out: Location | None = None,
    n: int = 100,
    *,
    seed: int = 1,
    jobs: int | None = None,
    hessian: bool = True,
    start: Literal["warm", "cold"] = "warm",
    parameters: Location | None = None,
    keep_catch: bool = False,
    report: bool = True,
) -> StudyResult:
    """Take the model's fit as the truth, draw `n` sets of new recruitments and observations, and refit each.

    The fitted F is kept, and makes new catches; with `keep_catch`, the observed catches are taken instead. Run again
    with the same `out`, a study resumes. Without `out`, results last as long as the returned object.
    """
    design = _on_itself(load_model(model, parameters), n, seed, hessian, start, keep_catch=keep_catch)
    return _carry_out(design, out, jobs, report, kind="selftest")


def bootstrap(
    model: Model | Location,
    out: Location | None = None,
    n: int = 100,
    *,
    seed: int = 1,
    jobs: int | None = None,
    hessian: bool = True,
    start: Literal["warm", "cold"] = "warm",
    parameters: Location | None = None,
    report: bool = True,
) -> StudyResult:
    """As `selftest`, but only the observations are drawn anew: the population is the fitted one."""
    design = _on_itself(load_model(model, parameters), n, seed, hessian, start, keep_recruitment=True)
    return _carry_out(design, out, jobs, report, kind="bootstrap")


def run(
    scenario: Location | Mapping[str, Any],
    out: Location | None = None,
    n: int | None = None,
    *,
    jobs: int | None = None,
    replicate: int | None = None,
    report: bool = True,
) -> StudyResult:
    """Run a closed loop or a cross-test, from a file, a shipped name, or the same settings as nested dicts.

    `n` replaces the scenario's number of replicates. `replicate` reruns that one alone, counting from 1, and keeps
    its data sets and fits. If `out` holds the whole study, the replay goes in a folder beneath it.
    """
    if replicate is not None and replicate < 1:
        raise InputError("replicates are numbered from 1", place="replicate")
    design = read_design(scenario, {} if n is None else {"replicates": n})
    return _carry_out(design, out, jobs, report, replicate=replicate)


def _on_itself(model: Model, n: int, seed: int, hessian: bool, start: str, **keep: bool) -> Design:
    name = model.name if model.name not in ("", "pooled") else "model"
    models = {"operating_models": {name: {"model": model, **keep}}, "estimation_models": {name: {"hessian": hessian}}}
    return read_design({"kind": "cross_test", "replicates": n, "seed": seed, "start": start, **models})


def _carry_out(
    design: Design,
    out: Location | None,
    jobs: int | None,
    report: bool,
    kind: str | None = None,
    replicate: int | None = None,
) -> StudyResult:
    if jobs is not None and jobs < 1:
        raise InputError("must be 1 or more", place="jobs")
    with session(out) as progress:
        folder, tunings = progress.folder, {}
        if replicate and _holds_other_replicates(folder, replicate):
            tunings = Store(folder, {cell: design.fingerprint(cell) for cell in design.estimation}).manifest["tunings"]
            folder = folder / f"replicate_{replicate}"
        study = Study(design, folder, jobs or joblib.cpu_count(), progress, kind)
        (folder / "report.html").unlink(missing_ok=True)  # it would not cover the new replicates
        if replicate:
            study.replay(replicate, tunings)
        else:
            study.run()
        if report and out is not None:
            progress.start("Writing the report")
            write_report(folder)
    return StudyResult(folder, progress.owner)


def _holds_other_replicates(folder: Path, replicate: int) -> bool:
    summary = folder / "summary.json"
    return (folder / MANIFEST).is_file() and not (summary.is_file() and read_json(summary).get("replayed") == replicate)
