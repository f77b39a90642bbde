"""The gradient of each term of the objective, with those of the data averaged over many data sets.

A source's term depends on the parameters only through what is predicted of it. So a data set costs only the slopes of
its likelihood with respect to those predictions, and one pass over the parameters then serves every data set.
"""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from simest.autodiff import Array, Tape
from simest.differences import along, forward_difference
from simest.estimation.curvature import typical_sizes
from simest.estimation.estimator import Estimator
from simest.model.outputs import RunOutputs
from simest.model.settings import Observed
from simest.model.terms import is_fitted
from simest.observations.source import Predicted, Source

_STEP = 1e-6  # of a parameter's size


def term_gradients(
    estimator: Estimator, x: np.ndarray, batches: Iterable[Iterable[Observed]], moved: np.ndarray
) -> dict[str, np.ndarray]:
    """By the name of each term, its gradient at `x` with the axes (batch, moved parameter).

    That of a data source is the mean over the data sets of the batch. The stock is run with the catches last loaded.
    """
    objective, model = estimator.objective, estimator.model
    outputs = objective.outputs(x).copy()
    scores = {name: _Score(each, outputs.expected(name)) for name, each in model.data.items() if is_fitted(model, each)}
    by_batch = [_mean_scores(scores, batch) for batch in batches]
    means = {name: np.array([each[name] for each in by_batch]) for name in scores}
    others = [name for name in outputs.terms if not name.startswith("data.")]

    def linearised(outputs: RunOutputs) -> np.ndarray:
        """(term, batch) numbers that change as the terms do."""
        of_data = [means[name] @ _end_to_end(outputs.predicted[name]) for name in scores]
        return np.array([*of_data, *(np.full(len(by_batch), outputs.terms[name]) for name in others)])

    steps, at_x = _STEP * typical_sizes(x, estimator.lower, estimator.upper), linearised(outputs)
    steps *= np.where(x + steps > estimator.upper, -1, 1)
    slopes = np.zeros((*at_x.shape, len(moved)))
    for column, i in enumerate(moved):
        slopes[..., column] = forward_difference(
            along(lambda x: linearised(objective.outputs(x)), x, i), steps[i], at_x
        )
    return dict(zip([*(f"data.{name}" for name in scores), *others], slopes, strict=True))


class _Score:
    """The slopes of one source's term with respect to its predictions, for any observations."""

    def __init__(self, source: Source, expected: Predicted) -> None:
        self._source = source
        self._tape = Tape(partial(_term, source), expected._asdict(), self._inputs(source.value), "term")

    def of(self, observed: np.ndarray) -> np.ndarray:
        self._tape.load(self._inputs(observed))
        return _end_to_end(self._tape.gradient().values())

    def _inputs(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        return {f"prepared.{key}": array for key, array in self._source.prepare(observed).items()}


def _term(source: Source, inputs: Mapping[str, Array]) -> dict[str, Array]:
    prepared = {key.partition(".")[2]: array for key, array in inputs.items() if key.startswith("prepared.")}
    expected, _ = source.solve_analytic_parameters(Predicted(*(inputs[key] for key in Predicted._fields)), prepared)
    return {"term": source.weight * source.nll(expected, prepared)}


def _mean_scores(scores: Mapping[str, _Score], data_sets: Iterable[Observed]) -> dict[str, np.ndarray]:
    totals, count = dict.fromkeys(scores, np.zeros(1)), 0
    for observed in data_sets:
        totals = {name: totals[name] + score.of(observed[name]) for name, score in scores.items()}
        count += 1
    return {name: total / count for name, total in totals.items()}


def _end_to_end(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.ravel(array) for array in arrays])
