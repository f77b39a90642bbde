"""MCMC by simulation-based calibration (Talts et al. 2018), and the false alarms of the calibrated checks."""

import numpy as np
import pytest
from experiments import assert_mean_is_zero
from scipy import stats

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.posterior import Laplace, sample
from simest.streams import Streams

YEARS, THINNED, SIGMA = list(range(2001, 2009)), 5, 0.4
ROWS = {"fleet": "trawl", "year": YEARS}
LOG_Q = {"value": -7, "lower": -7.3, "upper": -6.7, "phase": 1}
SMALL = simest.Model.read({
    "years": [2001, 2008], "ages": [1, 4],
    "weight": {"kind": "at_age", "values": [0.5, 1, 1.5, 2]},
    "maturity": {"kind": "at_age", "values": [0, 0.5, 1, 1]},
    "mortality": {"kind": "constant", "rate": {"value": 0.3, "lower": 0.2, "upper": 0.5, "phase": 1}},
    "recruitment": {
        "kind": "beverton_holt", "sigma": SIGMA, "deviations": {"years": [2002, 2007]},
        "log_r0": {"value": 7, "phase": 1, "prior": {"kind": "normal", "mean": 7, "sd": 0.2}},
        "steepness": {"value": 0.7, "lower": 0.4, "upper": 1, "phase": 1},
    },
    "fleets": {"trawl": {}},
    "data": {
        "catch": {"kind": "catch", **ROWS, "value": 150, "cv": 0.1, "weight": 0},
        "index": {"kind": "index", **ROWS, "value": 1, "sd": 0.2, "log_q": LOG_Q},
        "ages": {"kind": "age_composition", **ROWS, "bins": [1, 2, 3, 4], "value": np.ones((8, 4)), "sample_size": 15},
    },
})  # fmt: skip


def from_the_prior(estimator, generator):
    x = generator.uniform(estimator.lower, estimator.upper)
    for i, name in enumerate(estimator.names):
        if "deviations" in name or "log_r0" in name:
            x[i] = generator.normal(*((0, SIGMA) if "deviations" in name else (7, 0.2)))
    return x


def test_the_truth_has_a_uniform_rank_among_the_draws(full):
    """Three of the parameters are flat between their bounds, so a missing Jacobian would show."""
    estimator, scores = Estimator(SMALL), []
    for replicate in range(400 if full else 40):
        streams = Streams(3, replicate)
        truth = from_the_prior(estimator, streams.generator("prior"))
        outputs = estimator.objective.outputs(truth)
        drawn = {name: SMALL.data[name].sample(outputs.expected(name), streams, name) for name in ("index", "ages")}
        estimator.objective.load({**SMALL.observed, **drawn})
        draws = sample(estimator, Laplace.near(estimator, estimator.start), streams, 30 * THINNED, 100)[0][::THINNED]
        rank = (draws < truth).sum(0) + streams.generator("ties").uniform(size=len(truth))
        scores.append(stats.norm.ppf(rank / (len(draws) + 1)))
    assert_mean_is_zero(np.array(scores))
    assert_mean_is_zero(np.square(scores) - 1)


def test_the_checks_seldom_reject_a_model_that_is_right_and_often_one_that_is_wrong(full):
    if not full:
        pytest.skip("takes minutes; use --full")
    operating = {
        "right": {"model": "li2021"},
        "wrong": {"model": "li2021", "changes": {"mortality.rate": {"kind": "step", "factor": 2, "year": 22}}},
    }
    estimation = {"same": {"hessian": False, "diagnostics": 200}}
    result = simest.run({"kind": "cross_test", "operating_models": operating, "estimation_models": estimation}, n=200)
    rates = result.summary.query("metric == 'rate'").pivot(index="quantity", columns="operating_model", values="value")
    print(rates)
    assert (rates["right"] < 0.05 + 3 * np.sqrt(0.05 * 0.95 * (1 / 200 + 1 / 200))).all()
    assert rates["wrong"].max() > 0.5
