"""The figures of a fit."""

from matplotlib.axes import Axes

from simest.errors import InputError
from simest.reporting.closed_loop import fleets
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.drawing import PENS
from simest.reporting.fit import binned_figures, biology_figures, data_figures, status, stock_figures, tag_figures
from simest.reporting.mcmc import figures as mcmc_figures
from simest.reporting.one_panel import as_kind, as_loop, draw
from simest.studies.results import FitResult, McmcResult, StudyResult


def data_coverage(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """Plot the years in which each source has data. Hollow points are left out of the likelihood.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, data_figures.coverage(as_kind(fit, FitResult), rows_in_panel=len(fit.fits)))


def trajectory(
    fit: FitResult | McmcResult, quantity: str = "ssb", *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot an estimated time series, with its 95% interval and any forecast.

    Several fits on the same axes each get a colour of their own, and a legend.

    Parameters
    ----------
    fit : FitResult or McmcResult
        The result of `simest.fit` or `simest.mcmc`.
    quantity : str
        A quantity of `timeseries` or `status`, such as `ssb`, `depletion`, `recruitment` or `f`.
    label : str, optional
        The name of this fit in that legend; by default, the name of its model.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if isinstance(fit, McmcResult):
        return draw(ax, mcmc_figures.trajectories(fit), label=label, quantity=quantity)
    galleries = stock_figures.trajectories(as_kind(fit, FitResult)), status.against_limits(fit)
    return draw(ax, *galleries, label=label, quantity=quantity)


def catch_by_fleet(
    result: FitResult | StudyResult, *, operating_model: str | None = None, procedure: str | None = None,
    ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Plot landings and dead discards by year, stacked by fleet: as fitted, or their means in a closed loop.

    Parameters
    ----------
    result : FitResult or StudyResult
        The result of `simest.fit`, or of a closed loop with more than one fleet.
    operating_model : str, optional
        For a closed loop, the name of the operating model or of a pool; by default, the first that the report shows.
    procedure : str, optional
        For a closed loop, the name of the management procedure; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if isinstance(result, StudyResult):
        loop, group = as_loop(result, operating_model)
        return draw(ax, fleets.catches(Replicates(loop), group), procedure=procedure)
    gallery = stock_figures.catch_by_fleet(as_kind(result, FitResult))
    return draw(ax, gallery, operating_model=operating_model, procedure=procedure)


def data_fit(fit: FitResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the fit to one data source, with the observations as points and the expected values as a line.

    An index or a catch is drawn by year. A composition is drawn by bin, with all years together. Tags are drawn
    by the time since release.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    source : str, optional
        The name of the data source; by default, the first that this figure can show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    series = (data_figures.indices, data_figures.catches, data_figures.discards, data_figures.body_sizes)
    binned = (binned_figures.compositions, binned_figures.ages_at_length, binned_figures.mean_sizes)
    _check_is_fitted(as_kind(fit, FitResult), source)
    return draw(ax, *(gallery(fit) for gallery in (*series, *binned, tag_figures.recaptures)), source=source)


def compositions(fit: FitResult, source: str | None = None, *, sex: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the fit to a source of compositions year by year, with each sample shaded and the model as a line.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    source : str, optional
        The name of the data source; by default, the first that this figure can show.
    sex : str, optional
        A value of the column `sex` in `fit.fits`, such as `female`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _check_is_fitted(as_kind(fit, FitResult), source)
    return draw(ax, binned_figures.compositions_by_year(fit, years_in_panel=len(fit.fits)), source=source, sex=sex)


def residuals(fit: FitResult, source: str | None = None, *, sex: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot an index's standardised residuals by year, or a composition's Pearson residuals by year and bin.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    source : str, optional
        The name of the data source; by default, the first that this figure can show.
    sex : str, optional
        For a composition, a value of the column `sex` in `fit.fits`, such as `female`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _check_is_fitted(as_kind(fit, FitResult), source)
    return draw(ax, data_figures.index_residuals(fit), binned_figures.residuals(fit), source=source, sex=sex)


def selectivity(fit: FitResult, by: str | None = None, *, fleet: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot selectivity by length or age. Earlier years are faint, and males are dashed.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    by : {"length", "age"}, optional
        The variable on the horizontal axis; by default, length if the fit has such a curve.
    fleet : str, optional
        One fleet or survey. By default all are drawn, or only the first if there are more than seven.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _by_fleet("selectivity", fit, by, fleet, ax)


def retention(fit: FitResult, by: str | None = None, *, fleet: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot retention, the share of the catch that is kept, by length or age, in the style of `selectivity`.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    by : {"length", "age"}, optional
        The variable on the horizontal axis; by default, length if the fit has such a curve.
    fleet : str, optional
        One fleet or survey. By default all are drawn, or only the first if there are more than seven.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _by_fleet("retention", fit, by, fleet, ax)


def biology(fit: FitResult, curve: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot growth, weight, spawning output or natural mortality in the model's last year.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    curve : str, optional
        `length_at_age`, `weight_at_age`, `spawning_output_at_age` or `natural_mortality`; by default, the first that
        the fit has. A size-structured model has `increment_at_length` and `recruits_at_length`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, biology_figures.biology(as_kind(fit, FitResult)), curve=curve)


def stock_recruit(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """Plot the stock-recruit curve, with each estimated recruitment against the spawning biomass that produced it.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, stock_figures.recruitment(as_kind(fit, FitResult)), figure="stock_recruit")


def recruitment_deviations(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """Plot the log recruitment deviations by year, with their 95% intervals.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, stock_figures.recruitment(as_kind(fit, FitResult)), figure="recruitment_deviations")


def yield_curve(fit: FitResult, against: str = "f", *, ax: Axes | None = None) -> Axes:
    """Plot the equilibrium yield curve, with MSY marked.

    Parameters
    ----------
    fit : FitResult
        The result of `simest.fit`.
    against : {"f", "ssb"}
        The variable on the horizontal axis.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, stock_figures.yields(as_kind(fit, FitResult)), against=against)


def _check_is_fitted(fit: FitResult, source: str | None) -> None:
    binned = fit.fits[(fit.fits["source"] == source) & fit.fits["bin"].notna()]
    if len(binned) and not binned["used"].any():
        raise InputError(f"no row of '{source}' has a likelihood, so it is not drawn; `fits` has it", place="source")


def _by_fleet(curve: str, fit: FitResult, by: str | None, fleet: str | None, ax: Axes | None) -> Axes:
    most_together = len(PENS) if fleet is None else 0
    return draw(ax, biology_figures.selectivity(as_kind(fit, FitResult), [curve], most_together), fleet=fleet, by=by)
