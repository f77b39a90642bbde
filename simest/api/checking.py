"""`check`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simest.api.session import session
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.estimation.gradient_check import GradientCheck, check_gradient
from simest.estimation.laplace.simulation_check import DATA_SETS, check_approximation
from simest.estimation.likelihood_check import LikelihoodCheck, check_likelihoods
from simest.formats.loading import Location, load_model, locate, shipped_models, shipped_scenarios, with_changes
from simest.formats.text import read_toml
from simest.model.model import Model
from simest.reporting.background import distinct_differences
from simest.studies.audit import audit
from simest.studies.description import estimation_notes
from simest.studies.design import Design, read_design
from simest.studies.scenario.settings import SCENARIO_VERSION


@dataclass(frozen=True)
class CheckResult:
    """The outcome of `check`. Printing it gives the description of the model or scenario.

    Attributes
    ----------
    lines : tuple of str
        The description, line by line.
    passed : bool
        Whether every objective is finite at the starting values, with a gradient that matches finite differences,
        and every likelihood of your own agrees with its sampler.
    audit : pandas.DataFrame or None
        For a scenario, the settings in which each operating model and each assessment differ. None for a model.
    """

    lines: tuple[str, ...]
    passed: bool
    audit: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return "\n".join(self.lines)


def check(target: Model | Location | Mapping[str, Any], *, set: Mapping[str, Any] | None = None) -> CheckResult:
    """Validate and describe a model or a scenario, and check each model's gradient by finite differences.

    A model with random effects is also fitted, and its Laplace approximation is checked on data simulated from it.

    Parameters
    ----------
    target : Model, str, path or dict
        A model as `fit` takes it, or a scenario as `run` takes it. Any Python files that a scenario lists under
        `plugins` are run.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    CheckResult
        The description, and whether the gradients passed.

    Raises
    ------
    InputError
        If the model or scenario is not valid.

    Examples
    --------
    >>> simest.check("groundfish").passed
    True
    """
    if isinstance(target, Mapping) or (not isinstance(target, Model) and _is_scenario(target)):
        if set:
            raise InputError("is for a model; in a scenario, each operating model has its own `set`", place="set")
        return _check_scenario(read_design(target))
    model = with_changes(load_model(target), set)
    return _check_model(model, model.name)


def _check_scenario(design: Design) -> CheckResult:
    lines, passed = list(_about_scenario(design)), True
    for stock in design.stocks.values() or [design]:
        for name, model in stock.operating.items():
            checked = _check_model(model, name)
            lines += ["", f"Operating model {name}{stock.context}", *checked.lines]
            lines += [f"  note: {note}" for note in estimation_notes(stock, name)]
            passed = passed and checked.passed
        lines += ["", *_about_audit(audit(stock), stock)]
    return CheckResult(tuple(lines), passed, audit(design))


def _check_model(model: Model, name: str) -> CheckResult:
    with session(None) as progress:
        progress.start(f"Checking {name}")
        estimator = Estimator(model)
        gradient = check_gradient(estimator)
        likelihoods = list(check_likelihoods(estimator)) if np.isfinite(gradient.objective) else []
        approximation = [_about_approximation(estimator)] if estimator.is_marginal and gradient.passed else []
    passed = bool(gradient.passed and np.isfinite(gradient.objective)) and not any(each.fault for each in likelihoods)
    findings = _about_gradient(gradient), *map(_about_likelihood, likelihoods), *approximation
    return CheckResult((*_about_model(model), *findings), passed)


def _is_scenario(target: Location) -> bool:
    path = locate(target, {**shipped_models(), **shipped_scenarios()})
    if path.suffix.lower() != ".toml":
        return False
    keys = read_toml(path, SCENARIO_VERSION)
    return "kind" in keys or "operating_models" in keys


def _about_scenario(design: Design) -> Iterator[str]:
    scenario = design.scenario
    length = f" of {scenario.years} years" if design.closed else ""
    kind = "closed loop" if design.closed else "cross-test"
    yield f"A {kind} with {scenario.replicates} replicates{length}, seed {scenario.seed}"
    yield from (f"  plug-in {plugin}: it was run, as Python code" for plugin in scenario.plugins)
    for stock in design.stocks.values() or [design]:
        for name, procedure in stock.scenario.procedures.items():
            assessment = f"assessment {procedure.assessment.kind}, every {procedure.assessment.every}"
            yield f"  procedure {name}{stock.context}: rule {procedure.rule.kind}, {assessment}"
    for name in scenario.estimation_models:
        yield f"  estimation model {name}"


def _about_model(model: Model) -> Iterator[str]:
    table = model.parameter_table()
    lengths = f", {len(model.lengths)} length bins" if model.lengths else ""
    sexes = "two sexes" if model.sexes == 2 else "one sex"
    ages = f"recruits of age {model.ages[0]}" if model.dynamics == "size" else "ages {} to {}".format(*model.ages)
    counted_by = model.dynamics.replace("_", " and ")
    if model.surplus_production:
        yield "{}: one biomass ({}), years {} to {}".format(model.name, model.surplus_production.kind, *model.years)
    else:
        yield "{}: by {}, years {} to {}, {}, {}{}".format(model.name, counted_by, *model.years, ages, sexes, lengths)
    yield f"  fleets: {', '.join(model.fleets)}" + (f"; surveys: {', '.join(model.surveys)}" if model.surveys else "")
    if model.predators:
        yield f"  predators: {', '.join(model.predators)}"
    for name, source in model.data.items():
        rows = f"{len(source.year)} rows, {source.year.min()} to {source.year.max()}"
        yield f"  {name}: {source.kind} of {source.fleet or ', '.join(source.cells()['fleet'])}, {rows}"
    random = f" and {table.is_random.sum()} random effects" if table.is_random.any() else ""
    method = "" if model.surplus_production or model.f_is_state.all() else f"; fishing method: {model.fishing.kind}"
    yield f"  {len(table.without_states().estimated)} estimated parameters{random}{method}"
    yield from (f"  note: {note}" for note in model.all_notes)


def _about_gradient(gradient: GradientCheck) -> str:
    if not np.isfinite(gradient.objective):
        return "  FAILED: the objective is not finite at the starting values; `simest fit` names the term"
    verdict = "matches finite differences" if gradient.passed else f"FAILED for {gradient.worst}"
    return f"  objective at the start {gradient.objective:.6g}; the gradient {verdict} (error {gradient.error:.1e})"


def _about_approximation(estimator: Estimator) -> str:
    """This fits the model, since the approximation matters at the estimates."""
    estimate = Estimate.at(estimator, fit_in_full(estimator, estimator.model.observed), hessian=True)
    if not estimate.converged:
        return f"  the Laplace approximation cannot be checked. {estimate.verdict}"
    count, p_value, worst, shift = check_approximation(estimate)
    opening = f"  the Laplace approximation, on {count} of {DATA_SETS} simulated data sets:"
    if np.isnan(p_value):
        return f"{opening} too few to judge"
    verdict = "it is biased" if p_value < 0.01 else "no bias is found"
    return f"{opening} {verdict} (p = {p_value:.2g}); the largest shift is {shift:+.2f} standard errors, in {worst}"


def _about_likelihood(checked: LikelihoodCheck) -> str:
    if checked.fault:
        return f"  FAILED: the likelihood of {checked.source}: {checked.fault}"
    return f"  the likelihood of {checked.source} agrees with its sampler"


def _about_audit(table: pd.DataFrame, design: Design) -> Iterator[str]:
    """The audit, with each difference given once, under the procedures and operating models that share it."""
    yield f"Audit{design.context}: where the operating model and the assessment differ" + (
        ": nowhere" if table.empty else ""
    )
    lines: dict[str, list[str]] = {}
    for each in distinct_differences(table, list(design.operating), list(design.candidates)):
        origin = "" if each.intended else "  (comes with the model)"
        lines.setdefault(each.applies_to, []).append(
            f"    {each.setting}: {each.operating} | {each.estimation}{origin}"
        )
    for where in sorted(lines, key=lambda where: where != "all"):
        yield f"  for {where}"
        yield from lines[where]
