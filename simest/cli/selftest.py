from enum import StrEnum
from typing import Annotated, Any

from typer import Option

import simest
from simest.cli import options


class Weighting(StrEnum):
    FRANCIS = "francis"
    MCALLISTER_IANELLI = "mcallister_ianelli"


def selftest(
    model: options.Model,
    out: options.Out,
    n: options.Replicates = 100,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    no_hessian: options.NoHessian = False,
    start: options.Start = options.StartChoice.WARM,
    parameters: options.Parameters = None,
    keep_catch: Annotated[bool, Option("--keep-catch", help="Take the observed catches, not the fitted F.")] = False,
    weighting: Annotated[Weighting | None, Option("--weighting", help="Reweight the compositions in each fit.")] = None,
    no_report: options.NoReport = False,
    plugins: options.Plugins = None,
    backend: options.Backend = options.BackendChoice.LOCAL,
    scheduler: options.Scheduler = None,
) -> None:
    """Refit a model to new recruitments and observations, drawn from its own fit."""
    settings: dict[str, Any] = {"hessian": not no_hessian, "keep_catch": keep_catch, "report": not no_report}
    settings |= {
        "jobs": jobs,
        "backend": backend.value,
        "scheduler": scheduler,
        "weighting": weighting and weighting.value,
    }
    options.show(simest.selftest(model, out, n, seed=seed, start=start.value, parameters=parameters, **settings))
