"""The keys that people expect, beside those of 0.2.0. Each pair of spellings describes one model."""

import math

import numpy as np
import pytest
from part_examples import BASE, BY_LENGTH, RETENTION
from scipy import stats

import simest
from simest.model.objective import Objective

LN19 = math.log(19)
SPREAD = {"k": 0.4, "young_age": 1, "old_age": 3, "young_cv": 0.15, "old_cv": 0.1}
ENDS = {key: 60 * (1 - math.exp(-0.4 * (age + 0.5))) for key, age in (("young_length", 1), ("old_length", 3))}
LOGISTIC = {"kind": "logistic", "l50": 30, "l95": 42}
BY_LINF = {"kind": "von_bertalanffy", "linf": 60, "t0": -0.5, **SPREAD}
BY_ENDS = {"kind": "von_bertalanffy", **ENDS, **SPREAD}
BY_SIZE = {"dynamics": "age_size", "platoons": {"shares": [1, 2, 1], "sd_ratio": 0.8}}
CHANGING = {"memory": True, "cohort_factor": {"value": 1, "blocks": [{"years": [2002, 2003], "value": 1.2}]}}
PAIRS = [
    ({BY_LENGTH: LOGISTIC}, {BY_LENGTH: {"kind": "logistic", "inflection": 30, "width": 12}}),
    ({RETENTION: LOGISTIC}, {RETENTION: {"kind": "logistic", "inflection": 30, "width": 12 / LN19}}),
    ({"maturity": LOGISTIC}, {"maturity": {"kind": "logistic", "by": "length", "inflection": 30, "slope": LN19 / 12}}),
    ({"growth": BY_LINF}, {"growth": BY_ENDS}),
    ({"growth": BY_LINF | CHANGING}, {"growth": BY_ENDS | CHANGING}),
    ({"growth": BY_LINF | {"plus_group": "curve"}}, {"growth": BY_ENDS | {"plus_group": "curve"}}),
    ({"growth": BY_LINF, **BY_SIZE}, {"growth": BY_ENDS, **BY_SIZE}),
    ({"data.index.likelihood": {"kind": "normal"}}, {"data.index.error": "normal"}),
    ({"data.index.likelihood": {"kind": "student_t", "degrees_of_freedom": 4}}, {"data.index.degrees_of_freedom": 4}),
    ({"data.lengths.likelihood": {"kind": "logistic"}}, {"data.lengths.logistic": {}}),
    ({"data.lengths.likelihood": "multinomial"}, {}),
    (
        {"data.lengths.likelihood": {"kind": "dirichlet_multinomial", "log_concentration": 0.5}},
        {"data.lengths.log_concentration": 0.5},
    ),
]


def objective(model):
    each = Objective(model)
    value, gradient = each(each.table.start[each.table.estimated])
    return [value, *gradient]


@pytest.mark.parametrize("new, old", PAIRS)
def test_both_spellings_give_one_model_which_can_be_written(new, old, tmp_path):
    model = BASE.with_settings(new)
    np.testing.assert_allclose(objective(model), objective(BASE.with_settings(old)), rtol=1e-9)
    simest.convert(model, tmp_path / "written")
    np.testing.assert_allclose(objective(simest.read_model(tmp_path / "written")), objective(model), rtol=1e-9)


def test_the_new_parameters_are_estimated_under_their_own_names():
    model = BASE.with_settings({"growth": BY_LINF, BY_LENGTH: LOGISTIC})
    model = model.with_settings({"growth.linf.estimate": True, f"{BY_LENGTH}.l95.estimate": True})
    assert {"growth.linf", f"{BY_LENGTH}.l95"} < set(model.parameter_table().estimated_names)
    assert simest.check(model).passed


def test_a_positive_t0_gives_no_negative_length():
    growth = {"kind": "von_bertalanffy", "linf": 60, "k": 0.4, "t0": 0.3, "young_cv": 0.1, "old_cv": 0.1}
    model = BASE.with_settings({"growth": growth})
    table = model.parameter_table()
    lengths = model.curves(table, table.split(table.start)).lengths.mean(0.0).value[0, 0]
    np.testing.assert_allclose(lengths, [5, *(60 * (1 - np.exp(-0.4 * (np.arange(1, 5) - 0.3))))])


@pytest.mark.parametrize("phase, estimate, after", [(0, True, 1), (3, True, 3), (3, False, 0)])
def test_estimate_changes_a_phase_only_where_it_must(phase, estimate, after):
    model = BASE.with_settings({"mortality.rate.phase": phase}).with_settings({"mortality.rate.estimate": estimate})
    assert model.mortality.rate.phase == after


def test_a_likelihood_takes_the_place_of_the_one_that_a_model_has():
    model = BASE.with_settings({"data.lengths.log_concentration": 0.5})
    assert objective(model.with_settings({"data.lengths.likelihood": {"kind": "multinomial"}})) == objective(BASE)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({BY_LENGTH: {**LOGISTIC, "width": 3}}, "l50: does not go with `width`"),
        ({BY_LENGTH: {**LOGISTIC, "l95": 20}}, "l95: must be above `l50`"),
        ({BY_LENGTH: {"kind": "logistic", "l50": 30}}, "l95: missing"),
        ({BY_LENGTH: {"kind": "logistic", "L50": 30}}, "L50: unknown key.*l50"),
        ({"growth.linf": 60}, "growth.linf: does not go with `young_length`"),
        ({"mortality": {"kind": "constant", "rate": {"value": 1, "estimate": False, "phase": 2}}}, "contradicts"),
        ({"mortality.rate.estimate": "yes"}, "estimate: expected true or false"),
        ({"data.index.likelihood": {"kind": "multinomial"}}, "likelihood.kind: unknown kind 'multinomial'"),
        ({"data.index.likelihood": {"kind": "student_t"}}, "likelihood.degrees_of_freedom: missing"),
        ({"data.index.likelihood": {"kind": "normal", "df": 3}}, "likelihood.df: unknown key"),
        ({"recruitment.spawning_ofset": 1}, "unknown key.*spawning_offset"),
        ({"recruitment.weight": True}, "expected a number"),
    ],
)
def test_a_slip_is_named(changes, message):
    with pytest.raises(simest.InputError, match=message):
        BASE.with_settings(changes)


@pytest.mark.parametrize("rho", [-0.4, 0.7])
def test_the_recruitment_likelihood_is_the_density_of_an_autoregression(rho):
    deviations = [0.3, -0.2, 0.5, 0.1, -0.6]
    changes = {
        "deviations": {"years": [2001, 2005], "value": deviations},
        "autocorrelation": {"value": rho, "phase": 1},
    }
    each = Objective(BASE.with_settings({"recruitment": changes}))
    covariance = 0.5**2 * rho ** np.abs(np.subtract.outer(range(5), range(5)))
    density = stats.multivariate_normal(cov=covariance).logpdf(deviations) + 2.5 * math.log(2 * math.pi)
    assert each.outputs(each.table.start[each.table.estimated]).terms["recruitment"] == pytest.approx(-density)


def test_an_ar1_parameter_has_a_stationary_covariance_and_a_standard_normal_term():
    def log_changes(values):
        series = {"years": [2001, 2005], "value": values, "sd": 0.2, "process": "ar1", "autocorrelation": 0.6}
        model = BASE.with_settings({"mortality.rate.deviations": series})
        table = model.parameter_table()
        assert table.deviations(table.split(table.start)) == pytest.approx(0.5)
        rates = model.curves(table, table.split(table.start), model.all_years).mortality_rate(0)
        return np.log(rates.in_years(slice(None))[:, 0, 0] / 0.3)

    responses = np.array([log_changes(unit.tolist()) for unit in np.eye(5)])
    lags = np.abs(np.subtract.outer(range(5), range(5)))
    np.testing.assert_allclose(responses.T @ responses, 0.2**2 * 0.6**lags, atol=1e-12)
