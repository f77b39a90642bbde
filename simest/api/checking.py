"""`check`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simest.api.session import session
from simest.estimation.estimator import Estimator
from simest.estimation.gradient_check import GradientCheck, check_gradient
from simest.formats.loading import Location, load_model, locate, shipped_models, shipped_scenarios
from simest.formats.text import read_toml
from simest.model.model import Model
from simest.studies.audit import audit
from simest.studies.design import Design, read_design
from simest.studies.scenario.settings import SCENARIO_VERSION


@dataclass(frozen=True)
class CheckResult:
    """What `check` found. Printing it gives the description."""

    lines: tuple[str, ...]
    passed: bool
    """Whether every objective is finite at the start, with a gradient that matches finite differences."""
    audit: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return "\n".join(self.lines)


def check(target: Model | Location | Mapping[str, Any]) -> CheckResult:
    """Validate and describe a model or a scenario, and check each gradient. Bad input raises `InputError`."""
    design = read_design(target) if not isinstance(target, Model) and _is_scenario(target) else None
    models = design.operating if design else {"": load_model(target)}  # type: ignore[arg-type]
    lines, gradients = [*_about_scenario(design)] if design else [], []
    with session(None) as progress:
        for name, model in models.items():
            progress.start(f"Checking {name or model.name}")
            gradients.append(check_gradient(Estimator(model)))
            lines += ["", f"Operating model {name}"] if design else []
            lines += [*_about_model(model), _about_gradient(gradients[-1])]
    table = audit(design) if design else None
    lines += [] if table is None else _about_audit(table)
    return CheckResult(tuple(lines), all(each.passed and np.isfinite(each.objective) for each in gradients), table)


def _is_scenario(target: Location | Mapping[str, Any]) -> bool:
    if isinstance(target, Mapping):
        return True
    path = locate(target, {**shipped_models(), **shipped_scenarios()})
    return path.suffix.lower() == ".toml" and not {"kind", "operating_models"}.isdisjoint(
        read_toml(path, SCENARIO_VERSION)
    )


def _about_scenario(design: Design) -> Iterator[str]:
    scenario = design.scenario
    length = f" of {scenario.years} years" if design.closed else ""
    kind = "closed loop" if design.closed else "cross-test"
    yield f"A {kind} with {scenario.replicates} replicates{length}, seed {scenario.seed}"
    for name, procedure in scenario.procedures.items():
        assessment = procedure.assessment
        yield f"  procedure {name}: rule {procedure.rule.kind}, assessment {assessment.kind}, every {assessment.every}"
    for name in scenario.estimation_models:
        yield f"  estimation model {name}"


def _about_model(model: Model) -> Iterator[str]:
    table = model.parameter_table()
    lengths = f", {len(model.lengths)} length bins" if model.lengths else ""
    sexes = "two sexes" if model.sexes == 2 else "one sex"
    ages = f"recruits of age {model.ages[0]}" if model.dynamics == "size" else "ages {} to {}".format(*model.ages)
    counted_by = model.dynamics.replace("_", " and ")
    yield "{}: by {}, years {} to {}, {}, {}{}".format(model.name, counted_by, *model.years, ages, sexes, lengths)
    yield f"  fleets: {', '.join(model.fleets)}" + (f"; surveys: {', '.join(model.surveys)}" if model.surveys else "")
    for name, source in model.data.items():
        rows = f"{len(source.year)} rows, {source.year.min()} to {source.year.max()}"
        yield f"  {name}: {source.kind} of {source.fleet}, {rows}"
    yield f"  {len(table.estimated)} estimated parameters; fishing method: {model.fishing.kind}"
    yield from (f"  note: {note}" for note in model.all_notes)


def _about_gradient(gradient: GradientCheck) -> str:
    if not np.isfinite(gradient.objective):
        return "  FAILED: the objective is not finite at the starting values; `simest fit` names the term"
    verdict = "matches finite differences" if gradient.passed else f"FAILED for {gradient.worst}"
    return f"  objective at the start {gradient.objective:.6g}; the gradient {verdict} (error {gradient.error:.1e})"


def _about_audit(table: pd.DataFrame) -> Iterator[str]:
    yield from ("", "Audit: where the operating model and the assessment differ" + (": nowhere" if table.empty else ""))
    for (operating, other), rows in table.groupby(["operating_model", "procedure"], sort=False):
        yield f"  {operating} and {other}"
        for row in rows.itertuples():
            yield f"    {row.setting}: {row.operating} | {row.estimation}" + (
                "" if row.intended else "  (comes with the model)"
            )
