"""Every figure of the reports, as a function that draws on matplotlib axes and returns them.

Each function takes your matplotlib style, and changes none of your settings. It raises `InputError` if it is given the
wrong kind of result, or a name that the result does not have. The message then suggests those that it has.

Examples
--------
>>> fit = simest.fit("groundfish")
>>> axes = simest.plot.trajectory(fit, "depletion")
>>> axes.figure.savefig("depletion.png")
"""

from matplotlib.axes import Axes

from simest.errors import InputError
from simest.reporting.closed_loop import figures as loop_figures
from simest.reporting.closed_loop import status_figures
from simest.reporting.cross_test import figures as error_figures
from simest.reporting.diagnostics import figures as check_figures
from simest.reporting.drawing import PENS
from simest.reporting.fit import binned_figures, biology_figures, data_figures, status, stock_figures
from simest.reporting.mcmc import figures as mcmc_figures
from simest.reporting.one_panel import as_cross_test, as_kind, as_loop, draw
from simest.studies.results import DiagnosisResult, FitResult, McmcResult, StudyResult

__all__ = [  # noqa: RUF022  # in the order of the reports
    "data_coverage", "trajectory", "data_fit", "residuals", "selectivity", "retention", "biology", "stock_recruit",
    "recruitment_deviations", "yield_curve",
    "comparison", "error_spread", "relative_error", "interval_coverage", "reference_point_errors", "parameter_errors",
    "projection", "trade_off", "differences", "kobe", "perception",
    "calibration", "intervals", "jitters", "retrospective", "hindcast", "residual_runs", "residual_quantiles",
    "profile", "production", "leave_one_out", "parameter_bounds", "bias_ramp",
    "chains",
]  # fmt: skip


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


def trajectory(fit: FitResult | McmcResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """Plot an estimated time series, with its 95% interval and any forecast.

    Parameters
    ----------
    fit : FitResult or McmcResult
        The result of `simest.fit` or `simest.mcmc`.
    quantity : str
        A quantity of `timeseries` or `status`, such as `ssb`, `depletion`, `recruitment` or `f`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if isinstance(fit, McmcResult):
        return draw(ax, mcmc_figures.trajectories(fit), quantity=quantity)
    return draw(ax, stock_figures.trajectories(as_kind(fit, FitResult)), status.against_limits(fit), quantity=quantity)


def data_fit(fit: FitResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the fit to one data source, with the observations as points and the expected values as a line.

    An index or a catch is drawn by year. A composition is drawn by bin, with all years together.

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
    return draw(ax, *(gallery(fit) for gallery in (*series, *binned)), source=source)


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


def calibration(checks: DiagnosisResult, check: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a diagnostic's statistics, against bars that hold 95% of their values on simulated data.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    check : str, optional
        A key of `checks.p_values`, such as `retrospective` or `runs`; by default, the first in the alphabet.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.calibration(as_kind(checks, DiagnosisResult)), check=check)


def intervals(checks: DiagnosisResult, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a quantity's 95% intervals by the delta method, the likelihood profile, the bootstrap and any MCMC run.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    quantity : str, optional
        A profiled parameter or quantity, as named in `checks.tables["profiles"]`; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.intervals(as_kind(checks, DiagnosisResult)), quantity=quantity)


def jitters(checks: DiagnosisResult, *, ax: Axes | None = None) -> Axes:
    """Plot the objective that each jittered start reached, above that of the fit. Hollow points did not converge.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.jitters(as_kind(checks, DiagnosisResult)))


def retrospective(checks: DiagnosisResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """Plot a retrospective analysis: a line for each peel, with the full fit in grey.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    quantity : {"ssb", "recruitment", "f"}
        The quantity to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.retrospective(as_kind(checks, DiagnosisResult)), quantity=quantity)


def hindcast(checks: DiagnosisResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot hindcast cross-validation: a source's last observations, and their predictions from earlier years' data.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    source : str, optional
        The name of the data source; by default, the first that this figure can show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.hindcasts(as_kind(checks, DiagnosisResult)), source=source)


def residual_runs(checks: DiagnosisResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the residuals of the runs test by year: those of a log index, or of a mean age or length.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    source : str, optional
        The name of the data source; by default, the first that this figure can show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.runs(as_kind(checks, DiagnosisResult)), source=source)


def residual_quantiles(checks: DiagnosisResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a normal quantile plot of a source's one-step-ahead and Pearson residuals.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    source : str, optional
        The name of the data source; by default, the first that this figure can show.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.quantiles(as_kind(checks, DiagnosisResult)), source=source)


def profile(checks: DiagnosisResult, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a likelihood profile: the total objective in black, and the components that change most.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    quantity : str, optional
        A profiled parameter or quantity, as named in `checks.tables["profiles"]`; by default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.profiles(as_kind(checks, DiagnosisResult)), quantity=quantity)


def production(checks: DiagnosisResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """Plot the estimates of the age-structured production model, with the full fit in grey.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    quantity : {"ssb", "f"}
        The quantity to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.production(as_kind(checks, DiagnosisResult)), quantity=quantity)


def leave_one_out(checks: DiagnosisResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """Plot the estimates with each data source left out in turn, with the full fit in grey.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    quantity : {"ssb", "f"}
        The quantity to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.leave_one_out(as_kind(checks, DiagnosisResult)), quantity=quantity)


def parameter_bounds(checks: DiagnosisResult, *, ax: Axes | None = None) -> Axes:
    """Plot the parameters that lie nearest to a bound, with their 95% intervals.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.parameters(as_kind(checks, DiagnosisResult)))


def bias_ramp(checks: DiagnosisResult, *, ax: Axes | None = None) -> Axes:
    """Plot the recruitment bias correction that each deviation calls for, with the current and the suggested ramp.

    The points are 1 − SE² / σ², the share of the full correction.

    Parameters
    ----------
    checks : DiagnosisResult
        The result of `simest.diagnose`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, check_figures.bias_ramp(as_kind(checks, DiagnosisResult)))


def chains(run: McmcResult, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a trace plot of one parameter, with a line for each MCMC chain.

    Parameters
    ----------
    run : McmcResult
        The result of `simest.mcmc`.
    parameter : str, optional
        The name of the parameter; by default, the one with the smallest effective sample size.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return draw(ax, mcmc_figures.traces(as_kind(run, McmcResult)), parameter=parameter)


def _check_is_fitted(fit: FitResult, source: str | None) -> None:
    binned = fit.fits[(fit.fits["source"] == source) & fit.fits["bin"].notna()]
    if len(binned) and not binned["used"].any():
        raise InputError(f"no row of '{source}' has a likelihood, so it is not drawn; `fits` has it", place="source")


def _by_fleet(curve: str, fit: FitResult, by: str | None, fleet: str | None, ax: Axes | None) -> Axes:
    most_together = len(PENS) if fleet is None else 0
    return draw(ax, biology_figures.selectivity(as_kind(fit, FitResult), [curve], most_together), fleet=fleet, by=by)


def __dir__() -> list[str]:
    return list(__all__)
