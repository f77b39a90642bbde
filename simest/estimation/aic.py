"""Akaike's information criterion, and which models it can compare."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from simest.model.model import Model
from simest.observations.logistic import sharing_an_sd
from simest.observations.source import Source
from simest.parameters.parameter import Declaration

_OF_THE_MODEL = ("analytic_q", "q_is_logged", "ageing_error", "ageing_errors", "exact")


class Criterion(NamedTuple):
    """AIC = 2 (objective − constant) + 2 k. The objective keeps its penalties, and each deviation counts as one.

    Random effects are integrated out of the objective, and do not count.
    """

    parameters: int
    constant: float = 0.0

    @classmethod
    def of(cls, model: Model) -> "Criterion":
        """Count a model's parameters for AIC.

        What is solved for counts as if it were estimated, but the F that takes a known catch never counts.
        """
        estimated = np.array([fleet.f_parameters != "fixed" and not fleet.bycatch for fleet in model.fleets.values()])
        of_catches = (model.f_is_parameter() & ~np.isnan(model.catches(model.observed)) & estimated).sum()
        solved = sum(map(_solved_for, model.data.values())) + len(sharing_an_sd(model.data))
        fixed_effects = model.parameter_table().without_states().estimated
        return cls(int(len(fixed_effects) - of_catches + solved), model.objective_constant)

    def value(self, objective: Any) -> Any:
        return 2 * (objective - self.constant + self.parameters)


def data_that_differ(first: Model, second: Model) -> list[str]:
    """The sources that only one model has, or whose observations or likelihood are not the same in both."""
    ours, theirs = data_hashes(first), data_hashes(second)
    return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]


def data_hashes(model: Model) -> dict[str, str]:
    """By source. A stored fit keeps them, so that it can be compared without its model."""
    return {name: _hash(source) for name, source in model.data.items()}


def _solved_for(source: Source) -> int:
    logistic = getattr(source, "logistic", None)
    return bool(getattr(source, "analytic_q", None)) + bool(logistic and logistic.analytic and not logistic.shared_as)


def _hash(source: Source) -> str:
    """Of all in a source that belongs to its data and their likelihood, and not to the model of them."""
    digest, settings = hashlib.sha256(source.kind.encode()), source.as_dict()
    for key, field in type(source).model_fields.items():
        value = settings.get(key)
        if key in ("log_concentration", "logistic"):  # each makes another likelihood, whatever its value
            value = bool(value)
        elif key == "likelihood":
            value = type(getattr(source, key)).__name__
        elif key in _OF_THE_MODEL or any(isinstance(item, Declaration) for item in field.metadata):
            continue
        if isinstance(value, np.ndarray | int | float):
            digest.update(key.encode() + np.nan_to_num(np.add(value, 0.0), nan=np.inf).tobytes())
        else:
            digest.update(f"{key}={value!r}".encode())
    return digest.hexdigest()[:16]
