from pathlib import Path
from typing import Annotated

from typer import Argument

import simest
from simest.cli.options import show


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")]) -> None:
    """Write report.html, and a closed loop's explorer.html, from stored results, even of an unfinished study."""
    result = simest.read_results(folder)
    simest.report(result)
    show(result)
