import simest
from simest.cli import options


def bootstrap(
    model: options.Model,
    out: options.Out,
    n: options.Replicates = 100,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    no_hessian: options.NoHessian = False,
    start: options.Start = options.StartChoice.WARM,
    starts: options.Starts = None,
    parameters: options.Parameters = None,
    no_report: options.NoReport = False,
    settings: options.Set = None,
    random: options.Random = None,
    plugins: options.Plugins = None,
    backend: options.Backend = options.BackendChoice.LOCAL,
    scheduler: options.Scheduler = None,
    strict: options.Strict = False,
) -> None:
    """Refit a model to new observations of its fitted population."""
    result = simest.bootstrap(
        model, out, n, seed=seed, jobs=jobs, hessian=not no_hessian, start=start.value, parameters=parameters,
        starts=starts, report=not no_report, backend=backend.value, scheduler=scheduler, set=options.changes(settings),
        random=random or (),
    )  # fmt: skip
    options.conclude(result, strict)
