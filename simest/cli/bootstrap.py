import simest
from simest.cli.options import (
    Jobs,
    Model,
    NoHessian,
    NoReport,
    Out,
    Parameters,
    Plugins,
    Replicates,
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
) -> None:
    """Refit a model to new observations of its fitted population."""
    switches = {"hessian": not no_hessian, "report": not no_report}
    show(simest.bootstrap(model, out, n, seed=seed, jobs=jobs, start=start.value, parameters=parameters, **switches))
