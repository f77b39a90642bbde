"""What a fit found, in words."""

from simest.reporting.labels import settings_of
from simest.reporting.quantities import unit_of
from simest.reporting.wording import Measured, counted, fixed, known, number, or_nan, with_unit, year_in_words
from simest.studies.results import FitResult

_NO_MSY = "No F was found to give a sustained yield, so there is no MSY to compare the stock with."


def findings(fit: FitResult) -> list[str]:
    return [
        verdict(fit),
        _objective(fit),
        *_recovery(fit),
        depletion(fit),
        *status(fit),
        *_forecast(fit),
        *_targets_not_met(fit),
    ]


def verdict(fit: FitResult) -> str:
    return fit.info["verdict"] if fit.info["estimated"] else "Evaluated at the given values: nothing was estimated."


def depletion(fit: FitResult) -> str:
    final = _in_final_year(fit, "depletion")
    if not known(final.value) and known((ssb := _in_final_year(fit, "ssb")).value):
        f = _in_final_year(fit, "f")
        return f"In {_final_year(fit)}, spawning biomass is {ssb.as_number()} and F is {f.as_number()}."
    if not known(final.value):
        return "The stock's status is unknown, as its spawning biomass is not finite."
    lower, upper = final.interval
    interval = f"95% interval {number(max(lower, 0))} to {number(upper)}" if known(upper) else "no interval is known"
    opening = "Where the search stopped, spawning" if fit.info["estimated"] and not fit.converged else "Spawning"
    return f"{opening} biomass in {_final_year(fit)} is {number(final.value)} of unfished ({interval})."


def status(fit: FitResult) -> list[str]:
    points, ratios = fit.reference_points, []
    for quantity, name, reference in (("ssb", "SSB", "SSBmsy"), ("f", "F", "Fmsy")):
        value, at_msy = _in_final_year(fit, quantity).value, or_nan(points[f"{quantity}_msy"])
        if known(value) and at_msy > 0:
            ratios.append(f"{name} is {number(value / at_msy)} times {reference}")
    if not ratios and settings_of(fit)["recruitment"]["kind"] == "random_walk" and not known(points["ssb0"]):
        return [
            "Recruitment is a random walk, so there is no unfished level and no MSY. `recruitment.future` gives them."
        ]
    if not ratios:
        return [_NO_MSY] if known(_in_final_year(fit, "ssb").value) else []
    msy = with_unit(number(points["msy"]), unit_of("msy", fit.info["model"]["units"]))
    proxy = "" if points["msy_basis"] == "msy" else f", by the proxy {points['msy_basis']}"
    return [f"In {_final_year(fit)}, {' and '.join(ratios)}; MSY is {msy}{proxy}."]


def _recovery(fit: FitResult) -> list[str]:
    if "truth" not in fit.timeseries:
        return []
    ssb = fit.timeseries[fit.timeseries["quantity"] == "ssb"]
    error, seed = (ssb["value"] / ssb["truth"] - 1).abs().max(), fit.info["provenance"]["seed"]
    largest = f"{error:.2%}" if known(error) else "unknown"
    return [f"The data were simulated with seed {seed}. The largest error of spawning biomass is {largest}."]


def _forecast(fit: FitResult) -> list[str]:
    if advice := fit.info.get("advice"):
        catch = with_unit(number(advice["catch"]), unit_of("catch", fit.info["model"]["units"]))
        return ["The ICES rule advises a catch of {} from {:g} to {:g}.".format(catch, *advice["interval"])]
    year = fit.forecast["year"].min()
    first = fit.forecast[fit.forecast["year"] == year].set_index("quantity")["value"]
    if not known(first.get("catch")):
        return []
    unit = unit_of("catch", fit.info["model"]["units"])
    catch, limit = (with_unit(number(first.get(quantity)), unit) for quantity in ("catch", "ofl"))
    if "ofl" not in first or settings_of(fit)["forecast"].get("recruitment_years"):
        return [f"The forecast catch for {year_in_words(year)} is {catch}."]
    return [f"The forecast catch for {year_in_words(year)} is {catch}, and the overfishing limit {limit}."]


def _targets_not_met(fit: FitResult) -> list[str]:
    limits = {f"f_{label}": fit.reference_points[f"f_{label}"] for label in fit.info["targets_not_met"]}
    return [
        f"The search for {name} stopped at its limit, {number(f)}, short of the target." for name, f in limits.items()
    ]


def _objective(fit: FitResult) -> str:
    value = fixed(fit.objective) if known(fit.objective) else "not finite"
    gradient = fit.info["max_gradient"]
    steepest = f"; the largest gradient is {gradient:.1e}" if known(gradient) else ""
    random = f" and {counted(count, 'random effect')}" if (count := fit.info.get("n_random_effects")) else ""
    return f"The objective is {value}, with {counted(fit.info['n_parameters'], 'parameter')}{random}{steepest}."


def _final_year(fit: FitResult) -> str:
    return year_in_words(fit.info["model"]["years"][1])


def _in_final_year(fit: FitResult, quantity: str) -> Measured:
    final = fit.timeseries[fit.timeseries["quantity"] == quantity].iloc[-1]
    return Measured(float(final["value"]), float(final["se"]))
