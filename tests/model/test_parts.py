"""One battery over every built-in kind of every part. A new kind fails here until it has an example."""

import copy
import json

import numpy as np
import pytest
from declarations import fields_of
from folders import ROOT
from part_examples import BASE, BY_LENGTH, CURVE, EXAMPLES, FAMILIES, KEPT, RETENTION, RISING, ROWS
from scipy import stats

import simest
from simest.biology.deviations import BiasRamp
from simest.biology.growth import Growth
from simest.biology.recruitment import Recruitment
from simest.biology.transition import Transition
from simest.fishing.retention import DiscardMortality, Retention
from simest.fishing.selectivity import Selectivity
from simest.model.model import Model
from simest.model.objective import Objective
from simest.observations.source import Source
from simest.parameters.parameter import Declaration
from simest.parameters.priors import Prior
from simest.parameters.table import find_parameters

BY_AGE_AND_SIZE = {"dynamics": "age_size", "growth.young_age": 0, "growth.young_length": {"value": 16, "phase": 1}}
WITH_STATES = {  # these need random effects, and are tested with the readers of SAM and SPiCT
    Recruitment: {"ricker_ab", "beverton_holt_ab", "segmented", "random_walk"},
    Selectivity: {"walking_f", "separable_f"},
    Source: {"catch_at_age", "index_at_age", "stock_index", "recaptures", "catch_interval", "biomass_index"},
}
every_example = pytest.mark.parametrize("example", EXAMPLES, ids=lambda each: f"{each[2]}-{each[1]}")


def model_with(example, by_sex=False, in_blocks=False):
    """With every parameter of the part estimated, and varied as far as its declaration allows."""
    family, kind, where, settings = example
    settings = {"kind": kind, **copy.deepcopy(settings)}

    def estimated(value, declared):
        value = np.array(value, dtype=float)
        parameter = {"value": value, "phase": 1}
        if in_blocks and declared.varies:
            parameter["blocks"] = [{"years": [2003, 2004], "value": 1.02 * value, "phase": 1}]
        if by_sex and declared.varies and declared.by_sex:
            parameter["male"] = {**parameter, "value": 0.97 * value}
        return parameter

    for key, field in fields_of(family.choose_class(dict(settings))[0]).items():
        for declared in (item for item in field.metadata if isinstance(item, Declaration)):
            if isinstance(given := settings.get(key), dict):
                settings[key] = {name: estimated(each, declared) for name, each in given.items()}
            elif given is not None:
                settings[key] = estimated(given, declared)
    discards = family in (Retention, DiscardMortality) or kind in ("discards", "mean_body_size")
    needed = {RETENTION: KEPT} if discards else {}
    if getattr(family.kinds[kind], "follows_weight", False) or kind == "delay_difference":
        needed = {"weight": {"kind": "at_age", "values": {"value": RISING, "phase": 1}}}
    if kind == "consumption":
        needed = {"predators.seals.mortality": {"value": 0.1, "phase": 1}}
    if kind == "delay_difference":
        needed |= {
            "growth": False,
            "lengths": [],
            "data.lengths": False,
            "maturity.by": "age",
            "maturity.inflection": 2,
        }
    if family is Transition:
        needed = {**BY_AGE_AND_SIZE, "platoons": {"shares": [1, 2, 1], "sd_ratio": {"value": 0.8, "phase": 1}}}
    return BASE.with_settings(needed).with_settings({where: settings})


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_every_kind_has_an_example(family):
    built_in = {kind for kind, part in family.kinds.items() if part.__module__.startswith("simest.")}
    assert built_in - {kind for its_family, kind, *_ in EXAMPLES if its_family is family} == WITH_STATES.get(
        family, set()
    )


@pytest.mark.parametrize("family, kind", dict.fromkeys(example[:2] for example in EXAMPLES))
def test_the_manual_names_every_kind_and_key(family, kind):
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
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


@every_example
def test_gradient_where_fish_are_counted_by_size(example):
    """Whatever such a model does not refuse."""
    try:
        model = model_with(example, by_sex=True, in_blocks=True).with_settings(BY_AGE_AND_SIZE)
    except simest.InputError as error:
        assert (example[0] is Growth or example[1] == "delay_difference") and "growth." in str(error)
    else:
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
    numbers, lengths = outputs.predicted["ages"].value[-1].reshape(2, 4, 1), np.arange(7.5, 70, 5)
    mean = 50 - 30 * np.exp(-np.array([[0.3], [0.5]]) * (np.arange(4) + 0.7))[..., None]
    key = np.diff(stats.norm.cdf([-np.inf, *range(10, 70, 5), np.inf], mean, 0.15 * mean))
    fish = np.add.reduceat((numbers * key).sum(1) / (1 + 19 ** ((30 - lengths) / 12)), [0, 5, 8], axis=1)
    np.testing.assert_allclose(outputs.predicted["lengths"].value[-1], fish.ravel() / fish.sum(), rtol=1e-10)


def test_gradient_where_fish_start_at_length_zero():
    changes = {"growth.young_age": 0, "growth.young_length": 0, "growth.k.phase": 1, "spawning_time": 0}
    assert_gradient_is_right(BASE.with_settings(changes))


@every_example
def test_round_trip(example):
    model = model_with(example, by_sex=True, in_blocks=True)
    again = Model.read(model.as_dict())
    np.testing.assert_equal(again.as_dict(), model.as_dict())
    assert find_parameters(again) == find_parameters(model)


@every_example
def test_convert_writes_the_same_model(example, tmp_path):
    model = model_with(example, by_sex=True, in_blocks=True)
    np.testing.assert_equal(simest.read_model(simest.convert(model, tmp_path)).as_dict(), model.as_dict())


@pytest.mark.parametrize(
    "settings, log_density",
    [
        ({"kind": "normal", "mean": 3e4, "sd": 1e4}, stats.norm(3e4, 1e4).logpdf),
        ({"kind": "lognormal", "median": 3e4, "sd": 0.4}, lambda x: stats.norm(np.log(3e4), 0.4).logpdf(np.log(x))),
        ({"kind": "gamma", "mean": 3e4, "sd": 1e4}, stats.gamma(9, scale=1e4 / 3).logpdf),
        ({"kind": "beta", "mean": 5e4, "sd": 2e4}, stats.beta(2, 3, 1e4, 1e5).logpdf),
        ({"kind": "beta_shapes", "alpha": 2, "beta": 3}, stats.beta(2, 3, 1e4, 1e5).logpdf),
        ({"kind": "symmetric_beta", "strength": 2}, stats.beta(3, 3, 1e4, 1e5).logpdf),
    ],
)
def test_a_prior_is_its_density_up_to_a_constant(settings, log_density):
    x = np.linspace(2e4, 1e5, 9)  # wide bounds make the beta priors' margin negligible
    np.testing.assert_allclose(
        np.diff(Prior.read(settings).nll_between(x, 1e4, 1.1e5)), -np.diff(log_density(x)), atol=1e-7
    )


def test_bias_ramp_matches_the_worked_case(reference):
    case = json.loads((reference / "standards" / "expected.json").read_text())["bias_ramp"][0]
    given, years = case["inputs"], np.array(case["inputs"]["years"])
    keys = "last_year_no", "first_year_full", "last_year_full", "first_recent_year_no"
    ramp = BiasRamp(years=[given[f"{key}_adjustment"] for key in keys], maximum=given["max_adjustment"])
    np.testing.assert_allclose(ramp.at(years), case["expected"]["adjustment"], atol=1e-9)

    settings = {**CURVE, "sigma": given["sigma_r"], "bias_ramp": ramp, "deviations": {"years": [1960, 2020]}}
    model = BASE.with_settings({"years": [1960, 2020], "recruitment": {"kind": "beverton_holt", **settings}})
    table = model.parameter_table()
    bound = model.curves(table, table.split(table.start)).recruitment.value
    np.testing.assert_allclose(np.exp(bound.log_multipliers(years)), case["expected"]["recruitment_multiplier"], 1e-9)
