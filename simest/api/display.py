"""What a result says of itself: in sentences, and in a notebook."""

from simest import reporting
from simest.errors import InputError
from simest.studies.results import Result


def findings(result: Result) -> list[str]:
    """The plain sentences with which a result's report opens, and which its command prints."""
    if not isinstance(result, Result):
        raise InputError(f"expected a result, as from `read_results`, found {repr(result)[:200]}")
    return reporting.findings(result)


def _repr_html_(result: Result) -> str:
    from simest.reporting.notebook import cell_of  # matplotlib is slow to import

    return cell_of(result)


Result._repr_html_ = _repr_html_  # type: ignore[attr-defined]  # set from here, as results lie below the report
