"""`advise`."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from simest.api.arguments import as_folder
from simest.api.backends import Placement
from simest.api.folders import ResultsFolder
from simest.api.session import session
from simest.errors import InputError, suggestion
from simest.formats.loading import Location, load_model
from simest.model.model import Model
from simest.studies.advising.decision import FirstDecision
from simest.studies.advising.real_stock import only_simulated, real_operating_model, real_procedure, real_scenario
from simest.studies.advising.tested import TestedProcedure
from simest.studies.design import Design, read_design, read_scenario
from simest.studies.preparation import Preparation
from simest.studies.replicates.closed_loop import ClosedLoopCell
from simest.studies.results import AdviceResult
from simest.studies.scenario.settings import Scenario, TunedProcedure
from simest.studies.storage.store import Store

_FILES = ("advice.csv", "assessment.csv", "exceptional_circumstances.csv")


def advise(
    scenario: Location | Mapping[str, Any],
    out: Location | None = None,
    *,
    procedure: str,
    model: Model | Location | None = None,
    study: Location | None = None,
    last_quota: float | None = None,
    operating_model: str | None = None,
    stock: str | None = None,
    jobs: int | None = None,
    report: bool = True,
) -> AdviceResult:
    """Apply a procedure of a closed loop to the real data, and give this year's advice with each step to it.

    The advice is the first that the closed loop would give, if it started from the same data.

    Parameters
    ----------
    scenario : str, path or dict
        A closed loop, as `run` takes it. Any Python files that it lists under `plugins` are run.
    out : str or path, optional
        The folder for the results. Without one, they last as long as the returned object, and no report is written.
    procedure : str
        The name of the procedure.
    model : Model, str or path, optional
        The model with the real data as they are now. By default it is that of the operating model.
    study : str or path, optional
        The folder of the scenario's stored study. It gives any tuned values, and each observation that `model` has
        gained since is held against what the study predicted.
    last_quota : float, optional
        The quota that is in force until the advice takes effect. By default it is the last catch.
    operating_model : str, optional
        The name of the operating model whose data and settings are used; by default, the first.
    stock : str, optional
        The stock to advise on, where the scenario has several.
    jobs : int, optional
        The number of worker processes for a tuning or the predictions; by default, one for each core.
    report : bool
        Whether to write `report.html` in `out`.

    Returns
    -------
    AdviceResult
        The quota and its steps. An assessment that fails raises nothing, so look at `converged`.

    Raises
    ------
    InputError
        If the scenario, the model or an argument cannot be used, or `study` is not of this scenario as it stands.

    Examples
    --------
    >>> scenario = {
    ...     "kind": "closed_loop",
    ...     "years": 10,
    ...     "operating_models": {"base": {"model": "groundfish"}},
    ...     "procedures": {"council": {"assessment": {"kind": "model"}, "rule": {"kind": "forty_ten"}}},
    ... }
    >>> quota = simest.advise(scenario, procedure="council", jobs=1).quota
    """
    placement, (settings, folder, file) = Placement(jobs), read_scenario(scenario)
    name = _check_arguments(settings, procedure, operating_model, stock, last_quota)
    updated = None if model is None else load_model(model)
    with session(out) as run, placement.workers(run.say) as workers, tempfile.TemporaryDirectory() as scratch:
        results, store = ResultsFolder(run, "advice", _FILES, None, None), Store(Path(scratch), {}, {})
        tested = TestedProcedure(partial(read_design, scenario), procedure, stock, store, workers, run)
        if study is not None:
            tested.take_from(as_folder(study, "study"))
        settings, stated = tested.as_tested(settings)
        operating = real_operating_model(settings.operating_models[name], updated)
        absent = only_simulated(settings.operating_models[name], updated)
        applied = real_procedure(tested.with_beliefs(stated, name) if updated else stated, updated, absent)
        with _explaining_the_lack_of(absent):
            design = Design(real_scenario(settings, {name: operating}, {procedure: applied}), folder, file)
        cell = Preparation(design, store, workers, run).prepare((name, procedure))
        assert isinstance(cell, ClosedLoopCell)
        run.start("Assessing")
        decision, real = FirstDecision(cell, last_quota), design.operating[name]
        tables = {"advice": decision.table(), "assessment": decision.timeseries}
        tables["exceptional_circumstances"] = tested.against_predictions(real, name)
        cautions = [*_cautions(stated, decision, tested), *tested.cautions]
        found: dict[str, Any] = {
            "procedure": procedure,
            "operating_model": name,
            "stock": stock,
            "made_in": decision.made_in,
            "year": decision.year,
        }
        found |= {"quota": decision.quota, "failure": decision.failure, "cautions": cautions}
        asked = {"procedure": applied.as_dict(), "last_quota": last_quota, "study": study}
        results.write(results.summary(real, found, asked, seed=None), tables, report)
    return AdviceResult(run.folder, run.temporary)


def _check_arguments(
    scenario: Scenario, procedure: str, operating_model: str | None, stock: str | None, last_quota: Any
) -> str:
    """Returns the name of the operating model."""
    if scenario.kind != "closed_loop":
        raise InputError("is a cross-test, and only a closed loop has procedures", place="scenario")
    if (stock or scenario.stock_names) and stock not in scenario.stock_names:
        hint = suggestion(stock or "", scenario.stock_names)
        raise InputError(f"must name one of the scenario's stocks, if it has several; {hint}", place="stock")
    name = operating_model or next(iter(scenario.operating_models))
    for place, given, known in (
        ("procedure", procedure, scenario.procedures),
        ("operating_model", name, scenario.operating_models),
    ):
        if given not in known:
            raise InputError(f"the scenario has no '{given}'; {suggestion(str(given), known)}", place=place)
    if last_quota is not None and not (isinstance(last_quota, int | float) and 0 <= last_quota < math.inf):
        raise InputError(f"expected a catch of 0 or more, found {last_quota!r}", place="last_quota")
    return name


@contextmanager
def _explaining_the_lack_of(simulated: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not simulated:
            raise
        lack = f"The study only simulated {', '.join(simulated)}; give a model that has real ones with --model"
        raise InputError(f"{error.cause}. {lack}", error.file, error.place) from None


def _cautions(stated: TunedProcedure, decision: FirstDecision, tested: TestedProcedure) -> Iterator[str]:
    if stated.assessment.sees_truth:
        yield (
            f"The study's '{stated.assessment.kind}' assessment sees the true stock, which no real one can. The "
            "model's own fit stands in for it, so this procedure is not quite the one that was tested."
        )
    if tested.first_year is not None and (decision.made_in - tested.first_year) % stated.assessment.every:
        yield (
            f"The tested procedure assesses every {stated.assessment.every} years from {tested.first_year}, so it "
            f"would make no new assessment in {decision.made_in}. This advice makes one."
        )
