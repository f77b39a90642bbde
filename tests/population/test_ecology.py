"""Hermaphroditism, seasonal growth, predators, density dependence and steps shorter than a year, in native models."""

import numpy as np
import part_examples
import pytest
from scipy import stats

import simest
from simest.model.objective import Objective
from simest.model.projection import Projection
from simest.population import transitions
from simest.population.dynamics import Dynamics

BASE = part_examples.BASE.with_settings({"spawning_time": 0})
FREE = {"phase": 1}
SEX_CHANGE = {"inflection": {"value": 2, **FREE}, "sd": {"value": 1, **FREE}, "height": {"value": 0.4, **FREE}}
SEALS = {"mortality": {"value": 0.2, **FREE}, "length_selectivity": {"kind": "logistic", "l50": 20, "l95": 30}}
FEATURES = {
    "sex change": {"sex_change": {**SEX_CHANGE, "male_share": 0.5}, "female_fraction": 1},
    "sex change by size class": {"sex_change": SEX_CHANGE, "dynamics": "age_size", "growth.young_age": 0},
    "seasons": {
        "seasons": [5, 7],
        "growth.seasonal_k": [{"value": 0.4, **FREE}, -0.3],
        "weight.seasonal_exponent": 0.01,
    },
    "predator": {"predators.seals": SEALS},
    "density": {"mortality.rate.density": {"on": "biomass", "slope": {"value": 0.5, **FREE}}},
    "density of a cohort": {
        "growth.memory": True,
        "growth.k.density": {"on": "recruitment_deviation", "slope": {"value": -0.5, **FREE}},
        "recruitment.deviations": {"years": [2001, 2005], "value": [0.3, -0.2, 0.4, 0.1, -0.3]},
    },
    "quarters": {"calendar.steps": 4},
}
every_feature = pytest.mark.parametrize("feature", FEATURES)


def start_of(model):
    objective = Objective(model)
    return objective, objective.table.start[objective.table.estimated]


def outputs(model):
    objective, x = start_of(model)
    return objective.outputs(x).copy()


def unfished(model):
    table = model.parameter_table()
    dynamics = Dynamics(model.curves(table, table.split(table.start), model.all_years))
    return dynamics.per_recruit(dynamics.first_year, np.zeros((len(model.seasons), 1)))


@every_feature
def test_gradient(feature):
    objective, x = start_of(BASE.with_settings(FEATURES[feature]))
    steps = 1e-6 * np.eye(len(x))
    differences = [(objective(x + step)[0] - objective(x - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(objective(x)[1], differences, rtol=1e-5, atol=1e-5)


@every_feature
def test_a_projected_year_is_that_of_a_longer_model(feature):
    model = BASE.with_settings(FEATURES[feature])
    catch = {"year": list(range(2001, 2007)), "value": [20, 35, np.nan, 0, 30, 25], "in_season": 1, "cv": 0.1}
    catch = {"kind": "catch", "fleet": "trawl", **catch}
    longer = outputs(model.with_settings({"years": [2001, 2006]} | {"data.catch": catch}))
    objective, x = start_of(model)
    multiplier = np.exp(longer.log_multipliers[-1])
    projection = Projection(model.with_settings({"recruitment.curve_gives": "median"}), objective.table)
    year = projection.advance(objective.terminal_state(x), multiplier, longer.f[-1])
    np.testing.assert_allclose(year.after.survivors, longer.state.survivors, rtol=1e-9)


@every_feature
def test_convert_keeps_it(feature, tmp_path):
    model = BASE.with_settings(FEATURES[feature])
    np.testing.assert_array_equal(outputs(simest.read_model(simest.convert(model, tmp_path))).f, outputs(model).f)


def test_females_become_males_by_the_normal_integral():
    model = BASE.with_settings({"sex_change": SEX_CHANGE, "female_fraction": 1, "plus_group": False})
    risen = stats.norm.cdf(np.arange(5), 2, 1)
    staying = 1 - 0.4 * (risen - risen[0]) / (risen[-1] - risen[0])
    females, males = unfished(model).numbers[0][0]
    np.testing.assert_allclose(females + males, np.exp(-0.3 * np.arange(5)))
    np.testing.assert_allclose(females / (females + males), np.cumprod([1, *staying[:-1]]))


def test_the_equilibrium_follows_a_new_transition(monkeypatch):
    def to_females(rates, season, numbers):
        return numbers * np.array([[1], [0.9]]) + 0.1 * numbers[..., ::-1, :] * np.array([[1], [0]])

    monkeypatch.setattr(transitions, "AT_END_OF_SEASON", (*transitions.AT_END_OF_SEASON, to_females))
    males = unfished(BASE).numbers[0][0, 1]
    staying = 0.9 * np.exp(-0.3)
    np.testing.assert_allclose(males, 0.5 * staying ** np.arange(5) / [1, 1, 1, 1, 1 - staying])


def test_a_predator_that_selects_all_fish_adds_to_natural_mortality():
    eaten = {"kind": "consumption", "fleet": "seals", "year": [2004], "value": [1], "cv": 0.2, "units": "numbers"}
    with_predator = outputs(BASE.with_settings({"predators.seals.mortality": 0.2, "data.eaten": eaten}))
    np.testing.assert_allclose(with_predator.quantities, outputs(BASE.with_values({"mortality.rate": 0.5})).quantities)
    counted = {"kind": "index", "fleet": "survey", "year": [2004], "value": [1], "cv": 0.2, "units": "numbers"}
    mean_numbers = outputs(BASE.with_settings({"mortality.rate": 0.5, "data.n": {**counted, "log_q": 0}})).expected("n")
    assert with_predator.expected("eaten").value == pytest.approx(0.2 * mean_numbers.value)


def test_density_dependence_is_a_covariate_of_the_stock_itself():
    dependent = outputs(BASE.with_settings({"mortality.rate.density": {"on": "ssb", "slope": 0.8}}))
    ssb = dependent.quantities[0]
    x = dependent.yearly_density[:, 0]
    np.testing.assert_allclose(np.diff(x)[1:], np.diff(np.log(ssb))[:-1])
    series = {"covariates.x": dict(zip(range(2001, 2006), x.tolist(), strict=True))}
    given = outputs(BASE.with_settings(series | {"mortality.rate.covariate": {"series": "x", "slope": 0.8}}))
    assert np.ptp(x) > 0.01
    np.testing.assert_allclose(dependent.quantities, given.quantities)


def test_quarters_are_years_with_a_quarter_of_the_rates():
    exact = {"fishing": {"kind": "exact"}, "data.catch.value": [20, 35, 10, 0, 30]}
    quarterly = {"calendar.steps": 4, "mortality.rate": 1.2, "growth.k": 1.6, "fleets.trawl.initial_f": 0.2}
    no_plus_group = {"plus_group": False, **exact}
    yearly, stepwise = (outputs(BASE.with_settings(no_plus_group | each)) for each in ({}, quarterly))
    np.testing.assert_allclose(stepwise.quantities[:4], yearly.quantities[:4])
    np.testing.assert_allclose(stepwise.f, 4 * yearly.f)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sex_change": {**SEX_CHANGE, "season": 2}}, "sex_change.season: the model has 1 seasons"),
        ({"morphs.small.sex": "male", "morphs.big": {}, "sex_change": SEX_CHANGE}, "both sexes in every morph"),
        ({"growth.seasonal_k": [0.1, 0.2]}, "growth.seasonal_k: expected a list with a value for each of 1 seasons"),
        ({"predators.trawl": SEALS}, "predators.trawl: a fleet or survey has the same name"),
        ({"predators.seals": SEALS, "fishing": {"kind": "pope"}}, "a predator needs a continuous F"),
        ({"calendar.steps": 4, "seasons": [6, 6]}, "calendar: needs one season"),
        (FEATURES["density"] | {"unfished_year": 1990}, "mortality.rate.density: needs an initial equilibrium"),
    ],
)
def test_nonsense_is_refused(changes, message):
    with pytest.raises(simest.InputError, match=message):
        BASE.with_settings(changes)
