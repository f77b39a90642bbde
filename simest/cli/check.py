from typing import Annotated

from typer import Argument

import simest
from simest.cli.options import Plugins, Set, changes
from simest.errors import InputError


def check(
    target: Annotated[str, Argument(metavar="MODEL|SCENARIO")], settings: Set = None, plugins: Plugins = None
) -> None:
    """Validate and describe a model or scenario, and check its gradient.

    This runs the Python files that a scenario lists under `plugins`.
    """
    result = simest.check(target, set=changes(settings))
    print(result)
    if not result.passed:
        raise InputError("a check has FAILED above; if it is the objective's, look at the starting values", target)
