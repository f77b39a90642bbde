from typing import Annotated

from typer import Option

import simest
from simest.cli import options


def simulate(
    model: options.Model,
    out: options.Out,
    n: Annotated[int, Option("-n", metavar="N", min=0, help="The number of data sets with noise.")] = 100,
    seed: options.Seed = 1,
    parameters: options.Parameters = None,
    no_estimate: Annotated[bool, Option("--no-estimate", help="Take the starting values as the truth.")] = False,
    settings: options.Set = None,
    to: Annotated[
        options.FormatChoice | None, Option("--to", help="Another format. With ss3, the model's files are written too.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Write data sets drawn from a model's fit, in the model's own file format."""
    paths = simest.simulate(
        model,
        out,
        n,
        seed=seed,
        parameters=parameters,
        estimate=not no_estimate,
        to=to.value if to else None,
        set=options.changes(settings),
    )
    print(f"Written to {out}: the data without noise, and {len(paths)} with it.")
