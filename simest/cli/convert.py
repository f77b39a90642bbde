from typing import Annotated

from typer import Option

import simest
from simest.cli import options


def convert(
    model: options.Model,
    out: options.Out,
    to: Annotated[
        options.FormatChoice, Option("--to", help="With ss3, an SS3 model is written back with its changes.")
    ] = options.FormatChoice.NATIVE,
    parameters: options.Parameters = None,
    settings: options.Set = None,
    plugins: options.Plugins = None,
) -> None:
    """Write a model in the native format, as DIR/model.toml and its tables, or as a folder that SS3 runs."""
    path = simest.convert(model, out, to=to.value, parameters=parameters, set=options.changes(settings))
    print(f"Written to {path}")
