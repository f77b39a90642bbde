"""Whether a user's own likelihood and its sampler describe the same distribution.

If they do, the score has a mean of 0 over simulated data. The score is the slope of the log likelihood, here along each
of its parameters and along a change in the expected values. Its variance also equals the mean curvature, which finds a
sampler with the right mean and the wrong spread.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from simest.differences import central_difference, second_difference
from simest.estimation.estimator import Estimator
from simest.observations.compositions import Composition
from simest.observations.source import Predicted, Source
from simest.parameters.table import declared_parameters
from simest.streams import Streams

_DATA_SETS = 400
_LARGEST_Z = 4.5  # which chance exceeds once in 150,000 comparisons
_TOLERANCE = 0.02  # of a score's own sd, within which a mean is too small to matter
_STEP = 1e-4
_NEXT_TO_NOTHING = 1e-30

Shifted = Callable[[float], Predicted]


class LikelihoodCheck(NamedTuple):
    source: str
    fault: str  # empty where they agree


def check_likelihoods(estimator: Estimator) -> Iterator[LikelihoodCheck]:
    """At the starting values, for each source that has a likelihood of the user's own."""
    sources = {name: source for name, source in estimator.model.data.items() if source.own_likelihood}
    if sources:
        estimator.objective.load(estimator.model.observed)
        outputs = estimator.objective.outputs(estimator.with_matching_f(estimator.model.observed, estimator.start))
        for name, source in sources.items():
            with np.errstate(all="ignore"):
                expected = outputs.expected(name)
                fault = next(chain(_slips(source, expected), _faults(_without_pooling(source), expected, name)), "")
            yield LikelihoodCheck(name, fault)


def _slips(source: Source, expected: Predicted) -> Iterator[str]:
    """Mistakes that simulated data would not show."""
    first, again = (source.sample(expected, Streams(0, 0), "check") for _ in range(2))
    if not np.array_equal(first, again):
        yield "`sample` must draw its random numbers from `rng`, or no study can be repeated"
    if isinstance(source, Composition):
        prepared = source.prepare(source.value)
        nudged = {**prepared, "shares": prepared["shares"] + _NEXT_TO_NOTHING}
        if not np.isclose(source.nll(expected, prepared), source.nll(expected, nudged)):
            yield "`nll` takes the log of empty bins; give the source an `added_constant`, or pool its bins"


def _without_pooling(source: Source) -> Source:
    """Pooling depends on the sample, so it would bias the score of any likelihood."""
    if not isinstance(source, Composition):
        return source
    return source.replace(tail_compression=None, pool_below=None, added_constant=0, simulated_size=None, weight=1)


def _faults(source: Source, expected: Predicted, name: str) -> Iterator[str]:
    prepared = [source.prepare(source.sample(expected, Streams(0, draw), name)) for draw in range(_DATA_SETS)]
    for subject, shifted in _directions(source, expected):
        nll = partial(_of_each_data_set, source, prepared, shifted)
        scores = central_difference(nll, _STEP)
        if not np.isfinite(scores).all():
            yield "`nll` is not finite for some of the data that `sample` gives"
        elif _is_not_zero(scores, scores.std()):
            yield f"on data from `sample`, `nll` gives a biased estimate of {subject}"
        elif subject == "the expected values":
            curvature = second_difference(nll, _STEP**0.5)
            if _is_not_zero(scores**2 - curvature, curvature.mean()):
                ratio = (scores**2).mean() / curvature.mean()
                yield f"`sample` has about {ratio:.2g} times the variance that `nll` assumes"


def _of_each_data_set(
    source: Source, prepared: list[dict[str, np.ndarray]], shifted: Shifted, shift: float
) -> np.ndarray:
    return np.array([source.nll(shifted(shift), each) for each in prepared])


def _directions(source: Source, expected: Predicted) -> Iterator[tuple[str, Shifted]]:
    """A composition's proportions are tilted towards its later bins, and other expected values are scaled."""

    def with_values_shifted(shift: float) -> Predicted:
        if not isinstance(source, Composition):
            return expected._replace(value=expected.value * np.exp(shift))
        tilt = np.linspace(0, shift, expected.value.shape[1])
        return expected._replace(value=source.shares_of(expected.value * np.exp(tilt)))

    yield "the expected values", with_values_shifted
    likelihood = source.own_likelihood
    assert likelihood
    for column, key in enumerate(declared_parameters(likelihood)):
        if getattr(likelihood, key).phase:
            yield f"`{key}`", partial(_with_parameter_shifted, expected, column)


def _with_parameter_shifted(expected: Predicted, column: int, shift: float) -> Predicted:
    parameters = expected.parameters.copy()
    parameters[:, column] += shift * (np.abs(parameters[:, column]) + 1e-3)
    return expected._replace(parameters=parameters)


def _is_not_zero(values: np.ndarray, scale: float) -> bool:
    """Whether their mean is beyond both chance and what would matter."""
    return abs(values.mean()) > max(_LARGEST_Z * values.std() / np.sqrt(len(values)), _TOLERANCE * abs(scale))
