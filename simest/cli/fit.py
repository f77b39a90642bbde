from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import simest
from simest.cli.options import MODEL_HELP, NoHessian, NoReport, Out, Parameters, Plugins, Random, Set, changes, show

NOT_CONVERGED = 3


def fit(
    out: Out,
    model: Annotated[str | None, Argument(metavar="MODEL", help=MODEL_HELP)] = None,
    parameters: Parameters = None,
    no_estimate: Annotated[bool, Option("--no-estimate", help="Evaluate the model at its starting values.")] = False,
    no_hessian: NoHessian = False,
    retro: Annotated[int, Option("--retro", "-retro", metavar="N", min=0, help="Leave out the last N years.")] = 0,
    sim: Annotated[
        int | None,
        Option("--sim", "-sim", metavar="SEED", min=0, help="Fit data simulated from the starting values; 0: exact."),
    ] = None,
    production: Annotated[bool, Option("--production", help="Reduce the model to its production form.")] = False,
    ind: Annotated[
        Path | None, Option("-ind", metavar="FILE", help="The file to read for iscam.dat, in MODEL or here.")
    ] = None,
    no_report: NoReport = False,
    settings: Set = None,
    random: Random = None,
    plugins: Plugins = None,
) -> None:
    """Fit a model to its data. Exit status 3 means that it did not converge."""
    location = Path(model or "") / ind if ind else model
    if not location:
        raise simest.InputError("missing; name a model, or an iSCAM file with -ind", place="MODEL")
    result = simest.fit(
        location, out, parameters=parameters, estimate=not no_estimate, hessian=not no_hessian, report=not no_report,
        retro=retro, sim=sim, production=production, set=changes(settings), random=random or (),
    )  # fmt: skip
    show(result)
    if not (result.converged or no_estimate):
        raise Exit(NOT_CONVERGED)
