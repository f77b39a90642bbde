"""The figures of a self-test, a bootstrap or a cross-test."""

from matplotlib.axes import Axes

from simest.reporting.cross_test import figures as error_figures
from simest.reporting.one_panel import as_cross_test, draw
from simest.studies.results import StudyResult


def comparison(study: StudyResult, metric: str = "median_relative_error", *, ax: Axes | None = None) -> Axes:
    """Plot how well each estimation model of a cross-test recovers each operating model's final spawning biomass.

    Parameters
    ----------
    study : StudyResult
        The result of a cross-test with more than one operating model or estimation model.
    metric : {"median_relative_error", "median_absolute_relative_error", "coverage_95"}
        The measure of performance.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, error_figures.comparison(as_cross_test(study)), metric=metric)


def error_spread(
    study: StudyResult, quantity: str = "ssb", *, operating_model: str | None = None, procedure: str | None = None,
    ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Plot the relative errors by year: their median, and bands that hold 50% and 90% of the first 1,000 replicates.

    Parameters
    ----------
    study : StudyResult
        The result of a self-test, a bootstrap or a cross-test.
    quantity : str
        A quantity of the study's `results` that has years, such as `ssb`, `recruitment` or `f`.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    procedure : str, optional
        The name of the estimation model; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    chosen = as_cross_test(study, operating_model)
    gallery = error_figures.spread_of_errors(chosen, chosen.estimated_quantities())
    return draw(ax, gallery, quantity=quantity, operating_model=operating_model, procedure=procedure)


def relative_error(
    study: StudyResult, quantity: str = "ssb", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each estimation model's median relative error by year, with its 95% Monte Carlo interval.

    Parameters
    ----------
    study : StudyResult
        The result of a self-test, a bootstrap or a cross-test.
    quantity : str
        A quantity of the study's `results` that has years, such as `ssb`, `recruitment` or `f`.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    chosen = as_cross_test(study, operating_model)
    return draw(ax, error_figures.errors_by_year(chosen, chosen.estimated_quantities()), quantity=quantity)


def interval_coverage(
    study: StudyResult, quantity: str = "ssb", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot how often each estimation model's 95% interval contains the true value, by year.

    Parameters
    ----------
    study : StudyResult
        The result of a self-test, a bootstrap or a cross-test.
    quantity : str
        A quantity of the study's `results` that has years, such as `ssb`, `recruitment` or `f`.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    chosen = as_cross_test(study, operating_model)
    return draw(ax, error_figures.coverage_by_year(chosen, chosen.estimated_quantities()), quantity=quantity)


def reference_point_errors(study: StudyResult, *, operating_model: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the median relative errors of R0, SSB0, MSY, Fmsy and SSBmsy.

    Parameters
    ----------
    study : StudyResult
        The result of a self-test, a bootstrap or a cross-test.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, error_figures.reference_points(as_cross_test(study, operating_model)))


def parameter_errors(study: StudyResult, *, operating_model: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the median relative errors of the first 30 estimated parameters that are single numbers.

    Parameters
    ----------
    study : StudyResult
        The result of a self-test, a bootstrap or a cross-test.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, error_figures.parameters(as_cross_test(study, operating_model)))


def bias_causes(
    study: StudyResult, *, operating_model: str | None = None, procedure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the largest contributions of the objective's terms to the error of the final year's spawning biomass.

    Parameters
    ----------
    study : StudyResult
        The result of a self-test, a bootstrap or a cross-test.
    operating_model : str, optional
        The name of the operating model; by default, the first that the report shows.
    procedure : str, optional
        The name of the estimation model; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, error_figures.causes(as_cross_test(study, operating_model)), procedure=procedure)
