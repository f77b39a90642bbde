from enum import StrEnum
from typing import Annotated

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
    starts: options.Starts = None,
    parameters: options.Parameters = None,
    keep_catch: Annotated[bool, Option("--keep-catch", help="Take the observed catches, not the fitted F.")] = False,
    weighting: Annotated[Weighting | None, Option("--weighting", help="Reweight the compositions in each fit.")] = None,
    no_report: options.NoReport = False,
    settings: options.Set = None,
    random: options.Random = None,
    plugins: options.Plugins = None,
    backend: options.Backend = options.BackendChoice.LOCAL,
    scheduler: options.Scheduler = None,
    strict: options.Strict = False,
) -> None:
    """Refit a model to new recruitments and observations, drawn from its own fit."""
    result = simest.selftest(
        model, out, n, seed=seed, jobs=jobs, hessian=not no_hessian, start=start.value, parameters=parameters,
        keep_catch=keep_catch, weighting=weighting.value if weighting else None, report=not no_report,
        starts=starts, backend=backend.value, scheduler=scheduler, set=options.changes(settings),
        random=random or (),
    )  # fmt: skip
    options.conclude(result, strict)
