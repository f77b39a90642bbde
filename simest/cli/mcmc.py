from typing import Annotated

from typer import Option

import simest
from simest.cli import options


def mcmc(
    model: options.Model,
    out: options.Out,
    draws: Annotated[int, Option("--draws", metavar="N", min=10, help="Draws that are kept, in each chain.")] = 600,
    warmup: Annotated[int, Option("--warmup", metavar="N", min=10, help="Draws before those.")] = 200,
    chains: Annotated[int, Option("--chains", metavar="N", min=1, help="The number of chains.")] = 4,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    parameters: options.Parameters = None,
    no_report: options.NoReport = False,
    settings: options.Set = None,
    plugins: options.Plugins = None,
    strict: options.Strict = False,
) -> None:
    """Sample a model's posterior by NUTS. It needs the extra: pip install "simest[mcmc]"."""
    result = simest.mcmc(
        model, out, draws, warmup=warmup, chains=chains, seed=seed, jobs=jobs, parameters=parameters,
        report=not no_report, set=options.changes(settings),
    )  # fmt: skip
    options.conclude(result, strict)
