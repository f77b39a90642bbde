"""Every figure of the reports, as a function that draws on matplotlib axes and returns them.

Without `ax`, a function makes a new pyplot figure. A choice that is left out is the first that the result has. One
that it does not have raises `InputError`, which names those that it does.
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
    """The years in which each source has data. Hollow points have no likelihood."""
    return draw(ax, data_figures.coverage(as_kind(fit, FitResult), rows_in_panel=len(fit.fits)))


def trajectory(fit: FitResult | McmcResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """A quantity of `timeseries` or `status` by year, with its 95% interval and any forecast."""
    if isinstance(fit, McmcResult):
        return draw(ax, mcmc_figures.trajectories(fit), quantity=quantity)
    return draw(ax, stock_figures.trajectories(as_kind(fit, FitResult)), status.against_limits(fit), quantity=quantity)


def data_fit(fit: FitResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A source's data as points, and the model as a line: a series by year, or bins with all years together."""
    series = (data_figures.indices, data_figures.catches, data_figures.discards, data_figures.body_sizes)
    binned = (binned_figures.compositions, binned_figures.ages_at_length, binned_figures.mean_sizes)
    _check_is_fitted(as_kind(fit, FitResult), source)
    return draw(ax, *(gallery(fit) for gallery in (*series, *binned)), source=source)


def residuals(fit: FitResult, source: str | None = None, *, sex: str | None = None, ax: Axes | None = None) -> Axes:
    """An index's standardised residuals by year, or a composition's Pearson residuals by year and bin."""
    _check_is_fitted(as_kind(fit, FitResult), source)
    return draw(ax, data_figures.index_residuals(fit), binned_figures.residuals(fit), source=source, sex=sex)


def selectivity(fit: FitResult, by: str | None = None, *, fleet: str | None = None, ax: Axes | None = None) -> Axes:
    """By `length` or `age`, of one fleet or survey, or of all if there are at most seven.

    Earlier years are faint, and males are dashed.
    """
    return _by_fleet("selectivity", fit, by, fleet, ax)


def retention(fit: FitResult, by: str | None = None, *, fleet: str | None = None, ax: Axes | None = None) -> Axes:
    """The share of the catch that is kept, drawn as `selectivity` is."""
    return _by_fleet("retention", fit, by, fleet, ax)


def biology(fit: FitResult, curve: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The last year's `length_at_age`, `weight_at_age`, `spawning_output_at_age` or `natural_mortality`.

    A model that counts fish by size has `increment_at_length` and `recruits_at_length`.
    """
    return draw(ax, biology_figures.biology(as_kind(fit, FitResult)), curve=curve)


def stock_recruit(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """The stock-recruit curve, with each fitted recruitment against the spawning biomass of its parents."""
    return draw(ax, stock_figures.recruitment(as_kind(fit, FitResult)), figure="stock_recruit")


def recruitment_deviations(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """The log deviations by year, with their 95% intervals."""
    return draw(ax, stock_figures.recruitment(as_kind(fit, FitResult)), figure="recruitment_deviations")


def yield_curve(fit: FitResult, against: str = "f", *, ax: Axes | None = None) -> Axes:
    """Equilibrium yield against `f` or `ssb`, with MSY marked."""
    return draw(ax, stock_figures.yields(as_kind(fit, FitResult)), against=against)


def comparison(study: StudyResult, metric: str = "median_relative_error", *, ax: Axes | None = None) -> Axes:
    """Final spawning biomass in a cross-test: that metric, `median_absolute_relative_error` or `coverage_95`."""
    return draw(ax, error_figures.comparison(as_cross_test(study)), metric=metric)


def error_spread(
    study: StudyResult, quantity: str = "ssb", *, operating_model: str | None = None, procedure: str | None = None,
    ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Relative errors by year: their median, and bands that hold 50% and 90% of the first 1,000 replicates."""
    chosen = as_cross_test(study, operating_model)
    gallery = error_figures.spread_of_errors(chosen, chosen.estimated_quantities())
    return draw(ax, gallery, quantity=quantity, operating_model=operating_model, procedure=procedure)


def relative_error(
    study: StudyResult, quantity: str = "ssb", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each estimation model's median relative error by year, with its 95% Monte Carlo interval."""
    chosen = as_cross_test(study, operating_model)
    return draw(ax, error_figures.errors_by_year(chosen, chosen.estimated_quantities()), quantity=quantity)


def interval_coverage(
    study: StudyResult, quantity: str = "ssb", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """How often each estimation model's 95% interval holds the truth, by year."""
    chosen = as_cross_test(study, operating_model)
    return draw(ax, error_figures.coverage_by_year(chosen, chosen.estimated_quantities()), quantity=quantity)


def reference_point_errors(study: StudyResult, *, operating_model: str | None = None, ax: Axes | None = None) -> Axes:
    """The median relative errors of the unfished state and of MSY."""
    return draw(ax, error_figures.reference_points(as_cross_test(study, operating_model)))


def parameter_errors(study: StudyResult, *, operating_model: str | None = None, ax: Axes | None = None) -> Axes:
    """The median relative errors of the first 30 single parameters."""
    return draw(ax, error_figures.parameters(as_cross_test(study, operating_model)))


def projection(
    study: StudyResult, quantity: str = "depletion", *, operating_model: str | None = None,
    procedure: str | None = None, ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """A closed loop's history and future: the median, bands that hold 50% and 90%, and three single replicates."""
    loop = as_loop(study, operating_model)
    galleries = (loop_figures.fans(loop, each) for each in loop.quantities_with_years())
    return draw(ax, *galleries, quantity=quantity, operating_model=operating_model, procedure=procedure)


def trade_off(
    study: StudyResult, against: str = "risk_1", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each procedure's yield against any other metric, with 95% Monte Carlo intervals."""
    loop = as_loop(study, operating_model)
    return draw(ax, loop_figures.trade_offs(loop, list(loop.info["metrics"])), against=against)


def differences(
    study: StudyResult, metric: str = "mean_catch", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """The paired differences between procedures in any metric, with 95% Monte Carlo intervals."""
    loop = as_loop(study, operating_model)
    return draw(ax, loop_figures.differences(loop, list(loop.info["metrics"])), metric=metric)


def kobe(study: StudyResult, *, operating_model: str | None = None, ax: Axes | None = None) -> Axes:
    """Each procedure's median path in SSB / SSBmsy and F / Fmsy, with bars that hold 90% in the final year."""
    return draw(ax, status_figures.kobe(as_loop(study, operating_model)))


def perception(
    study: StudyResult, of: str = "ssb", *, operating_model: str | None = None, ax: Axes | None = None
) -> Axes:
    """What a closed loop's assessments said beside the truth: of `ssb` by year, or of mean `depletion` or `risk`."""
    return draw(ax, status_figures.perception(as_loop(study, operating_model)), of=of)


def calibration(checks: DiagnosisResult, check: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A check's statistics, against bars that hold 95% of those from simulated data."""
    return draw(ax, check_figures.calibration(as_kind(checks, DiagnosisResult)), check=check)


def intervals(checks: DiagnosisResult, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The 95% interval of a profiled quantity, by each method."""
    return draw(ax, check_figures.intervals(as_kind(checks, DiagnosisResult)), quantity=quantity)


def jitters(checks: DiagnosisResult, *, ax: Axes | None = None) -> Axes:
    """Where each jittered start ended. Hollow points did not converge."""
    return draw(ax, check_figures.jitters(as_kind(checks, DiagnosisResult)))


def retrospective(checks: DiagnosisResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """`ssb`, `recruitment` or `f` in each peel, with the full fit in grey."""
    return draw(ax, check_figures.retrospective(as_kind(checks, DiagnosisResult)), quantity=quantity)


def hindcast(checks: DiagnosisResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A source's last samples, beside what was predicted from the years before each."""
    return draw(ax, check_figures.hindcasts(as_kind(checks, DiagnosisResult)), source=source)


def residual_runs(checks: DiagnosisResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The residuals by year of a log index, or of a mean age or length."""
    return draw(ax, check_figures.runs(as_kind(checks, DiagnosisResult)), source=source)


def residual_quantiles(checks: DiagnosisResult, source: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A source's one-step-ahead and Pearson residuals, against the normal distribution."""
    return draw(ax, check_figures.quantiles(as_kind(checks, DiagnosisResult)), source=source)


def profile(checks: DiagnosisResult, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A profile of the objective in black, with the parts of it that change most."""
    return draw(ax, check_figures.profiles(as_kind(checks, DiagnosisResult)), quantity=quantity)


def production(checks: DiagnosisResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """`ssb` or `f` in the model's production form, with the full fit in grey."""
    return draw(ax, check_figures.production(as_kind(checks, DiagnosisResult)), quantity=quantity)


def leave_one_out(checks: DiagnosisResult, quantity: str = "ssb", *, ax: Axes | None = None) -> Axes:
    """`ssb` or `f` without each source in turn, with the full fit in grey."""
    return draw(ax, check_figures.leave_one_out(as_kind(checks, DiagnosisResult)), quantity=quantity)


def parameter_bounds(checks: DiagnosisResult, *, ax: Axes | None = None) -> Axes:
    """The parameters that lie nearest to a bound, with their 95% intervals."""
    return draw(ax, check_figures.parameters(as_kind(checks, DiagnosisResult)))


def bias_ramp(checks: DiagnosisResult, *, ax: Axes | None = None) -> Axes:
    """The share of the bias correction that each deviation's standard error calls for, and two ramps."""
    return draw(ax, check_figures.bias_ramp(as_kind(checks, DiagnosisResult)))


def chains(run: McmcResult, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A parameter's draws in each chain. By default, it is the one with the fewest effective draws."""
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
