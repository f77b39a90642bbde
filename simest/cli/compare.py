from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import simest
from simest.cli import options

_VARY = "Also fit at each of these values, as in mortality.rate=0.1,0.2. Repeatable."
_CATCH = "A stream for a decision table: one catch, one for each year, or a model's name. Repeatable."


def compare(
    models: Annotated[
        list[str], Argument(metavar="MODEL|DIR...", help=f"{options.MODEL_HELP} With --out, also the folder of a fit.")
    ],
    out: Annotated[Path | None, Option("--out", metavar="DIR", help="The folder for the tables and a report.")] = None,
    settings: options.Set = None,
    vary: Annotated[list[str] | None, Option("--vary", metavar="KEY=VALUE,...", help=_VARY)] = None,
    catch: Annotated[list[str] | None, Option("--catch", metavar="NAME=CATCH,...", help=_CATCH)] = None,
    jobs: options.Jobs = None,
    no_hessian: options.NoHessian = False,
    no_report: options.NoReport = False,
    plugins: options.Plugins = None,
    strict: options.Strict = False,
) -> None:
    """Rank models of the same data by AIC or, with --out, lay any fits side by side."""
    from simest.api.failures import judged

    streams = {name: each[0] if len(each) == 1 else each for name, each in options.lists(catch, "--catch").items()}
    result = simest.compare(
        {location: location for location in models}, out, set=options.changes(settings),
        vary=options.lists(vary, "--vary"), catches=streams, jobs=jobs, hessian=not no_hessian, report=not no_report,
    )  # fmt: skip
    if isinstance(result, simest.ComparisonResult):
        options.conclude(result, strict)
    else:
        print(result.to_string(index=False, float_format="{:.2f}".format))
        judged(result, strict)
