"""A stored posterior, for use with the model that it is of."""

from pathlib import Path

import numpy as np

from simest.errors import InputError
from simest.estimation.posterior import for_sampling
from simest.model.model import Model
from simest.model.objective import Objective
from simest.studies.results import McmcResult, open_results


def objective_at(model: Model, draw: np.ndarray) -> float:
    """The objective at one posterior draw, which serves to tell whether a posterior belongs to a model.

    Two models that give a draw the same objective have the same posterior, however they are written.
    """
    return float(Objective(for_sampling(model))(np.array(draw))[0])


def open_posterior(folder: Path, model: Model) -> McmcResult:
    if not isinstance(result := open_results(folder), McmcResult):
        raise InputError("holds no results of `simest mcmc`", folder)
    if difference := _difference(result, model):
        raise InputError(f"is the posterior of another model: {difference}", folder)
    return result


def with_caution(model: Model, posterior: McmcResult | None) -> Model:
    """The model, with a warning among its notes if the chains of its posterior did not converge."""
    if posterior is None or posterior.converged:
        return model
    return model.replace(notes=(*model.notes, "The chains of its posterior did not converge, so do not rely on them."))


def _difference(result: McmcResult, model: Model) -> str | None:
    table = model.parameter_table()
    names = table.estimated_names
    if others := set(names) ^ set(result.parameters["name"]):
        return f"only one of the two estimates {min(others)}"
    draws = result.draws[names].to_numpy()
    outside = ((draws < table.lower[table.estimated]) | (draws > table.upper[table.estimated])).any(0)
    if outside.any():
        return f"it has draws of {names[outside.argmax()]} outside this model's bounds"
    if not np.isclose(objective_at(model, draws[0]), result.info["objective_of_first_draw"], rtol=1e-9, atol=1e-6):
        return "their data, fixed values or priors differ"
    return None
