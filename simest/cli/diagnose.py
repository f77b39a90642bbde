from pathlib import Path
from typing import Annotated

from typer import Option

import simest
from simest.cli import options


def diagnose(
    model: options.Model,
    out: options.Out,
    n: Annotated[int, Option("-n", metavar="N", min=0, help="Simulated data sets, for the p-values.")] = 100,
    peels: Annotated[int, Option("--peels", metavar="N", min=0, help="Years of retrospectives and hindcasts.")] = 5,
    jitters: Annotated[int, Option("--jitters", metavar="N", min=0, help="Fits from jittered starts.")] = 10,
    profiles: Annotated[
        list[str] | None, Option("--profile", metavar="NAME", help="Also profile this, like f.2001. Repeatable.")
    ] = None,
    posterior: Annotated[
        Path | None, Option("--posterior", metavar="DIR", help="Add the intervals of this `simest mcmc` run.")
    ] = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    parameters: options.Parameters = None,
    no_report: options.NoReport = False,
    settings: options.Set = None,
    plugins: options.Plugins = None,
    strict: options.Strict = False,
) -> None:
    """Make the standard checks on a model's fit, with p-values from simulation."""
    result = simest.diagnose(
        model, out, n, peels=peels, jitters=jitters, profiles=profiles or (), posterior=posterior, seed=seed,
        jobs=jobs, parameters=parameters, report=not no_report, set=options.changes(settings),
    )  # fmt: skip
    options.conclude(result, strict)
