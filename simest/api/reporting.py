"""What a result says of itself: in sentences, in a report, and in a notebook."""

from pathlib import Path

from simest import reporting
from simest.api.reading import read_results
from simest.errors import InputError
from simest.formats.loading import Location
from simest.studies.results import Result


def findings(result: Result) -> list[str]:
    """Summarise a result in the sentences that open its report, and that its command prints.

    Parameters
    ----------
    result : Result
        What `fit`, a study or `read_results` returned.

    Returns
    -------
    list of str
        The findings. Their wording may change between versions, so scripts should read the tables.

    Raises
    ------
    InputError
        If `result` is not a result.

    Examples
    --------
    >>> sentences = simest.findings(simest.fit("groundfish"))
    """
    if not isinstance(result, Result):
        raise InputError(f"expected a result, as from `read_results`, found {repr(result)[:200]}")
    return reporting.findings(result)


def report(folder: Location | Result) -> Path:
    """Write the HTML report of stored results, including those of a study that has not finished.

    A closed loop also gets `explorer.html`, an interactive page, beside it.

    Parameters
    ----------
    folder : str, path or Result
        The folder of the results, or a result that was read from it.

    Returns
    -------
    pathlib.Path
        The path of `report.html`, in that folder. The page is self-contained.

    Raises
    ------
    InputError
        If the folder holds no results of simest, or they cannot be read.

    Examples
    --------
    >>> fit = simest.fit("groundfish", "base", report=False)
    >>> simest.report(fit).name
    'report.html'
    """
    return reporting.write_report(folder if isinstance(folder, Result) else read_results(folder))


def _repr_html_(result: Result) -> str:
    from simest.reporting.notebook import cell_of  # matplotlib is slow to import

    return cell_of(result)


Result._repr_html_ = _repr_html_  # type: ignore[attr-defined]  # set from here, as results lie below the report
