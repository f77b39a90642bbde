"""The figures of a diagnosis and of an MCMC run."""

from matplotlib.axes import Axes

from simest.reporting.diagnostics import figures as check_figures
from simest.reporting.mcmc import figures as mcmc_figures
from simest.reporting.one_panel import as_kind, draw
from simest.studies.results import DiagnosisResult, McmcResult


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
