from typing import Annotated

from typer import Option

import simest
from simest.cli import options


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
    no_report: options.NoReport = False,
    plugins: options.Plugins = None,
) -> None:
    """Refit a model to new recruitments and observations, drawn from its own fit."""
    switches = {"hessian": not no_hessian, "keep_catch": keep_catch, "report": not no_report}
    options.show(
        simest.selftest(model, out, n, seed=seed, jobs=jobs, start=start.value, parameters=parameters, **switches)
    )
