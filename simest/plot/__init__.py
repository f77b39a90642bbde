"""Every figure of the reports, as a function that draws on matplotlib axes and returns them.

Each function takes your matplotlib style, and changes none of your settings. It raises `InputError` if it is given the
wrong kind of result, or a name that the result does not have. The message then suggests those that it has.

Examples
--------
>>> fit = simest.fit("groundfish")
>>> axes = simest.plot.trajectory(fit, "depletion")
>>> axes.figure.savefig("depletion.png")
"""

from simest.plot.closed_loops import (
    across_models,
    differences,
    heat_map,
    kobe,
    kobe_over_time,
    medians,
    perception,
    projection,
    trade_off,
)
from simest.plot.cross_tests import (
    bias_causes,
    comparison,
    error_spread,
    interval_coverage,
    parameter_errors,
    reference_point_errors,
    relative_error,
)
from simest.plot.diagnostics import (
    bias_ramp,
    calibration,
    chains,
    hindcast,
    intervals,
    jitters,
    leave_one_out,
    parameter_bounds,
    production,
    profile,
    residual_quantiles,
    residual_runs,
    retrospective,
)
from simest.plot.fits import (
    biology,
    catch_by_fleet,
    compositions,
    data_coverage,
    data_fit,
    recruitment_deviations,
    residuals,
    retention,
    selectivity,
    stock_recruit,
    trajectory,
    yield_curve,
)

__all__ = [  # noqa: RUF022  # in the order of the reports
    "data_coverage", "trajectory", "data_fit", "compositions", "residuals", "selectivity", "retention", "biology",
    "catch_by_fleet", "stock_recruit", "recruitment_deviations", "yield_curve",
    "comparison", "error_spread", "relative_error", "interval_coverage", "reference_point_errors", "parameter_errors",
    "bias_causes",
    "projection", "medians", "trade_off", "differences", "kobe", "kobe_over_time", "heat_map", "across_models",
    "perception",
    "calibration", "intervals", "jitters", "retrospective", "hindcast", "residual_runs", "residual_quantiles",
    "profile", "production", "leave_one_out", "parameter_bounds", "bias_ramp",
    "chains",
]  # fmt: skip


def __dir__() -> list[str]:
    return list(__all__)
