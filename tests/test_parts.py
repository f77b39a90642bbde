"""One battery over every built-in kind of every part. A new kind fails here until it has an example."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from simest.biology.deviations import BiasRamp
from simest.biology.fecundity import Fecundity
from simest.biology.growth import Growth
from simest.biology.maturity import Maturity
from simest.biology.mortality import Mortality
from simest.biology.recruitment import Recruitment
from simest.biology.weight import Weight
from simest.fishing.methods import Fishing
from simest.fishing.selectivity import Selectivity
from simest.model.model import Model
from simest.model.objective import Objective
from simest.observations.source import Source
from simest.parameters.parameter import Declaration
from simest.parameters.priors import Prior
from simest.parameters.table import bind, find_parameters

RISING = [0.1, 0.3, 0.6, 0.8, 0.9]
GROWTH = {"young_age": 1, "young_length": 20, "old_length": 50, "k": 0.4, "young_cv": 0.15, "old_cv": 0.1}
ROWS = {"fleet": "trawl", "year": [2002, 2004, 2005], "time": [0.2, np.nan, 0.7]}
COUNTS = {**ROWS, "sexes": "both", "sample_size": 40, "value": [[0, 5, 3, 1, 4, 2], [2, 6, 0, 0, 7, 3], [1] * 6]}
SIZES = {**ROWS, "bins": [1, 3], "sample_size": 9, "ageing_error": {"sd": 0.6}}
CATCH = {"fleet": "trawl", "year": list(range(2001, 2006)), "value": [20, 35, np.nan, 0, 30], "cv": 0.1}
POOLED = {"tail_compression": 0.1, "combine_sexes_through": 1, "added_constant": 1e-3}
DEVIATIONS = {
    "early_deviations": {"years": [1999, 2001], "value": 0.1},
    "deviations": {"years": [2002, 2004], "value": [0.3, -0.2, -0.09], "sum_to_zero": True},
    "late_deviations": {"years": [2005, 2005], "value": 0.2},
    "bias_ramp": {"years": [1998, 2002, 2003, 2007]},
}
CURVE = {"log_r0": 7, "steepness": 0.7, "sigma": 0.5}
BY_LENGTH, BY_AGE, PRIOR = "fleets.trawl.length_selectivity", "fleets.trawl.age_selectivity", "mortality.rate.prior"

EXAMPLES = [  # family, kind, where it goes in the model, and its settings
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "old_age": 3}),
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "plus_group": "linear", "steps_per_year": 2}),
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "plus_group": "curve", "young_age": 0}),
    (Weight, "allometric", "weight", {"coefficient": 1e-5, "exponent": 3}),
    (Weight, "at_age", "weight", {"values": RISING}),
    (Weight, "allometric", "fleets.trawl.weight", {"coefficient": 2e-5, "exponent": 2.9}),
    (Maturity, "logistic", "maturity", {"by": "length", "inflection": 35, "slope": 0.3}),
    (Maturity, "logistic", "maturity", {"by": "age", "inflection": 2, "slope": 2}),
    (Maturity, "at_age", "maturity", {"values": RISING}),
    (Fecundity, "per_weight", "fecundity", {"intercept": 1, "slope": 0.4}),
    (Fecundity, "power_of_length", "fecundity", {"coefficient": 1e-4, "exponent": 3.2}),
    (Fecundity, "power_of_weight", "fecundity", {"coefficient": 2, "exponent": 1.2}),
    (Fecundity, "at_age", "fecundity", {"values": RISING}),
    (Mortality, "constant", "mortality", {"rate": 0.3}),
    (Mortality, "at_age", "mortality", {"values": RISING[::-1], "factor": 0.7}),
    (Recruitment, "beverton_holt", "recruitment", {**CURVE, **DEVIATIONS, "initial": "equilibrium"}),
    (Selectivity, "logistic", BY_LENGTH, {"inflection": 30, "width": 12}),
    (Selectivity, "logistic", BY_AGE, {"inflection": 1.5, "width": 2}),
    (Selectivity, "range", BY_LENGTH, {"first": 15}),
    (Selectivity, "range", BY_AGE, {"first": 1, "last": 3}),
    (Selectivity, "at_age", BY_AGE, {"values": RISING}),
    (Fishing, "hybrid", "fishing", {}),
    (Fishing, "exact", "fishing", {}),
    (Fishing, "parameters", "fishing", {}),
    (Prior, "normal", PRIOR, {"mean": 0.2, "sd": 0.1}),
    (Prior, "lognormal", PRIOR, {"median": 0.2, "sd": 0.4}),
    (Prior, "gamma", PRIOR, {"mean": 0.2, "sd": 0.1}),
    (Prior, "beta", PRIOR, {"mean": 0.2, "sd": 0.1}),
    (Prior, "symmetric_beta", PRIOR, {"strength": 2}),
    (Source, "catch", "data.catch", {**CATCH, "damping": 0.1}),
    (Source, "initial_catch", "data.new", {"fleet": "trawl", "year": [2000], "value": [25], "cv": 0.1}),
    (Source, "index", "data.new", {**ROWS, "value": [9, 7, 8], "cv": 0.2, "log_q": -3, "extra_sd": 0.1}),
    (Source, "length_composition", "data.new", {**COUNTS, "bins": [10, 27, 40], **POOLED}),
    (Source, "age_composition", "data.new", {**COUNTS, "bins": [1, 2, 3], "ageing_error": {"sd": 0.6}, **POOLED}),
    (Source, "mean_size_at_age", "data.new", {**SIZES, "value": [[30, 47], [np.nan, 45], [33, 50]]}),
    (Source, "mean_size_at_age", "data.new", {**SIZES, "size": "weight", "value": [[0.4, 1.1]] * 3}),
]
FAMILIES = [Growth, Weight, Maturity, Fecundity, Mortality, Recruitment, Selectivity, Fishing, Prior, Source]
every_example = pytest.mark.parametrize("example", EXAMPLES, ids=lambda each: f"{each[2]}-{each[1]}")

BASE = Model.read({
    "years": [2001, 2005], "ages": [0, 4], "sexes": 2, "spawning_time": 0.1,
    "lengths": {"first": 5, "last": 65, "step": 5},
    "growth": {"kind": "von_bertalanffy", **GROWTH},
    "weight": {"kind": "allometric", "coefficient": 1e-5, "exponent": 3},
    "maturity": {"kind": "logistic", "by": "length", "inflection": 35, "slope": 0.3},
    "mortality": {"kind": "constant", "rate": {"value": 0.3, "lower": 0.01, "upper": 1, "phase": 1}},
    "recruitment": {"kind": "beverton_holt", **CURVE},
    "fleets": {"trawl": {"initial_f": {"value": 0.05, "phase": 1}}},
    "surveys": {"survey": {}},
    "data": {
        "catch": {"kind": "catch", **CATCH},
        "index": {"kind": "index", **ROWS, "fleet": "survey", "value": [9, 7, 8], "cv": 0.2, "log_q": -5},
        "lengths": {"kind": "length_composition", **COUNTS, "bins": [10, 30, 45]},
    },
})  # fmt: skip


def model_with(example, by_sex=False, in_blocks=False):
    """With every parameter of the part estimated, and varied as far as its declaration allows."""
    family, kind, where, settings = example
    settings = {"kind": kind, **copy.deepcopy(settings)}
    for key, field in family.kinds[kind].model_fields.items():
        for declared in (item for item in field.metadata if isinstance(item, Declaration)):
            value = np.array(settings[key], dtype=float)
            settings[key] = {"value": value, "phase": 1}
            if in_blocks and declared.varies:
                settings[key]["blocks"] = [{"years": [2003, 2004], "value": 1.02 * value, "phase": 1}]
            if by_sex and declared.varies and declared.by_sex:
                settings[key]["male"] = {**settings[key], "value": 0.97 * value}
    return BASE.with_settings({where: settings})


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_every_kind_has_an_example(family):
    built_in = {kind for kind, part in family.kinds.items() if part.__module__.startswith("simest.")}
    assert built_in == {kind for its_family, kind, *_ in EXAMPLES if its_family is family}


@pytest.mark.parametrize("family, kind", dict.fromkeys(example[:2] for example in EXAMPLES))
def test_the_manual_names_every_kind_and_key(family, kind):
    manual = (Path(__file__).parents[1] / "docs" / "models.md").read_text("utf-8")
    assert not [word for word in (kind, *family.kinds[kind].model_fields) if f"`{word}" not in manual]


def assert_gradient_is_right(model):
    objective = Objective(model)
    x = objective.table.start[objective.table.estimated]
    value, gradient = objective(x)
    assert value == pytest.approx(objective.compute({"estimates": x, **objective.inputs(model.observed)})["objective"])
    for name, slope, step in zip(objective.table.estimated_names, gradient * x, np.diag(1e-6 * x), strict=True):
        change = objective(x + step)[0] - objective(x - step)[0]
        assert slope == pytest.approx(change / 2e-6, rel=1e-6, abs=1e-8 * abs(value)), name


@every_example
def test_gradient(example):
    variants = (model_with(example, by_sex, in_blocks) for by_sex in (False, True) for in_blocks in (False, True))
    for model in {tuple(find_parameters(model)): model for model in variants}.values():
        assert_gradient_is_right(model)


def test_lengths_follow_growth_and_selectivity_by_sex_and_block():
    """Against the age-length key written out, for the sample at 0.7 of the last year."""
    changes = {
        "ages": [1, 4],
        "growth.k": {"value": 0.2, "male": 0.5, "blocks": [{"years": [2005, 2005], "value": 0.3}]},
        "growth.old_cv": 0.15,
        BY_LENGTH: {"kind": "logistic", "width": 12, "inflection": {"value": 20}},
        f"{BY_LENGTH}.inflection.blocks": [{"years": [2003, 2005], "value": 30}],
        "data.ages": {"kind": "age_composition", **ROWS, "fleet": "survey", "sexes": "both", "bins": [1, 2, 3, 4]}
        | {"value": np.ones((3, 8)), "sample_size": 9},
    }
    objective = Objective(BASE.with_settings(changes))
    outputs = objective.outputs(objective.table.start[objective.table.estimated])
    numbers, lengths = outputs["ages.value"][-1].reshape(2, 4, 1), np.arange(7.5, 70, 5)
    mean = 50 - 30 * np.exp(-np.array([[0.3], [0.5]]) * (np.arange(4) + 0.7))[..., None]
    key = np.diff(stats.norm.cdf([-np.inf, *range(10, 70, 5), np.inf], mean, 0.15 * mean))
    fish = np.add.reduceat((numbers * key).sum(1) / (1 + 19 ** ((30 - lengths) / 12)), [0, 5, 8], axis=1)
    np.testing.assert_allclose(outputs["lengths.value"][-1], fish.ravel() / fish.sum(), rtol=1e-10)


def test_gradient_where_fish_start_at_length_zero():
    changes = {"growth.young_age": 0, "growth.young_length": 0, "growth.k.phase": 1, "spawning_time": 0}
    assert_gradient_is_right(BASE.with_settings(changes))


@every_example
def test_round_trip(example):
    model = model_with(example, by_sex=True, in_blocks=True)
    again = Model.read(model.as_dict())
    np.testing.assert_equal(again.as_dict(), model.as_dict())
    assert find_parameters(again) == find_parameters(model)


@pytest.mark.parametrize(
    "settings, log_density",
    [
        ({"kind": "normal", "mean": 3e4, "sd": 1e4}, stats.norm(3e4, 1e4).logpdf),
        ({"kind": "lognormal", "median": 3e4, "sd": 0.4}, lambda x: stats.norm(np.log(3e4), 0.4).logpdf(np.log(x))),
        ({"kind": "gamma", "mean": 3e4, "sd": 1e4}, stats.gamma(9, scale=1e4 / 3).logpdf),
        ({"kind": "beta", "mean": 5e4, "sd": 2e4}, stats.beta(2, 3, 1e4, 1e5).logpdf),
        ({"kind": "symmetric_beta", "strength": 2}, stats.beta(3, 3, 1e4, 1e5).logpdf),
    ],
)
def test_a_prior_is_its_density_up_to_a_constant(settings, log_density):
    x = np.linspace(2e4, 1e5, 9)  # wide bounds make the beta priors' margin negligible
    np.testing.assert_allclose(
        np.diff(Prior.read(settings).penalty(x, 1e4, 1.1e5)), -np.diff(log_density(x)), atol=1e-7
    )


def test_bias_ramp_matches_the_worked_case(reference):
    case = json.loads((reference / "standards" / "expected.json").read_text())["bias_ramp"][0]
    given, years = case["inputs"], np.array(case["inputs"]["years"])
    keys = "last_year_no", "first_year_full", "last_year_full", "first_recent_year_no"
    ramp = BiasRamp(years=[given[f"{key}_adjustment"] for key in keys], maximum=given["max_adjustment"])
    np.testing.assert_allclose(ramp.at(years), case["expected"]["adjustment"], atol=1e-9)

    settings = {**CURVE, "sigma": given["sigma_r"], "bias_ramp": ramp, "deviations": {"years": [1960, 2020]}}
    part = Recruitment.read({"kind": "beverton_holt", **settings})
    bound = bind(part, {name: np.array(each.value) for name, each in find_parameters(part).items()}, None)
    np.testing.assert_allclose(np.exp(bound.log_multipliers(years)), case["expected"]["recruitment_multiplier"], 1e-9)
