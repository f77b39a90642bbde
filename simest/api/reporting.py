"""What a result says of itself: in sentences, in a report, and in a notebook."""

from pathlib import Path

from simest import reporting
from simest.api.reading import read_results
from simest.errors import InputError
from simest.formats.loading import Location
from simest.studies.results import Result


def findings(result: Result) -> list[str]:
    """The plain sentences with which a result's report opens, and which its command prints."""
    if not isinstance(result, Result):
        raise InputError(f"expected a result, as from `read_results`, found {repr(result)[:200]}")
    return reporting.findings(result)


def report(folder: Location | Result) -> Path:
    """Write `report.html` from the results in a folder, or those already read from it, and return its path."""
    return reporting.write_report(folder if isinstance(folder, Result) else read_results(folder))


def _repr_html_(result: Result) -> str:
    from simest.reporting.notebook import cell_of  # matplotlib is slow to import

    return cell_of(result)


Result._repr_html_ = _repr_html_  # type: ignore[attr-defined]  # set from here, as results lie below the report
