"""`selftest`, `bootstrap` and `run`."""

import re
from collections.abc import Iterator, Mapping, Sequence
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
from simest.formats.loading import Location, load_changed
from simest.formats.outputs import read_json
from simest.model.model import Model
from simest.model.random_effects import with_random
from simest.studies.description import changed_settings
from simest.studies.design import Design, read_design
from simest.studies.migration import vouch
from simest.studies.preparation import Preparation
from simest.studies.records import POOLED
from simest.studies.results import StudyResult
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
    starts: int | None = None,
    parameters: Location | None = None,
    keep_catch: bool = False,
    weighting: Method | None = None,
    report: bool = True,
    backend: Backend = "local",
    scheduler: str | None = None,
    strict: bool = False,
    set: Mapping[str, Any] | None = None,
    random: Sequence[str] = (),
) -> StudyResult:
    """Test whether a model recovers a known truth, by refitting it to data simulated from its own fit.

    The model is first fitted to its real data, and that fit is the operating model. Each replicate draws new
    recruitment deviations and new observations, and the model is fitted to those.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path, optional
        The folder for the results. A study that is run again in the same folder resumes, and a larger `n` adds
        replicates. Without a folder, the results last as long as the returned object, and no report is written.
    n : int
        The number of replicates.
    seed : int
        The seed of all random draws.
    jobs : int, optional
        The number of worker processes; by default, one for each core. The results do not depend on it.
    hessian : bool
        Whether each refit computes standard errors, which the coverage of intervals needs.
    start : {"warm", "cold"}
        Whether each refit starts from the optimum of a pilot data set, or from the model's own starting values. A warm
        start is faster, but can hide a second optimum.
    starts : int, optional
        The number of starts for each replicate, of which the best is kept. By default it is 1, or 3 where the pilot
        fits show several optima. A fit that fails gets further starts in any case.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    keep_catch : bool
        Whether each simulated stock yields the observed catches. By default it is fished at the fitted F, which gives
        new catches.
    weighting : {"francis", "mcallister_ianelli"}, optional
        The method by which each refit reweights its compositions. By default the weights stay as they are.
    report : bool
        Whether to write `report.html` in `out`.
    backend : {"local", "dask"}
        Whether the replicates run in processes on this machine, or on a Dask cluster.
    scheduler : str, optional
        The address of the Dask scheduler. Without one, `backend="dask"` starts a cluster on this machine.
    strict : bool
        Whether a failed fit or replicate raises `FailureError`. Otherwise failures are counted in the result's `info`.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.
    random : sequence of str
        The deviations to integrate out as random effects, in the first fit and in every refit, as for `fit`.

    Returns
    -------
    StudyResult
        The true and estimated values of each replicate, with their bias, error and interval coverage in `summary`.

    Raises
    ------
    InputError
        If the model or an argument cannot be used, or `out` holds a different study.
    FailureError
        With `strict`, if any fit or replicate failed. All results are written first.

    Examples
    --------
    >>> study = simest.selftest("groundfish", n=100)
    >>> bias = study.summary.query("quantity == 'ssb' and metric == 'median_relative_error'")
    """
    truth, estimation = {"keep_catch": keep_catch}, {"hessian": hessian, "weighting": weighting}
    settings = {"replicates": n, "seed": seed, "start": start, "starts": starts}
    design = _on_itself(with_random(load_changed(model, parameters, set), random), truth, estimation, **settings)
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
    starts: int | None = None,
    parameters: Location | None = None,
    report: bool = True,
    backend: Backend = "local",
    scheduler: str | None = None,
    strict: bool = False,
    set: Mapping[str, Any] | None = None,
    random: Sequence[str] = (),
) -> StudyResult:
    """Run a parametric bootstrap: refit a model to new observations of its fitted population.

    Unlike `selftest`, it keeps the fitted recruitments, so every replicate has the same true population.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path, optional
        The folder for the results. A study that is run again in the same folder resumes, and a larger `n` adds
        replicates. Without a folder, the results last as long as the returned object, and no report is written.
    n : int
        The number of replicates.
    seed : int
        The seed of all random draws.
    jobs : int, optional
        The number of worker processes; by default, one for each core. The results do not depend on it.
    hessian : bool
        Whether each refit computes standard errors, which the coverage of intervals needs.
    start : {"warm", "cold"}
        Whether each refit starts from the optimum of a pilot data set, or from the model's own starting values. A warm
        start is faster, but can hide a second optimum.
    starts : int, optional
        The number of starts for each replicate, of which the best is kept. By default it is 1, or 3 where the pilot
        fits show several optima. A fit that fails gets further starts in any case.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    report : bool
        Whether to write `report.html` in `out`.
    backend : {"local", "dask"}
        Whether the replicates run in processes on this machine, or on a Dask cluster.
    scheduler : str, optional
        The address of the Dask scheduler. Without one, `backend="dask"` starts a cluster on this machine.
    strict : bool
        Whether a failed fit or replicate raises `FailureError`. Otherwise failures are counted in the result's `info`.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.
    random : sequence of str
        The deviations to integrate out as random effects, in the first fit and in every refit, as for `fit`.

    Returns
    -------
    StudyResult
        The estimates of each replicate. Their `truth` is the fit to the real data.

    Raises
    ------
    InputError
        If the model or an argument cannot be used, or `out` holds a different study.
    FailureError
        With `strict`, if any fit or replicate failed. All results are written first.

    Examples
    --------
    >>> study = simest.bootstrap("groundfish", n=100)
    >>> interval = study.results.query("quantity == 'msy'")["estimate"].quantile([0.025, 0.975])
    """
    truth, estimation = {"keep_recruitment": True}, {"hessian": hessian}
    settings = {"replicates": n, "seed": seed, "start": start, "starts": starts}
    design = _on_itself(with_random(load_changed(model, parameters, set), random), truth, estimation, **settings)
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
    """Run a scenario: a closed-loop management strategy evaluation, or a cross-test of estimation models.

    Parameters
    ----------
    scenario : str, path or dict
        A scenario file, the name of a shipped scenario, or the same settings as nested dicts. Any Python files that it
        lists under `plugins` are run.
    out : str or path, optional
        The folder for the results. A study that is run again in the same folder resumes, and a larger `n` adds
        replicates. Without a folder, the results last as long as the returned object, and no report is written.
    n : int, optional
        The number of replicates, in place of the scenario's own.
    jobs : int, optional
        The number of worker processes; by default, one for each core. The results do not depend on it.
    replicate : int, optional
        One replicate to run alone, counting from 1. Its data sets and fits are kept. If `out` holds the whole study,
        they go in a folder beneath it.
    report : bool
        Whether to write `report.html` in `out`.
    backend : {"local", "dask"}
        Whether the replicates run in processes on this machine, or on a Dask cluster.
    scheduler : str, optional
        The address of the Dask scheduler. Without one, `backend="dask"` starts a cluster on this machine.
    strict : bool
        Whether a failed fit or replicate raises `FailureError`. Otherwise failures are counted in the result's `info`.

    Returns
    -------
    StudyResult
        The replicates of each procedure on each operating model, with the performance metrics in `summary`.

    Raises
    ------
    InputError
        If the scenario, one of its models or an argument cannot be used, or `out` holds a different study.
    FailureError
        With `strict`, if any fit or replicate failed. All results are written first.

    Examples
    --------
    >>> scenario = {
    ...     "kind": "closed_loop",
    ...     "years": 10,
    ...     "operating_models": {"base": {"model": "groundfish"}},
    ...     "procedures": {"fixed": {"rule": {"kind": "constant_catch", "catch": 2500}}},
    ... }
    >>> loop = simest.run(scenario, n=100)
    >>> risk = loop.summary.query("metric == 'risk_1'")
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
    """Restate an error in terms of the function's arguments, since the caller wrote no scenario."""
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
    """Tell the user how to resume if Ctrl-C, a full disk or anything else stops the study."""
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
