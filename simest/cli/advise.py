from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import simest
from simest.cli import options
from simest.cli.fit import NOT_CONVERGED


def advise(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A closed loop: a .toml file, or a shipped one.")],
    procedure: Annotated[str, Option("--procedure", metavar="NAME", help="The procedure to apply.")],
    out: options.Out,
    model: Annotated[
        str | None, Option("--model", metavar="PATH", help="The model with the real data as they are now.")
    ] = None,
    study: Annotated[
        Path | None, Option("--study", metavar="DIR", help="The stored study, for its tuning and its predictions.")
    ] = None,
    last_quota: Annotated[
        float | None, Option("--last-quota", metavar="CATCH", help="The quota in force; by default, the last catch.")
    ] = None,
    operating_model: Annotated[
        str | None, Option("--operating-model", metavar="NAME", help="Whose data are used; by default, the first's.")
    ] = None,
    stock: Annotated[str | None, Option("--stock", metavar="NAME", help="The stock, if there are several.")] = None,
    jobs: options.Jobs = None,
    no_report: options.NoReport = False,
    plugins: options.Plugins = None,
) -> None:
    """Give this year's advice under a tested procedure. Exit status 3 means that its assessment failed."""
    result = simest.advise(
        scenario, out, procedure=procedure, model=model, study=study, last_quota=last_quota,
        operating_model=operating_model, stock=stock, jobs=jobs, report=not no_report,
    )  # fmt: skip
    options.show(result)
    if not result.converged:
        raise Exit(NOT_CONVERGED)
