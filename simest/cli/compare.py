from typing import Annotated

from typer import Argument

import simest
from simest.cli.options import MODEL_HELP, Plugins, Set, Strict, changes


def compare(
    models: Annotated[list[str], Argument(metavar="MODEL...", help=MODEL_HELP)],
    settings: Set = None,
    plugins: Plugins = None,
    strict: Strict = False,
) -> None:
    """Fit models to the data that they share, and rank them by AIC."""
    from simest.api.failures import judged

    table = simest.compare({location: location for location in models}, set=changes(settings))
    print(table.to_string(index=False, float_format="{:.2f}".format))
    judged(table, strict)
