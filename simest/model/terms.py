"""The terms of the objective, which is their sum.

Each term's formula lies with the part that it belongs to, and so does its sampler where it has one. The functions here
hand that part what it needs. To add a term, write one more, and name it in `terms_of`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.compat.mean_f import mean_f_of
from simest.compat.recruitment import initial_regime_penalty
from simest.fishing.random_f import RandomF
from simest.model.model import Model
from simest.model.run import ModelRun
from simest.observations.at_age import NumbersAtAge
from simest.observations.catch import Removals
from simest.observations.source import Source
from simest.parameters.table import ParameterTable
from simest.population.state_space import StateSpaceRun


class Evaluation(NamedTuple):
    """The model at some values of its parameters: all that a term may depend on."""

    run: ModelRun
    table: ParameterTable
    values: Mapping[str, Array]  # of the parameters
    solved: Mapping[str, Array]  # those of them that are solved for
    data: Mapping[str, Mapping[str, Array]]  # what each source has prepared of its observations
    log_f: Array  # (year, season, fleet), and 0 where F is not a parameter
    estimates_f: Array  # (year, season, fleet) 1 where F is a parameter and there is fishing
    phase: Array
    early: Array  # 1 until the last phase of a fit


Term = Callable[[Evaluation], Array]
"""Minus a log density, or a penalty."""

ALWAYS_REPORTED = ("recruitment", "priors", "soft_bounds", "missing_catch")


def terms_of(model: Model) -> dict[str, Term]:
    """By the names that a fit reports. A term that the model lacks gives a plain 0."""
    return {
        **{f"data.{name}": partial(data, name) for name in model.data},
        "recruitment": recruitment,
        "survival": survival,
        "fishing_mortality": fishing_mortality,
        "missing_values": missing_values,
        "priors": priors,
        "soft_bounds": soft_bounds,
        "missing_catch": missing_catch,
        "parameter_deviations": parameter_deviations,
        "crash": crash,
        "implementation": implementation,
        "ballpark": ballpark,
        "selectivity": selectivity,
        "constant": constant,
        "mean_f": mean_f,
    }


def data(name: str, at: Evaluation) -> Array:
    """One source's likelihood."""
    source = at.run.sources[name]
    if not is_fitted(at.run.model, source):
        return 0.0
    return source.weight * source.nll(at.run.expected[name], at.data[name])


def is_fitted(model: Model, source: Source) -> bool:
    """Whether a source has a term. The catches of a bycatch fleet only mark when it fished."""
    only_marks = isinstance(source, Removals) and model.fleets[source.fleet].bycatch
    return bool(source.weight and source.use.any() and not only_marks)


def recruitment(at: Evaluation) -> Array:
    population = at.run.population
    return population.recruitment_nll(at.phase, at.early) + initial_regime_penalty(population.initial)


def survival(at: Evaluation) -> Array:
    """The process error of a state-space model, above the first age."""
    return at.run.population.survival_nll() if isinstance(at.run.population, StateSpaceRun) else 0.0


def fishing_mortality(at: Evaluation) -> Array:
    """Of the fleets whose F at age is a random process."""
    return sum(process.nll() for process in _f_processes(at))


def missing_values(at: Evaluation) -> Array:
    return sum(
        source.missing_values_nll(at.run.expected[name], at.values[f"data.{name}.missing"])
        for name, source in at.run.sources.items()
        if isinstance(source, NumbersAtAge) and f"data.{name}.missing" in at.values
    )


def innovations(at: Evaluation) -> dict[str, Array]:
    """The independent standard errors of a state-space model's processes, and those of each source that has any."""
    run = at.run
    assert isinstance(run.population, StateSpaceRun)
    of_states = [run.population.innovations, *(process.innovations()[0] for process in _f_processes(at))]
    of_data = {name: source.innovations(run.expected[name], at.data[name]) for name, source in run.sources.items()}
    found = {f"innovations:{name}": errors for name, errors in of_data.items() if errors is not None}
    return {"innovations": np.concatenate([each.reshape(-1) for each in of_states]), **found}


def _f_processes(at: Evaluation) -> list[RandomF]:
    timeline, selectivities = (
        at.run.curves.timeline,
        {name: each.age_selectivity for name, each in at.run.model.fleets.items()},
    )
    return [
        timeline.bind(part, f"fleets.{name}.age_selectivity").value
        for name, part in selectivities.items()
        if isinstance(part, RandomF)
    ]


def priors(at: Evaluation) -> Array:
    return at.run.model.prior_weight * at.table.priors({**at.values, **at.solved})


def soft_bounds(at: Evaluation) -> Array:
    return at.table.soft_bounds(at.values)


def missing_catch(at: Evaluation) -> Array:
    """Where a catch is missing, log F is normal about its mean over some years with a catch, in the same season."""
    model, total = at.run.model, 0.0
    catch = model.catches(model.observed)
    for row, season, fleet in np.argwhere(np.isnan(catch) & ~model.f_is_state):
        fished = np.flatnonzero(catch[:, season, fleet] > 0)
        if model.fishing.missing_catch_mean == "nearest":
            fished = np.concatenate([fished[fished < row][-1:], fished[fished > row][:1]])
        usual = np.log(at.run.history.f[fished, season, fleet] + 1e-9).mean() if len(fished) else np.log(1e-9)
        total = total + 0.5 * ((at.log_f[row, season, fleet] - usual) / model.fishing.missing_catch_sd) ** 2
    return total


def parameter_deviations(at: Evaluation) -> Array:
    return at.table.deviations(at.values)


def crash(at: Evaluation) -> Array:
    """For catches that the stock is too small to give."""
    return at.run.model.fishing.crash(at.run.population.catch_penalties.sum())


def implementation(at: Evaluation) -> Array:
    forecast = at.run.model.forecast
    return forecast.penalty(at.values) if forecast else 0.0


def ballpark(at: Evaluation) -> Array:
    settings = at.run.model.ballpark
    return settings.penalty(at.run.history, at.run.population.state.survivors) if settings else 0.0


def selectivity(at: Evaluation) -> Array:
    """On the shapes of the curves that have nodes."""
    return at.run.curves.selections.penalty()


def constant(at: Evaluation) -> Array:
    return at.run.model.objective_constant


def mean_f(at: Evaluation) -> Array:
    settings = mean_f_of(at.run.model)
    return settings.penalty(at.log_f, at.estimates_f, at.early) if settings else 0.0
