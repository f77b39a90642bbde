"""`selftest`, `bootstrap` and `run`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from simest.api.backends import Backend, Placement
from simest.api.failures import judged, none_finished
from simest.api.reporting import report as write_report
from simest.api.session import Session, session
from simest.errors import InputError, Problems
from simest.estimation.weighting import Method
from simest.formats.loading import Location, load_model
from simest.formats.outputs import read_json
from simest.model.model import Model
from simest.studies.description import changed_settings
from simest.studies.design import Design, read_design
from simest.studies.migration import vouch
from simest.studies.preparation import Preparation
from simest.studies.results import StudyResult
from simest.studies.scenario.settings import POOLED
from simest.studies.storage.store import MANIFEST, DifferentStudyError, Store, stored_info
from simest.studies.study import Study

_MOST_CHANGES = 5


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
    weighting: Method | None = None,
    report: bool = True,
    backend: Backend = "local",
    scheduler: str | None = None,
    strict: bool = False,
) -> StudyResult:
    """Take the model's fit as the truth, draw `n` sets of new recruitments and observations, and refit each.

    The fitted F is kept, and makes new catches; with `keep_catch`, the observed catches are taken instead. With
    `weighting`, each fit reweights its compositions. Run again with the same `out`, a study resumes. Without `out`,
    results last as long as the returned object. With `strict`, a failed fit or replicate raises `FailureError`.
    """
    truth, estimation = {"keep_catch": keep_catch}, {"hessian": hessian, "weighting": weighting}
    design = _on_itself(load_model(model, parameters), truth, estimation, replicates=n, seed=seed, start=start)
    return judged(_carry_out(design, out, Placement(jobs, backend, scheduler), report, kind="selftest"), strict)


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
    backend: Backend = "local",
    scheduler: str | None = None,
    strict: bool = False,
) -> StudyResult:
    """As `selftest`, but only the observations are drawn anew: the population is the fitted one."""
    truth, estimation = {"keep_recruitment": True}, {"hessian": hessian}
    design = _on_itself(load_model(model, parameters), truth, estimation, replicates=n, seed=seed, start=start)
    return judged(_carry_out(design, out, Placement(jobs, backend, scheduler), report, kind="bootstrap"), strict)


def run(
    scenario: Location | Mapping[str, Any],
    out: Location | None = None,
    n: int | None = None,
    *,
    jobs: int | None = None,
    replicate: int | None = None,
    report: bool = True,
    backend: Backend = "local",
    scheduler: str | None = None,
    strict: bool = False,
) -> StudyResult:
    """Run a closed loop or a cross-test, from a file, a shipped name, or the same settings as nested dicts.

    `n` replaces the scenario's number of replicates. `replicate` reruns that one alone, counting from 1, and keeps
    its data sets and fits. If `out` holds the whole study, the replay goes in a folder beneath it.

    With `backend="dask"` the replicates go to the cluster whose `scheduler` has that address, or else to a local one.

    Failed fits and replicates are counted in `info`. With `strict` they raise `FailureError`, once all is written.
    """
    if replicate is not None and replicate < 1:
        raise InputError("replicates are numbered from 1", place="replicate")
    design = read_design(scenario, {} if n is None else {"replicates": n})
    return judged(_carry_out(design, out, Placement(jobs, backend, scheduler), report, replicate=replicate), strict)


def _on_itself(model: Model, truth: Mapping[str, Any], estimation: Mapping[str, Any], **settings: Any) -> Design:
    """The cross-test in which a model is both the operating and the estimation model, each with its own settings."""
    name = model.name if model.name not in ("", POOLED) else "model"
    models = {"operating_models": {name: {"model": model, **truth}}, "estimation_models": {name: estimation}}
    try:
        return read_design({"kind": "cross_test", **settings, **models})
    except InputError as error:
        raise Problems(_as_an_argument(each, name) for each in error.problems).error() from None


def _as_an_argument(error: InputError, name: str) -> InputError:
    """The caller wrote no scenario, so an error must not name its keys."""
    place = re.sub(rf"^(operating|estimation)_models\.{re.escape(name)}\.?", "", error.place or "")
    return InputError(error.cause, error.file, "n" if place == "replicates" else place)


def _carry_out(
    design: Design,
    out: Location | None,
    placement: Placement,
    report: bool,
    kind: str | None = None,
    replicate: int | None = None,
) -> StudyResult:
    with session(out) as progress, _saying_what_differs(design), placement.workers(progress.say) as workers:
        folder, tunings = progress.folder, dict[str, Any]()
        if replicate and _holds_other_replicates(folder, replicate):
            whole = Store(folder, design.fingerprints, design.own_code)
            if whole.doubtful or design.own_code:
                vouch(Preparation(design, whole, workers, progress), only=[replicate])
            folder, tunings = folder / f"replicate_{replicate}", whole.manifest["tunings"]
        with Store(folder, design.fingerprints, design.own_code) as store, _saying_how_to_resume(store, progress):
            study = Study(design, store, workers, progress, kind)
            if replicate:
                study.replay(replicate, tunings)
            else:
                study.run()
            if report and out is not None:
                progress.start("Writing the report")
                write_report(folder)
        result = StudyResult(folder, progress.temporary)
        if none_finished(result):
            progress.say("No replicate finished. Mend the cause of the errors and run it again, and all are retried.")
        return result


@contextmanager
def _saying_what_differs(design: Design) -> Iterator[None]:
    try:
        yield
    except DifferentStudyError as error:
        changes = list(islice(changed_settings(stored_info(Path(str(error.file))), design), _MOST_CHANGES))
        raise InputError("\n".join([error.cause, *changes]), error.file) from None


@contextmanager
def _saying_how_to_resume(store: Store, progress: Session) -> Iterator[None]:
    """After Ctrl-C, a full disk, or whatever else stops a study."""
    try:
        yield
    except BaseException as error:
        kept = sum(len(file.replicates) for files in store.chunks.values() for file in files)
        if not progress.temporary and (kept or isinstance(error, KeyboardInterrupt)):
            progress.say("Stopped. Run the same command again to resume.")
            if kept:
                progress.say(f"Replicates kept so far: {kept:,}. `simest report` shows them, from {store.folder}")
        raise


def _holds_other_replicates(folder: Path, replicate: int) -> bool:
    summary = folder / "summary.json"
    return (folder / MANIFEST).is_file() and not (summary.is_file() and read_json(summary).get("replayed") == replicate)
