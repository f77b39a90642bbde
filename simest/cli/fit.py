from typing import Annotated

from typer import Exit, Option

import simest
from simest.cli.options import Model, NoHessian, NoReport, Out, Parameters, Plugins, show

NOT_CONVERGED = 3


def fit(
    model: Model,
    out: Out,
    parameters: Parameters = None,
    no_estimate: Annotated[bool, Option("--no-estimate", help="Evaluate the model at its starting values.")] = False,
    no_hessian: NoHessian = False,
    no_report: NoReport = False,
    plugins: Plugins = None,
) -> None:
    """Fit a model to its data. Exit status 3 means that it did not converge."""
    result = simest.fit(
        model, out, parameters=parameters, estimate=not no_estimate, hessian=not no_hessian, report=not no_report
    )
    show(result)
    if not (result.converged or no_estimate):
        raise Exit(NOT_CONVERGED)
