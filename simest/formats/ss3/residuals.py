"""Recruitment deviations that count from R₀, as the deviations from the curve that give the same model."""

import numpy as np

from simest.biology.deviations import Deviations
from simest.formats.admb.tokens import Place
from simest.model.model import Model
from simest.model.objective import Objective
from simest.population.history import QUANTITIES

_BOUND = 30.0
_NOTE = "The deviations from R0 of do_recdev 3 are turned into deviations from the curve, which its penalty is on."


def with_residuals(model: Model, place: Place) -> Model:
    """The two differ only in their parameters, so they have the same optimum."""
    series = {key: each for key in ("early_deviations", "deviations") if (each := getattr(model.recruitment, key))}
    _check(model, list(series.values()), place)
    bounds = {f"recruitment.{key}": {"lower": -_BOUND, "upper": _BOUND} for key in series}
    model = model.with_settings(bounds | {"notes": [*model.notes, _NOTE]})
    objective, first_year = Objective(model), model.years[0]
    table, x = objective.table, objective.table.start[objective.table.estimated]
    years = {
        f"recruitment.{key}.{year}": year
        for key, each in series.items()
        for year in each.all_years
        if year >= first_year
    }
    positions = [table.estimated_names.index(name) for name in years]
    for position, year in zip(positions, years.values(), strict=True):  # in turn, since each hangs on those before
        wanted = model.recruitment.log_r0.value + x[position]
        recruits = objective.outputs(x).quantities[QUANTITIES.index("recruitment"), year - first_year]
        x[position] += wanted - np.log(recruits)
    if not (np.abs(x[positions]) <= _BOUND).all():
        raise place.error("at these values the stock collapses, so do_recdev 3 has no deviations from the curve")
    return model.with_values(dict(zip(years, x[positions].tolist(), strict=True)))


def _check(model: Model, series: list[Deviations], place: Place) -> None:
    recruitment = model.recruitment
    before = np.arange(series[0].years[0], model.years[0])
    obstacles = {
        "fixed deviations": not all(each.phase for each in series),
        "autocorrelation": recruitment.autocorrelation,
        "survival-based recruitment": recruitment.kind == "survival",
        "an R0 that varies": recruitment.log_r0.varies_in_time,
        "an index of deviations": any("deviation" in getattr(each, "units", "") for each in model.data.values()),
        "a bias correction before the first year": series[0].bias_corrected
        and (recruitment.bias_ramp.at(before).any() if recruitment.bias_ramp else len(before)),
    }
    for obstacle, is_there in obstacles.items():
        if is_there:
            raise place.refusal(f"do_recdev = 3 with {obstacle}")
