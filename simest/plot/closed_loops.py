"""The figures of a closed loop."""

from matplotlib.axes import Axes

from simest.reporting.closed_loop import figures as loop_figures
from simest.reporting.closed_loop import status_figures
from simest.reporting.one_panel import as_loop, draw
from simest.studies.results import StudyResult


def projection(
    study: StudyResult, quantity: str = "depletion", *, operating_model: str | None = None,
    procedure: str | None = None, ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Plot a closed loop's history and future: the median, bands that hold 50% and 90%, and three single replicates.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    quantity : str
        A quantity of the study's `results`, such as `depletion`, `ssb`, `catch` or `f`.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    procedure : str, optional
        The name of the management procedure; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop = as_loop(study, operating_model)
    galleries = (loop_figures.fans(loop, each) for each in loop.quantities_with_years())
    return draw(ax, *galleries, quantity=quantity, operating_model=operating_model, procedure=procedure)


def trade_off(
    study: StudyResult, against: str = "risk_1", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each procedure's yield against another performance metric, with 95% Monte Carlo intervals.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    against : str
        The name of the metric on the horizontal axis, such as `risk_1` or `mean_depletion`.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop = as_loop(study, operating_model)
    return draw(ax, loop_figures.trade_offs(loop, list(loop.info["metrics"])), against=against)


def differences(
    study: StudyResult, metric: str = "mean_catch", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the paired differences between procedures in a performance metric, with 95% Monte Carlo intervals.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop with more than one procedure.
    metric : str
        The name of the metric, such as `mean_catch` or `risk_1`.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop = as_loop(study, operating_model)
    return draw(ax, loop_figures.differences(loop, list(loop.info["metrics"])), metric=metric)


def kobe(study: StudyResult, *, operating_model: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a Kobe plot: each procedure's median path in SSB / SSBmsy and F / Fmsy.

    Bars hold 90% of the replicates in the final year.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, status_figures.kobe(as_loop(study, operating_model)))


def perception(
    study: StudyResult, of: str = "ssb", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the status that a closed loop's assessments perceived, compared with the true status.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop in which a procedure has an assessment.
    of : {"ssb", "depletion", "risk"}
        `ssb` gives the median relative error by year. The others give the perceived mean depletion or risk against the
        true one.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, status_figures.perception(as_loop(study, operating_model)), of=of)
