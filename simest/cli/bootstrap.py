from typing import Any

import simest
from simest.cli.options import (
    Backend,
    BackendChoice,
    Jobs,
    Model,
    NoHessian,
    NoReport,
    Out,
    Parameters,
    Plugins,
    Replicates,
    Scheduler,
    Seed,
    Start,
    StartChoice,
    show,
)


def bootstrap(
    model: Model,
    out: Out,
    n: Replicates = 100,
    seed: Seed = 1,
    jobs: Jobs = None,
    no_hessian: NoHessian = False,
    start: Start = StartChoice.WARM,
    parameters: Parameters = None,
    no_report: NoReport = False,
    plugins: Plugins = None,
    backend: Backend = BackendChoice.LOCAL,
    scheduler: Scheduler = None,
) -> None:
    """Refit a model to new observations of its fitted population."""
    settings: dict[str, Any] = {"hessian": not no_hessian, "report": not no_report}
    settings |= {"jobs": jobs, "backend": backend.value, "scheduler": scheduler}
    show(simest.bootstrap(model, out, n, seed=seed, start=start.value, parameters=parameters, **settings))
