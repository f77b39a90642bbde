from pathlib import Path
from typing import Annotated

from typer import Argument

import simest


def init(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Without it, they are listed.")] = None,
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="By default, a new folder called NAME.")] = None,
) -> None:
    """Copy a shipped model or scenario to edit."""
    made = simest.init(name, folder)
    if isinstance(made, dict):
        print(*(f"{each:<24} {description.splitlines()[0]}" for each, description in made.items()), sep="\n")
    else:
        print(f"Copied to {made}")
