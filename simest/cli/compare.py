from typing import Annotated

from typer import Argument

import simest
from simest.cli.options import MODEL_HELP, Plugins


def compare(
    models: Annotated[list[str], Argument(metavar="MODEL...", help=MODEL_HELP)], plugins: Plugins = None
) -> None:
    """Fit models to the data that they share, and rank them by AIC."""
    table = simest.compare({location: location for location in models})
    print(table.to_string(index=False, float_format="{:.2f}".format))
