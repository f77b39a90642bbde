"""Labels with their units, for any result that is of one model: a fit, a diagnosis or an MCMC run."""

from typing import Any

from simest.reporting.quantities import label_of
from simest.reporting.wording import titled
from simest.studies.results import FitResult, Result


def settings_of(fit: Result) -> dict[str, Any]:
    return fit.info["provenance"]["settings"]["model"]


def is_one_biomass(fit: Result) -> bool:
    """Whether it is of a surplus production model."""
    return "surplus_production" in settings_of(fit)


def label(fit: Result, quantity: str) -> str:
    return label_of(quantity, _units(fit))


def msy_in_words(fit: FitResult) -> str:
    basis = fit.reference_points["msy_basis"]
    return "MSY" if basis == "msy" else f"the MSY proxy {basis}"


def catch_label(fit: Result, name: str) -> str:
    """The axis label of a source of catches or discards."""
    source = settings_of(fit)["data"][name]
    if is_one_biomass(fit):
        return label(fit, "catch")
    measure = source.get("units", "catch_units")
    measure = settings_of(fit)["fleets"][source["fleet"]]["catch_units"] if measure == "catch_units" else measure
    return titled(source["kind"].capitalize(), _units(fit).get(measure) or measure)


def size_label(fit: Result, name: str) -> str:
    """The axis label of a source of mean sizes."""
    return _measure_label(fit, settings_of(fit)["data"][name]["size"])


def bin_label(fit: Result, name: str) -> str:
    """The axis label for the bins of a source of compositions."""
    source = settings_of(fit)["data"][name]
    return _measure_label(fit, source.get("by") or source["kind"].removesuffix("_composition"))


def weight_label(fit: Result) -> str:
    """The axis label for the weight of one fish."""
    weight, numbers = _units(fit)["weight"], _units(fit)["numbers"]
    return titled("Weight", f"{weight} per {numbers}" if weight and numbers else "model units")


def _measure_label(fit: Result, measure: str) -> str:
    return weight_label(fit) if measure == "weight" else label(fit, measure)


def _units(fit: Result) -> dict[str, str]:
    return fit.info["model"]["units"]
