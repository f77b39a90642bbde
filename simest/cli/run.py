from typing import Annotated

from typer import Argument, Option

import simest
from simest.cli.options import Backend, BackendChoice, Jobs, NoReport, Out, Plugins, Scheduler, Strict, conclude


def run(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A .toml file, or a shipped scenario.")],
    out: Out,
    n: Annotated[int | None, Option("-n", metavar="N", min=1, help="In place of the scenario's replicates.")] = None,
    jobs: Jobs = None,
    replicate: Annotated[
        int | None, Option("--replicate", metavar="K", min=1, help="Rerun one alone, keeping its data and fits.")
    ] = None,
    no_report: NoReport = False,
    plugins: Plugins = None,
    backend: Backend = BackendChoice.LOCAL,
    scheduler: Scheduler = None,
    strict: Strict = False,
) -> None:
    """Run a closed loop or a cross-test."""
    result = simest.run(
        scenario, out, n, jobs=jobs, replicate=replicate, report=not no_report, backend=backend.value,
        scheduler=scheduler,
    )  # fmt: skip
    conclude(result, strict)
