"""The search, the verdict and the standard errors."""

import warnings

import numpy as np
import pytest

import simest
from simest.estimation.curvature import extended_inverse
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import minimise
from simest.parameters.table import map_deeply
from simest.reporting import findings

NO_BOUNDS = np.full(2, -np.inf), np.full(2, np.inf)


def rosenbrock(x):
    valley = x[1] - x[0] ** 2
    return 100 * valley**2 + (1 - x[0]) ** 2, np.array([-400 * x[0] * valley - 2 * (1 - x[0]), 200 * valley])


def test_the_search_follows_a_curved_valley():
    optimum = minimise(rosenbrock, np.array([-1.2, 1.0]), *NO_BOUNDS)
    assert optimum.converged
    np.testing.assert_allclose(optimum.x, 1, atol=2e-4)


def test_the_search_stops_on_a_bound_with_the_gradient_projected():
    optimum = minimise(rosenbrock, np.array([-1.2, 1.0]), np.array([-2.0, -2.0]), np.array([0.5, 2.0]))
    assert optimum.converged
    assert (optimum.x[0], optimum.gradient[0]) == (0.5, 0)
    assert optimum.x[1] == pytest.approx(0.25, abs=1e-5)


def test_the_search_backs_off_from_values_that_are_not_finite():
    def walled(x):
        return (np.nan, np.full(2, np.nan)) if x.min() <= 0 else (np.sum(50 * x - np.log(x)), 50 - 1 / x)

    optimum = minimise(walled, np.array([3.0, 1.0]), *NO_BOUNDS)
    assert optimum.converged
    np.testing.assert_allclose(optimum.x, 0.02, rtol=1e-3)


def test_rounding_error_in_the_objective_does_not_stall_the_search():
    def rough(x):
        objective, gradient = rosenbrock(x)
        return 1e4 + objective + 2e-7 * np.sin(1e12 * x.sum()), gradient

    optima = [minimise(rough, np.array([-1.2, start]), *NO_BOUNDS) for start in np.linspace(0, 2, 10)]
    assert all(optimum.converged for optimum in optima)
    np.testing.assert_allclose([optimum.x for optimum in optima], 1, atol=2e-4)


def test_parameters_on_their_bounds_are_held_in_one_newton_step():
    root = np.random.default_rng(0).normal(size=(6, 6))
    hessian, held = root @ root.T + np.eye(6), np.array([True, False, True, False, False, True])
    pull, start = 50.0 * held, 0.1 * ~held
    bounds = np.where(held, 0.0, -9.0), np.full(6, 9.0)
    optimum = minimise(
        lambda x: (0.5 * x @ hessian @ x + pull @ x, hessian @ x + pull), start, *bounds, np.linalg.inv(hessian)
    )
    assert (optimum.converged, optimum.evaluations) == (True, 2)
    np.testing.assert_allclose(optimum.x, 0, atol=1e-12)


def test_a_parameter_whose_optimum_is_a_corner_is_held_there():
    def cornered(x):
        objective, gradient = rosenbrock(x)
        return objective + 3 * abs(x[0] - 0.3), gradient + np.array([3 * np.sign(x[0] - 0.3 + 1e-300), 0])

    optimum = minimise(cornered, np.array([-1.2, 1.0]), *NO_BOUNDS)
    assert (optimum.converged, optimum.on_crease) == (True, (0,))
    np.testing.assert_allclose(optimum.x, [0.3, 0.09], atol=1e-5)


def test_a_search_follows_a_crease_across_parameters_to_its_lowest_point():
    """At the start, neither parameter can go lower alone, but both can together."""

    def creased(x):
        side = np.sign(x[0] - x[1] + 1e-300)
        return 10 * abs(x[0] - x[1]) + (x**2).sum() - x.sum(), 10 * side * np.array([1, -1]) + 2 * x - 1

    assert not minimise(creased, np.ones(2), *NO_BOUNDS, rounds=1, iterations=0).converged
    optimum = minimise(creased, np.ones(2), *NO_BOUNDS)
    assert optimum.converged
    np.testing.assert_allclose(optimum.x, 0.5, atol=1e-3)


def test_a_falsely_tight_starting_curvature_cannot_end_a_search():
    optimum = minimise(rosenbrock, np.array([-1.2, 1.0]), *NO_BOUNDS, inverse_hessian=1e-9 * np.eye(2))
    np.testing.assert_allclose(optimum.x, 1, atol=2e-4)


def test_new_parameters_extend_a_known_inverse_hessian():
    root = np.random.default_rng(0).normal(size=(5, 5))
    hessian, old = root @ root.T + np.eye(5), np.array([0, 1, 3])
    inverse, bounds = np.linalg.inv(hessian), (np.full(5, -9.0), np.full(5, 9.0))
    found = extended_inverse(lambda x: (0.0, hessian @ x), np.ones(5), *bounds, old, inverse[np.ix_(old, old)])
    np.testing.assert_allclose(found, inverse, atol=1e-6)


def test_red_snapper_reaches_the_real_optimum():
    result = simest.fit("red_snapper")
    depletion = result.timeseries.query("quantity == 'depletion'")["value"].iloc[-1]
    assert result.converged
    assert not result.parameters["on_bound"].any()
    assert 540 < result.reference_points["r0"] < 570  # thousands
    assert depletion == pytest.approx(0.09, abs=0.005)
    assert result.parameters.set_index("name")["value"]["recruitment.steepness"] == pytest.approx(0.94, abs=0.01)


def test_noise_free_data_give_back_the_truth_once_deviations_are_not_penalised(groundfish):
    at_truth = Estimator(groundfish)
    outputs = at_truth.objective.outputs(at_truth.start)
    observed = {name: outputs.expected(name).value for name in groundfish.data}
    estimator = Estimator(simest.read_model("groundfish").with_settings({"recruitment.weight": 1e-9}))
    found = estimator.objective.outputs(estimator.cold(observed).x)
    np.testing.assert_allclose(found.quantities[0], outputs.quantities[0], rtol=1e-4)


def test_a_standard_error_is_where_the_profile_rises_by_a_half(groundfish):
    result = simest.fit(groundfish)
    row = result.parameters.set_index("name").loc["growth.old_length"]
    held = [{"growth.old_length": {"value": row["value"] + by * row["se"], "phase": 0}} for by in (-1, 1)]
    rises = [simest.fit(groundfish.with_settings(each), hessian=False).objective - result.objective for each in held]
    assert np.mean(rises) == pytest.approx(0.5, rel=0.01)
    assert result.info["max_gradient"] < 1e-6


def test_parameters_that_the_data_cannot_tell_apart_are_named(groundfish):
    result = simest.fit(groundfish.with_settings({"weight.coefficient": {"lower": 1e-6, "upper": 1e-4, "phase": 2}}))
    assert not result.converged
    assert "do not determine" in result.info["verdict"]
    assert all(name in result.info["verdict"] for name in ("weight.coefficient", "recruitment.log_r0"))


def test_a_parameter_that_has_no_effect_is_named(groundfish):
    result = simest.fit(groundfish.with_settings({"fecundity.intercept": {"lower": 0.5, "upper": 2, "phase": 2}}))
    assert not result.converged
    assert "do not determine fecundity.intercept" in result.info["verdict"]
    has_errors = result.timeseries.groupby("quantity")["se"].count() > 0
    assert has_errors[["biomass", "recruitment", "depletion"]].all() and not has_errors["ssb"]


def test_a_sigma_with_nothing_to_describe_costs_no_standard_errors(red_snapper):
    result = simest.fit(red_snapper.with_settings({"recruitment.sigma": {"phase": 1}}))
    assert result.converged and "without a standard error: recruitment.sigma" in result.info["verdict"]
    np.testing.assert_allclose(result.timeseries["se"], simest.fit(red_snapper).timeseries["se"], rtol=1e-3, atol=1e-9)


def test_a_start_too_small_for_its_catches_is_raised(groundfish):
    late = groundfish.with_settings({"recruitment.log_r0": {"value": 6.5, "phase": 4}})
    result = simest.fit(late, hessian=False)
    assert result.objective == pytest.approx(simest.fit(groundfish, hessian=False).objective, abs=1e-6)
    assert result.info["evaluations"] < 600


def test_a_parameter_on_its_bound_is_flagged_and_has_no_standard_error(groundfish):
    result = simest.fit(groundfish.with_settings({"growth.young_cv": {"value": 0.05, "upper": 0.08}}))
    row = result.parameters.set_index("name").loc["growth.young_cv"]
    assert result.converged
    assert (row["value"], row["on_bound"], np.isnan(row["se"])) == (0.08, True, True)
    assert "On a bound: growth.young_cv" in result.info["verdict"]


def test_an_objective_that_is_not_finite_names_its_term(groundfish):
    result = simest.fit(groundfish.with_settings({"surveys.recruits.age_selectivity": {"first": 50, "last": 60}}))
    assert not result.converged
    assert "not finite, in data.recruit_index" in result.info["verdict"]


def test_a_model_that_is_not_estimated_is_judged_where_it_stands(groundfish):
    assert simest.fit(groundfish, estimate=False).converged
    start = simest.fit("groundfish", estimate=False, hessian=False)
    assert not start.converged
    assert start.parameters.set_index("name")["value"]["recruitment.log_r0"] == 9.5


def test_a_low_cap_on_f_does_not_limit_the_reference_points(groundfish):
    steep = groundfish.with_settings({"recruitment.steepness": 0.99, "benchmarks.spr_target": 0.05})
    free, capped = (
        simest.fit(model, estimate=False, hessian=False).reference_points["f_spr"]
        for model in (steep, steep.with_settings({"fishing.max_f": 0.3}))
    )
    assert free > 0.3
    assert capped == pytest.approx(free, rel=1e-3)


def test_a_target_that_no_f_meets_is_reported(groundfish):
    result = simest.fit(groundfish.with_settings({"benchmarks.spr_target": 1e-6}), estimate=False, hessian=False)
    assert result.info["targets_not_met"] == ["spr"]
    assert findings(result)[-1] == "The search for f_spr stopped at its limit, 4.00, short of the target."


def test_a_search_ends_at_its_cap_on_evaluations(monkeypatch):
    """Down a slope with no foot, every step succeeds, so nothing else would end the round."""
    monkeypatch.setattr("simest.estimation.minimiser.MOST_EVALUATIONS", 50)
    endless = np.full(2, np.inf)
    optimum = minimise(lambda x: (x.sum(), np.ones(2)), np.zeros(2), -endless, endless, iterations=10_000)
    assert not optimum.converged
    assert 50 <= optimum.evaluations <= 80


def test_a_fit_that_cannot_take_its_catches_says_so(groundfish):
    assert "takes only" not in simest.fit(groundfish, hessian=False).info["verdict"]
    name, catch = next(iter(groundfish.catch_sources.items()))
    in_kilograms = groundfish.with_settings({f"data.{name}.value": catch.value * np.where(catch.year > 1998, 1000, 1)})
    for model in (in_kilograms, in_kilograms.with_settings({"fishing": {"kind": "parameters"}})):
        fit = simest.fit(model, estimate=False, hessian=False)
        rows = fit.fits.query("source == @name and year > 1998")
        shares = rows["expected"] / rows["observed"]
        expected = f"takes only {shares.min():.1%} of the catch of {catch.fleet} in {rows['year'][shares.idxmin()]}"
        assert f"{expected}, and falls short in {len(rows) - 1} other years" in fit.info["verdict"]


def test_a_model_without_phases_is_not_called_converged(groundfish):
    fixed = map_deeply(groundfish, lambda _, parameter: parameter.replace(phase=0))
    assert findings(simest.fit(fixed))[0] == "Nothing was estimated, since no parameter has a `phase`."


def test_a_stock_without_surplus_is_fitted_without_warnings_and_said_to_have_no_msy(groundfish):
    fixed = map_deeply(groundfish, lambda name, each: each.replace(phase=int(name == "recruitment.log_r0")))
    with warnings.catch_warnings(action="error"):
        fit = simest.fit(fixed.with_settings({"recruitment.steepness": 0.2, "recruitment.initial": "unfished"}))
    assert "No F was found to give a sustained yield, so there is no MSY to compare the stock with." in findings(fit)
