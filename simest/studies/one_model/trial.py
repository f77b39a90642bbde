"""One simulation from a model's starting values, for the same model to be fitted to (Martell 2011, 2.4)."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from simest.compat.free_recruitment import free_recruitment_of
from simest.compat.mean_f import mean_f_of
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.spreads import is_spread
from simest.fishing.methods import Hybrid
from simest.fishing.unit_mean import Penalised, UnitLogistic
from simest.model.model import Model
from simest.model.simulator import Population, Simulator
from simest.observations.compositions import Composition
from simest.observations.scalar import Measurement
from simest.parameters.estimable import Estimable
from simest.parameters.table import map_deeply
from simest.population.history import QUANTITIES
from simest.streams import Streams
from simest.studies.replicates.operating import deviation_years
from simest.studies.scenario.recruitment_error import LognormalError, PastRecruitment

NO_NOISE, FADING_DOME = 0, 99
"""The seeds with a meaning of their own."""

_OF_A_CURVE = ("curvature_weight", "dome_weight", "centring_weight", "change_weight")
_WEAKER = 30  # times the sd, for a penalty that must stay to keep parameters apart
_ENOUGH_ROUNDS = 6  # of the hybrid method
_FIRST_DOME = 0.2  # γ in the first year
_SHORT = 1e-3  # a stock that leaves this share of a year's catch untaken cannot bear the catches
_BEARABLE_F = 1.0
_WIPED_OUT = 1e-9  # of unfished spawning biomass


class Trial(NamedTuple):
    model: Model  # with the simulated data
    truth: Population


def simulated_trial(model: Model, seed: int) -> Trial:
    """Simulate a stock and one data set from a model's starting values, as `fit --sim` does.

    The real catches are taken. Where the stock cannot bear them, a lower cap on F keeps it alive.
    """
    if seed < 0:
        raise InputError("cannot be negative", place="sim")
    streams = None if seed == NO_NOISE else Streams(seed, 1)
    model = _with_initial_f_held(model if streams else _for_exact_data(model))
    operating = _with_fading_dome(model) if seed == FADING_DOME else model
    truth = _population(operating, streams, model.fishing.max_f)
    if truth.shortfall.max() > _SHORT:
        cap = min(model.fishing.max_f, _BEARABLE_F)
        truth = _population(operating, streams, cap)
        note = f"The simulated stock cannot bear the real catches, so they are cut to what an F of {cap:g} takes."
        model = model.replace(notes=(*model.notes, note))
    if not (truth.quantities[QUANTITIES.index("ssb")] > _WIPED_OUT * truth.ssb0).all():
        raise InputError("the catches wipe out the simulated stock; start from a higher R₀ or steepness", place="sim")
    data = {}
    for name, source in model.data.items():
        expected = truth.expected[name]
        values = source.sample(expected, streams, f"data/{name}") if streams else source.without_noise(expected)
        data[name] = source.replace(value=values)
    return Trial(model.replace(data=data), truth)


def _with_initial_f_held(model: Model) -> Model:
    """The first year's F is not known until its catch is taken, so the initial F cannot follow it."""
    following = [name for name, fleet in model.fleets.items() if getattr(fleet, "initial_f_follows", False)]
    if not following:
        return model
    changes: dict[str, Any] = {f"fleets.{name}.initial_f_follows": False for name in following}
    note = "The initial F is held at its starting value, in the simulation and in the fit."
    return model.with_settings({**changes, "notes": [*model.notes, note]})


def _population(model: Model, streams: Streams | None, max_f: float) -> Population:
    """The stock under the real catches, with new recruitments; without `streams`, with those of the curve."""
    estimator = Estimator(model)
    table, parameters = estimator.table, estimator.table.start.copy()
    if model.variance:
        for name, value in model.variance.derived(table.split(parameters)).items():
            parameters[table.positions[name]] = value
    outputs = estimator.objective.outputs(estimator.with_matching_f(model.observed, estimator.start))
    multipliers, years = outputs.log_multipliers.copy(), deviation_years(model)
    if free := free_recruitment_of(model):  # whatever the phases, the simulated stock follows its curve
        years = free.years_on_curve(model.all_years, model.ages[0])
    multipliers[years - model.cohort_years[0]] = 0.0
    if streams and len(years):
        values, recruitment = table.split(parameters), model.recruitment
        sigma, rho = np.full(len(years), values["recruitment.sigma"]), values.get("recruitment.autocorrelation", 0.0)
        past = PastRecruitment(years[:0], sigma[:0], sigma, recruitment.curve_gives == "mean", rho)
        multipliers[years - model.cohort_years[0]] = LognormalError().log_multipliers(years, past, streams)
    capped = model.replace(fishing=model.fishing.replace(max_f=max_f))
    return Simulator(capped, keep_catch=True).run(parameters, multipliers, outputs.f)


def _for_exact_data(model: Model) -> Model:
    """The model adapted to data without noise.

    It loses all that would pull the fit off the truth, and no variance is left free to collapse.
    """

    def unpulled(name: str, parameter: Estimable) -> Estimable:
        idle = name.startswith("parameters.unused")
        return parameter.replace(prior=None, soft_bounds=0, phase=0 if is_spread(name) or idle else parameter.phase)

    changes: dict[str, Any] = {"recruitment.curve_gives": "median", "recruitment.bias_ramp": None, "ballpark": None}
    changes["fishing.missing_catch_sd"] = _WEAKER * model.fishing.missing_catch_sd
    if isinstance(model.fishing, Hybrid):  # a few rounds would leave F short of the catches that the truth takes
        changes["fishing.rounds"] = max(model.fishing.rounds, _ENOUGH_ROUNDS)
    if mean_f := mean_f_of(model):
        changes["fishing.mean_f.sd"] = _WEAKER * mean_f.sd
    if free := free_recruitment_of(model):
        changes |= {"recruitment.free.sd": _WEAKER * free.sd, "recruitment.free.centring_weight": 0}
    for name, gear in model.gears.items():
        for key, curve in vars(gear).items():
            if isinstance(curve, Penalised) and any(curve.nodes.value):  # a level curve is not pulled
                path = f"{model.path_of(name)}.{key}"
                changes |= {f"{path}.{each}": getattr(curve, each) / _WEAKER**4 for each in _OF_A_CURVE}
    for name, source in model.data.items():
        if isinstance(source, Composition) and source.likelihood_kind == "logistic":
            changes[f"data.{name}.logistic.analytic"] = False
        elif "log_sd_term" in type(source).model_fields:
            changes[f"data.{name}.log_sd_term"] = False
        if isinstance(source, Measurement) and source.error == "mean_lognormal":
            changes[f"data.{name}.error"] = "lognormal"
    note = "The simulated data are exact, so priors are off, variances are held, and there is no bias correction."
    return map_deeply(model, unpulled).with_settings({**changes, "notes": [*model.notes, note]})


def _with_fading_dome(model: Model) -> Model:
    """The model with a dome-shaped selectivity for its first fleet (Thompson 1994).

    The curve is exp(−γ u) / (1 + exp(−u)), where u = (age − a) / s.

    γ falls in a line to 0 in the last year. a and s are those of the fleet's own curve, if that is a `unit_logistic`.
    """
    (name, fleet), ages = next(iter(model.fleets.items())), model.grid.ages
    rise = ages - np.quantile(ages, 0.25)
    if isinstance(own := fleet.age_selectivity, UnitLogistic):
        rise = (ages - np.exp(own.log_inflection.value)) / np.exp(own.log_scale.value)
    gamma = np.linspace(_FIRST_DOME, 0, len(model.all_years))[:, None]
    curves = np.exp(-gamma * rise.clip(-200)) * scipy.special.expit(rise)  # the clip keeps the first factor finite
    first, *later = (curves / curves.mean(1, keepdims=True)).tolist()
    blocks = [{"years": (year, year), "value": value} for year, value in enumerate(later, start=model.years[0] + 1)]
    curve = {"kind": "at_age", "values": {"value": first, "blocks": blocks}}
    return model.with_settings({f"fleets.{name}.age_selectivity": curve, f"fleets.{name}.length_selectivity": None})
