"""Every sampler has the mean, the variance and the total that its likelihood assumes, and a score of mean zero."""

import numpy as np
import pytest
from experiments import (
    AGES,
    BODY,
    CATCH,
    CONCENTRATION,
    DISCARDS,
    INDEX,
    LENGTHS,
    SIZES,
    Experiment,
    assert_mean_is_zero,
)

from simest.observations.compositions import Composition
from simest.observations.source import Source

CORRELATED = {"sd": {"value": 0.4, "phase": 1}, "correlation": {"value": 0.6, "phase": 1}}
CORRELATED["second_correlation"] = {"value": -0.3, "phase": 1}
SOURCES = {
    "catch": CATCH,
    "initial catch": {**CATCH, "kind": "initial_catch", "year": [2000], "value": 20, "damping": 0},
    "index": {**INDEX, "extra_sd": {"value": 0.2, "phase": 1}},
    "mean-unbiased index": {**INDEX, "error": "mean_lognormal"},
    "discards": DISCARDS,
    "mean body size": BODY,
    "Student t": {**BODY, "degrees_of_freedom": 10},
    "lengths": LENGTHS,
    "ages": {**AGES, "ageing_error": {"sd": 0.7}},
    "ages at length": {**AGES, "from_length": 30, "to_length": 37.5},
    "sizes": {**AGES, "kind": "size_composition", "by": "weight", "bins": [0, 0.1, 0.4, 0.9]},
    "Dirichlet-multinomial": {**AGES, **CONCENTRATION},
    "multivariate logistic": {**AGES, "logistic": {"analytic": False, "sd": {"value": 0.4, "phase": 1}}},
    "logistic-normal": {**AGES, "logistic": {"analytic": False, **CORRELATED}},
    "mean size at age": SIZES,
    "consumption": {**CATCH, "kind": "consumption", "fleet": "seals"},
}


@pytest.fixture(scope="module", params=SOURCES)
def run(request, full):
    return Experiment(SOURCES[request.param], 4000 if full else 200)


def test_every_kind_of_source_is_here():
    """Those of states are in test_state_space.py, and tags in test_tags.py."""
    built_in = {kind for kind, part in Source.kinds.items() if part.__module__.startswith("simest.")}
    of_states = {"catch_at_age", "index_at_age", "stock_index", "recaptures", "catch_interval", "biomass_index"}
    assert {settings["kind"] for settings in SOURCES.values()} == built_in - of_states - {"tags"}


def test_residuals_have_the_mean_and_the_variance_of_the_likelihood(run):
    """Centring the logistic's residuals in a row of k bins leaves (k − 1) / k of their variance."""
    residuals = np.array([run.source.replace(value=draw).residuals(run.expected)["residual"] for draw in run.draws])
    freedom, logistic = getattr(run.source, "degrees_of_freedom", None), getattr(run.source, "logistic", None)
    variance = freedom / (freedom - 2) if freedom else 3 / 4 if logistic else 1
    by_cell = residuals.mean(1).reshape(len(residuals), -1)
    assert_mean_is_zero(np.c_[by_cell, (residuals**2).reshape(len(residuals), -1).mean(1) - variance])
    if isinstance(run.source, Composition):
        np.testing.assert_allclose(run.draws.sum(-1), 1 if logistic else 50)


def test_the_score_has_mean_zero_at_the_truth(run):
    assert_mean_is_zero(run.scores())
