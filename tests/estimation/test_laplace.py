"""The Laplace approximation, against the Kalman filter and against differences."""

import numpy as np
import pytest
from part_examples import BASE

import simest
from simest.autodiff import Tape, log_gamma, logistic, normal_cdf
from simest.autodiff.second_order import SecondOrder
from simest.estimation.estimator import Estimator
from simest.estimation.laplace.sparse import SparseLaplace
from simest.model.random_effects import with_random
from simest.parameters.table import find_parameters

LEVELS = np.array([0.3, -0.2, 0.5, 0.9, 0.4])


def kalman(observed, step_sd, sd):
    """The negative log-likelihood of a random walk from 0 that is seen with error, without its terms in 2π."""
    mean = variance = total = 0.0
    for each in observed:
        variance += step_sd**2
        spread = variance + sd**2
        total += 0.5 * (np.log(spread) + (each - mean) ** 2 / spread)
        mean, variance = mean + variance / spread * (each - mean), variance * sd**2 / spread
    return total


def differences(function, x, step=1e-5):
    return np.array([(function(x + each) - function(x - each)) / (2 * step) for each in step * np.eye(len(x))])


def sparse(objective, x, parameters):
    tape = Tape(lambda inputs: {"objective": objective(inputs["estimates"])}, {"estimates": x}, {}, "objective")
    laplace = SparseLaplace(tape, np.arange(len(x)) >= parameters, np.arange(len(x) - parameters))
    laplace.restart(x[parameters:])
    return laplace


def test_second_and_third_derivatives():
    def function(inputs):
        p, u = inputs["x"][:2], inputs["x"][2:]
        a = log_gamma(u + 3) * p[0] + normal_cdf(u[::-1]) / np.sqrt(u + 2) + np.sin(u * p[1]) * logistic(u)
        a = a + np.maximum(u, 0.3) ** 2.5 + np.log(np.exp(u) * p[0] * u[[1, 1, 2, 0, 3]])
        return {"value": (a @ np.arange(25.0).reshape(5, 5) * a).sum()}

    x = np.array([0.5, 0.7, 0.1, 0.4, 0.9, 1.3, 0.05])
    second = SecondOrder(Tape(function, {"x": x}, {}, "value"), np.arange(7) > 1)
    weights = np.arange(len(second.rows)) / 7

    def at(x):
        second.set_parameters(x[:2])
        value, gradient = second.at(x[2:])
        return np.append(value + weights @ second.hessian(), gradient)

    expected = differences(at, x, 1e-6)
    at(x)
    assert second.hessian() == pytest.approx(expected[2:, 1:][second.rows, second.columns], rel=1e-5)
    assert second.slopes_in_states(weights) == pytest.approx(expected[2:, 0], rel=1e-5)
    assert second.slopes_in_parameters(np.zeros(5)) == pytest.approx(expected[:2, 0], rel=1e-5)


def test_sparse_states_give_the_kalman_filter():
    def joint(x):
        steps = np.diff(np.concatenate([np.zeros(1), x[2:]]))
        return (0.5 * (steps / x[0]) ** 2 + 0.5 * ((LEVELS - x[2:]) / x[1]) ** 2).sum() + 5 * np.log(x[0] * x[1])

    sds = np.array([0.4, 0.2])
    value, gradient = sparse(joint, np.append(sds, np.zeros(5)), 2).evaluate(sds)
    assert value == pytest.approx(kalman(LEVELS, *sds), abs=1e-10)
    assert gradient == pytest.approx(differences(lambda x: kalman(LEVELS, *x), sds), rel=1e-7)


def test_states_without_a_mode_fail_and_do_not_hang():
    assert sparse(lambda x: (x[0] * x[1:] - x[1:] ** 2).sum(), np.ones(4), 1).evaluate(np.ones(1)) is None


def test_drifting_catchability_gives_the_kalman_filter():
    index = {"kind": "index", "fleet": "survey", "year": BASE.all_years, "value": np.ones(5), "sd": 0.2, "log_q": -5}
    fixed = {f"{name}.phase": 0 for name in find_parameters(BASE)}
    fixed["data.catch.value"] = np.nan_to_num(BASE.data["catch"].value, nan=1.0)
    model = BASE.with_settings(fixed).with_settings({"data.index": False}).with_settings({"data.index": index})
    expected = simest.fit(model, estimate=False, hessian=False).fits.query("source == 'index'")["expected"].to_numpy()
    walk = {"years": [2001, 2005], "sd": 0.4, "process": "walk", "link": "add", "phase": 1}
    model = model.with_settings({"data.index.value": expected * np.exp(LEVELS), "data.index.log_q.deviations": walk})
    objective = Estimator(with_random(model, ["data.index.log_q"])).objective
    (high, _), (low, slope) = objective(np.array([0.7])), objective(np.array([0.3]))
    assert high - low == pytest.approx(kalman(LEVELS, 0.7, 0.2) - kalman(LEVELS, 0.3, 0.2), abs=1e-7)
    assert slope == pytest.approx(differences(lambda x: kalman(LEVELS, x[0], 0.2), np.array([0.3])), rel=1e-5)


def test_the_gradient_with_random_recruitment():
    deviations = {"years": [2001, 2005], "phase": 1}
    objective = Estimator(
        with_random(BASE.with_settings({"recruitment.deviations": deviations}), ["recruitment"])
    ).objective
    x = objective.table.start[objective.table.estimated]
    assert "recruitment.sigma" in objective.table.estimated_names
    assert objective(x)[1] == pytest.approx(differences(lambda x: objective(x)[0], x), rel=1e-4, abs=1e-4)


def test_an_own_curve_has_the_marginal_likelihood_of_the_one_that_it_restates():
    class Restated(simest.StockRecruit):
        def recruits(self, ssb, r0, ssb0):
            return 4 * 0.7 * r0 * ssb / (ssb0 * 0.3 + ssb * 2.5)

    shared = {"log_r0": BASE.recruitment.log_r0, "sigma": 0.5, "deviations": {"years": [2001, 2005], "phase": 1}}
    found = []
    for curve in ({"kind": "beverton_holt", "steepness": 0.7}, {"kind": Restated}):
        objective = Estimator(
            with_random(BASE.with_settings({"recruitment": curve | shared}), ["recruitment"])
        ).objective
        value, gradient = objective(objective.table.start[objective.table.estimated])
        found.append([value, *gradient])
    assert found[1] == pytest.approx(found[0], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("random", ["recruitment", ["recruitment"], ["recruits"]])
def test_what_has_no_deviations_cannot_be_random(random):
    with pytest.raises(simest.InputError, match="random"):
        simest.fit(BASE, random=random)
