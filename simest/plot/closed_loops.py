"""The figures of a closed loop."""

from matplotlib.axes import Axes

from simest.reporting.closed_loop import figures, projections, robustness
from simest.reporting.closed_loop import kobe as kobe_figures
from simest.reporting.closed_loop import perception as perception_figures
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.one_panel import as_loop, draw
from simest.studies.results import StudyResult


def projection(
    study: StudyResult, quantity: str = "depletion", *, operating_model: str | None = None,
    procedure: str | None = None, label: str | None = None, ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Plot a closed loop's future: the median, bands that hold 50% and 90%, and three single replicates.

    The last years of the fitted history lead up to it. Several projections on the same axes each get a colour of their
    own, and a legend.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    quantity : str
        A quantity of the study's `results`, such as `depletion`, `ssb`, `catch` or `f`.
    operating_model : str, optional
        The name of the operating model, or of a pool such as `pooled`; by default, the first operating model.
    procedure : str, optional
        The name of the management procedure; by default, the first.
    label : str, optional
        The name of this projection in that legend; by default, those of the procedure and the operating model.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, _ = as_loop(study, operating_model)
    groups = [operating_model] if operating_model else list(loop.models)
    galleries = (projections.fans(loop, each, groups) for each in loop.quantities_with_years())
    return draw(ax, *galleries, label=label, quantity=quantity, procedure=procedure)


def medians(
    study: StudyResult, quantity: str = "depletion", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the median of every procedure of a closed loop, year by year.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    quantity : str
        A quantity of the study's `results`, such as `depletion`, `ssb`, `catch` or `f`.
    operating_model : str, optional
        The name of the operating model, or of a pool such as `pooled`; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, group = as_loop(study, operating_model)
    galleries = (projections.medians(loop, each, [group], "over time") for each in loop.quantities_with_years())
    return draw(ax, *galleries, quantity=quantity)


def trade_off(
    study: StudyResult, against: str | None = "risk_1", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each procedure's yield against another performance metric.

    Black whiskers are 95% Monte Carlo intervals. With seven procedures or fewer, pale bars hold 90% of the replicates.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    against : str or None
        The name of the metric on the horizontal axis, such as `risk_1` or `mean_depletion`. None gives that of the
        report's main trade-off, which is the scenario's own measure of risk if it has one.
    operating_model : str, optional
        The name of the operating model, or of a pool such as `pooled`; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, group = as_loop(study, operating_model)
    gallery = figures.trade_offs(Replicates(loop), group, loop.metric_names)
    return draw(ax, gallery, against=against or figures.main_axes(loop)[0])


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
        The name of the operating model, or of a pool such as `pooled`; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, group = as_loop(study, operating_model)
    return draw(ax, figures.differences(loop, group, loop.metric_names), metric=metric)


def kobe(
    study: StudyResult, *, operating_model: str | None = None, procedure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a Kobe plot: each procedure's median SSB / SSBmsy and F / Fmsy in the final year.

    Bars hold 90% of the replicates. With three procedures or fewer, a line follows each median year by year.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    operating_model : str, optional
        The name of the operating model, or of a pool such as `pooled`; by default, the first that the report shows.
    procedure : str, optional
        The name of one management procedure to draw alone, with its line; by default, all are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    make = kobe_figures.final_status if procedure is None else kobe_figures.tracks
    return draw(ax, make(*as_loop(study, operating_model)), procedure=procedure)


def kobe_over_time(
    study: StudyResult, *, operating_model: str | None = None, procedure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the chance of each quadrant of the Kobe plot, year by year.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop.
    operating_model : str, optional
        The name of the operating model, or of a pool such as `pooled`; by default, the first that the report shows.
    procedure : str, optional
        The name of the management procedure; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, group = as_loop(study, operating_model)
    return draw(ax, kobe_figures.over_time(Replicates(loop), group), procedure=procedure)


def across_models(study: StudyResult, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a performance metric of each procedure on every operating model, and on each pool of them.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop with more than one operating model.
    metric : str, optional
        The name of the metric; by default, the measure of risk in the report's main trade-off.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, _ = as_loop(study)
    return draw(ax, robustness.across_models(loop, loop.metric_names), metric=metric or figures.main_axes(loop)[0])


def heat_map(
    study: StudyResult, metric: str | None = None, *, operating_model: str | None = None, procedure: str | None = None,
    ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Plot a performance metric over the first two factors of a grid, at the first level of any others.

    A black frame marks where all the objectives are clearly met.

    Parameters
    ----------
    study : StudyResult
        The result of a closed loop that has a `grid` of two factors or more.
    metric : str, optional
        The name of the metric; by default, the measure of risk in the report's main trade-off.
    operating_model : str, optional
        The operating model or pool on which a grid of procedures is drawn; by default, the first that the report shows.
    procedure : str, optional
        The name of a management procedure. If it is given, the grid of operating models is drawn, under that procedure.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, group = as_loop(study, operating_model)
    galleries = (
        robustness.procedure_grids(loop, group, loop.metric_names),
        robustness.model_grids(loop, loop.metric_names),
    )
    return draw(ax, *galleries, procedure=procedure, metric=metric or figures.main_axes(loop)[0])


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
        The name of the operating model, or of a pool such as `pooled`; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    loop, group = as_loop(study, operating_model)
    return draw(ax, perception_figures.perception(loop, [group]), of=of)
