"""A scenario is checked whole before anything runs, and its errors name the file and the key."""

import re
import tomllib

import pytest

import simest
from simest.formats.loading import shipped_scenarios
from simest.studies.design import read_design

GOOD = """
kind = "closed_loop"
years = 5
[operating_models.base]
model = "groundfish"
[procedures.p]
rule = { kind = "constant_catch", catch = 100 }
"""
MODEL, RULE = 'model = "groundfish"', 'rule = { kind = "constant_catch", catch = 100 }'
ASSESSED = 'assessment = { kind = "model", %s }\nrule = { kind = "ramp" }'
PERFECT = 'assessment = { kind = "perfect" }\nrule = { %s }'
TUNE = 'tune = { setting = "%s", between = [1, 4], metric = "risk_1", target = 0.1 }'


def under(line, added):
    return line, f"{line}\n{added}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("years = 5", "yeers = 5", "yeers: unknown key; did you mean 'years'?"),
        ("years = 5", "", "years: missing"),
        (*under(RULE, (TUNE % "rule.catch").replace("0.1", "10")), "tune.target: is for a chance, from 0 to 1"),
        ("years = 5", "years = ", "not valid TOML"),
        ("years = 5", "years = 5\nformat_version = 2", "upgrade simest"),
        ("years = 5", 'years = 5\nprecision = { metric = "risk3", mc_se = 0.01 }', "did you mean 'risk_3'?"),
        ("years = 5", 'years = 5\nplugins = ["absent.py"]', "absent.py: cannot be read"),
        (
            "years = 5",
            'years = 5\nmetrics.m = { kind = "closures", years = [1990, 2003] }',
            "metrics.m.years: must lie",
        ),
        ('"closed_loop"', '"cross_test"', "estimation_models: missing"),
        ('"groundfish"', '"groundfsh"', "did you mean 'groundfish'?"),
        ('"groundfish"', "3", "operating_models.base.model: expected the name"),
        (*under(MODEL, 'set = { "recruitment.steepnes" = 0.5 }'), "set.recruitment.steepnes: unknown key"),
        (*under(MODEL, 'set = { "recruitment.steepness" = 5 }'), "outside its bounds"),
        (*under(MODEL, 'changes = { "growth.kk" = { kind = "step", factor = 2 } }'), "did you mean 'growth.k'?"),
        (*under(MODEL, "sampling = { trawl = { every = 2 } }"), "sampling.trawl: unknown data source"),
        (*under(MODEL, "sampling = { trawl_ages = { creep = 0.1 } }"), "creep: does not apply"),
        (*under(MODEL, "sampling = { trawl_ages = { years = [1990] } }"), "1990 is not among the simulated years"),
        (
            *under(MODEL, "sampling = { trawl_ages = { ageing_error = { sd = [1, 2] } } }"),
            "each of the model's 41 ages",
        ),
        (*under(MODEL, 'grid = { "mortality.rate" = 0.1 }'), "grid: expected a list"),
        (*under(MODEL, 'grid."mortality.rate" = [0.1, 0.2, 0.1]'), "base.grid: has mortality.rate=0.1 twice"),
        (*under(MODEL, 'set = 3\ngrid."mortality.rate" = [0.1]'), "beneath `set`, which is not a table"),
        (*under(MODEL, 'changes = 3\ngrid."changes.growth.k.sd" = [0.1]'), "beneath `changes`, which is not a table"),
        (*under(MODEL, "keep_catch = true"), "are for cross-tests"),
        (*under(MODEL, 'recruitment_error = { kind = "resampled", years = [1900, 1910] }'), "too few"),
        (*under(MODEL, 'changes."growth.k" = { kind = "step", factor = 2, year = 2050 }'), "k.year: 2050 is not among"),
        (*under(MODEL, 'changes."growth.k" = { kind = "trend", factor = 2, years = [1, 3] }'), "years: 1 is not among"),
        (*under(MODEL, "sampling.trawl_ages.years = [2050]"), "operating_models.base.sampling.trawl_ages.years"),
        (*under(RULE, "sampling.trawl_ages.ageing_error.sd = [1, 2]"), "procedures.p.sampling.trawl_ages.ageing_error"),
        (*under("years = 5", "limit = 20"), "limit: input should be less than or equal to 1"),
        (*under("years = 5", 'metrics.m = { kind = "risk", limit = 20 }'), "metrics.m.limit: is a fraction"),
        (*under("years = 5", 'metrics.risk_1 = { kind = "closures" }'), "a standard metric has this name"),
        (*under("years = 5", 'precision = { metric = "risk_1", quantity = "f", mc_se = 1 }'), "is for cross-tests"),
        (RULE, PERFECT % 'kind = "ramp", limit = 10, threshold = 40', "rule.limit: is a fraction"),
        (RULE, PERFECT % 'kind = "ices", trigger = 80, relative_to = "msy"', "rule.trigger: is a fraction"),
        (RULE, PERFECT % 'kind = "constant_f", f = "spr0.4"', "a percentage like 'spr45'"),
        (RULE, PERFECT % 'kind = "index_target", index = "trawl_index", target_years = [1, 9]', "no observation"),
        (*under(RULE, "implementation.alternate = true"), "needs `banking` or `borrowing`"),
        (*under(RULE, "management_lag = 5"), "no advice would take effect"),
        (*under(RULE, TUNE % "assessment.every"), "procedures.p.tune: cannot be tuned to"),
        (*under(RULE, TUNE % "rule.catch" + '\ngrid."rule.catch" = [1, 2]'), "cannot be in the grid"),
        ("constant_catch", "constant_cach", "did you mean 'constant_catch'?"),
        ("catch = 100", "catch = -1", "procedures.p.rule.catch: input should be greater"),
        (RULE, 'rule = { kind = "ramp" }', "assessment: the rule 'ramp' needs one"),
        (
            RULE,
            'assessment = { kind = "perfect" }\nrule = { kind = "ramp", f = "spr" }',
            "rule.f: expected a value of F",
        ),
        (RULE, 'rule = { kind = "index_slope", index = "catch" }', "there is no index 'catch'"),
        (RULE, 'rule = { kind = "index_slope", index = "trawl_index" }\nsampling.trawl_index.years = []', "has ended"),
        (RULE, ASSESSED % 'model = "red_snapper"', "the operating model has no data source 'handline_catch'"),
        (RULE, ASSESSED % 'set = { "data.trawl.weight" = 2 }', "assessment.set.data.trawl.weight: there is no 'trawl'"),
        (RULE, ASSESSED % 'model = ""', "assessment.model: expected the name"),
        (RULE, ASSESSED % "model = false", "assessment.model: expected the name"),
        (*under(MODEL, "parameters = 3"), "base.parameters: expected the path"),
        (RULE, ASSESSED % "data_lag = 40", "data_lag: reaches back"),
        (*under(RULE, "implementation.allocation = { fishery = 0.5 }"), "add up to 0.5"),
        (*under(RULE, "implementation.allocation = { fishery = 0.5, trawl = 0.5 }"), "allocation.trawl: lands no fish"),
        (*under(RULE, 'on_failure = "fallback"'), "fallback"),
        (*under(RULE, 'tune = { setting = "rule.cach", between = [0, 1], metric = "risk_1", target = 0.1 }'), "cach"),
    ],
)
def test_a_mistake_is_reported_before_anything_is_written(tmp_path, old, new, message):
    path = tmp_path / "scenario.toml"
    path.write_text(GOOD.replace(old, new))
    with pytest.raises(simest.InputError) as raised:
        simest.run(path, tmp_path / "out", jobs=1)
    assert message in str(raised.value)
    assert str(tmp_path) in str(raised.value)
    assert not (tmp_path / "out").exists()
    with pytest.raises(simest.InputError, match=re.escape(message)):
        simest.check(path)


def test_the_quantity_of_a_precision_goal_must_exist():
    models = {"operating_models": {"a": {"model": "groundfish"}}, "estimation_models": {"b": {}}}
    goal = {"metric": "bias", "quantity": "sbb", "mc_se": 1}
    with pytest.raises(simest.InputError, match="did you mean 'ssb'"):
        simest.run({"kind": "cross_test", **models, "precision": goal})


def test_recruitment_error_is_lognormal_unless_it_says_otherwise():
    settings = tomllib.loads(GOOD.replace(*under(MODEL, 'grid."recruitment_error.sigma" = [0, 0.5]')))
    recruits = simest.run(settings, n=2, jobs=1).results.query("quantity == 'recruitment' and year == 2002")
    assert recruits.groupby("operating_model")["truth"].nunique().tolist() == [2, 1]


def test_a_grid_tells_the_weight_of_a_fish_from_that_of_a_model():
    grid = 'grid = { "weight.exponent" = [3, 3.1], weight = [4] }'
    design = read_design(tomllib.loads(GOOD.replace(*under(MODEL, grid))))
    assert [model.weight.exponent.value for model in design.operating.values()] == [3, 3.1]
    assert [settings.weight for settings in design.scenario.operating_models.values()] == [2, 2]


def test_a_grid_keeps_the_other_settings_of_a_part_that_is_given_as_an_object():
    settings = tomllib.loads(GOOD)
    capped = simest.Implementation(cap=50)
    settings["procedures"]["p"] |= {"implementation": capped, "grid": {"implementation.bias": [1, 2]}}
    implementations = [each.implementation for each in read_design(settings).candidates.values()]
    assert [(each.cap, each.bias) for each in implementations] == [(50, 1), (50, 2)]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "forty_ten")) for name in shipped_scenarios()]
)
def test_every_shipped_scenario_runs(name):
    result = simest.run(name, n=1, jobs=1)
    assert (result.info["failed_fits"], result.info["failed_replicates"]) == (0, 0)
    text = shipped_scenarios()[name].read_text(encoding="utf-8")
    assert (result.info["fits"] > 0) == ('"model"' in text or "estimation_models" in text)
    assert len(result.summary)


def test_paths_are_relative_to_the_scenario(tmp_path):
    simest.init("groundfish", tmp_path / "my stock")
    (tmp_path / "scenario.toml").write_text(GOOD.replace('"groundfish"', '"my stock/model.toml"'))
    assert simest.check(tmp_path / "scenario.toml").passed


def test_plugins_in_python_may_be_a_tuple(tmp_path):
    with pytest.raises(simest.InputError, match=r"absent\.py: cannot be read"):
        simest.check({**tomllib.loads(GOOD), "plugins": (str(tmp_path / "absent.py"),)})


def test_settings_in_python_take_a_format_version_as_a_file_does():
    settings = tomllib.loads(GOOD)
    assert simest.run({**settings, "format_version": 1}, n=1, jobs=1).info["replicates"] == 1
    with pytest.raises(simest.InputError, match="upgrade simest"):
        simest.run({**settings, "format_version": 2})


@pytest.mark.parametrize(("kind", "key"), [("constant_escapement", "escapement"), ("ices", "trigger")])
def test_a_fraction_is_not_taken_for_a_spawning_biomass(loop, kind, key):
    def run(rule):
        return loop({"p": {"assessment": {"kind": "perfect"}, "rule": rule}}, years=1)

    for rule in ({"kind": kind, key: 0.4}, {"kind": "p_star", "rule": {"kind": kind, key: 0.4}}):
        with pytest.raises(
            simest.InputError, match=f"procedures.p.rule{'.rule' * ('rule' in rule)}.{key}: is taken as a spawning"
        ):
            run(rule)
    assert not run({"kind": kind, key: 0.4, "relative_to": "absolute"}).info["failed_replicates"]
