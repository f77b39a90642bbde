"""Findings and the HTML report, made from stored results alone.

Each kind of result has a folder with its `findings`, its figures and its `contents`. Findings are printed by every
command, so nothing that they import may load matplotlib or jinja2.
"""

from pathlib import Path

from simest.reporting.sentences import findings
from simest.studies.results import Result

__all__ = ["findings", "write_report"]


def write_report(result: Result) -> Path:
    """Write `report.html` beside the results, as one page that needs no network, and return its path."""
    from simest.reporting.page import write_page

    return write_page(result)
