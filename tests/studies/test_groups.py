"""Reference and robustness sets, weights by grid level, and the columns of a grid's factors."""

import numpy as np
import pytest

import simest
from simest.studies.design import read_design
from simest.studies.unfinished import PartialResult

FIXED = {"p": {"rule": {"kind": "constant_catch", "catch": 2000}}}
STEEPNESS = {"key": "recruitment.steepness", "values": [0.5, 0.7, 0.9], "labels": ["low", "mid", "high"]}


def scenario(model, procedures=FIXED, **models):
    models = {name: {"model": model, "estimate": False, **each} for name, each in models.items()}
    return {"kind": "closed_loop", "years": 3, "replicates": 3, "operating_models": models, "procedures": procedures}


def depletion(result):
    return result.summary.query("metric == 'mean_depletion'").set_index("operating_model")["value"]


@pytest.fixture(scope="module")
def settings(groundfish):
    harsh = {"group": "robustness", "set": {"mortality.rate": 0.07}}
    return scenario(groundfish, base={"grid": {"h": {**STEEPNESS, "weights": [1, 3, 0]}}}, harsh=harsh)


@pytest.fixture(scope="module")
def study(settings, tmp_path_factory):
    return simest.run(settings, tmp_path_factory.mktemp("groups"), jobs=1, report=False)


def test_each_group_is_pooled_alone_by_the_weights_of_its_levels(study):
    value = depletion(study)
    assert value["pooled"] == pytest.approx(0.25 * value["base[h=low]"] + 0.75 * value["base[h=mid]"])
    assert value["pooled:robustness"] == pytest.approx(value["harsh"])
    assert value["base[h=high]"] > value["base[h=mid]"]


def test_factors_and_groups_are_columns(study):
    rows = study.summary.drop_duplicates("operating_model").fillna({"h": ""})
    assert rows["h"].tolist() == ["low", "mid", "high", "", "", ""]
    assert rows["group"].tolist() == ["reference"] * 3 + ["robustness", "reference", "robustness"]
    assert {"h", "group"} < set(study.differences)


def test_an_unfinished_study_has_the_same_pools_and_columns(study):
    partial = PartialResult(study.folder)
    assert list(partial.summary) == list(study.summary)
    np.testing.assert_allclose(depletion(partial), depletion(study))


def test_groups_weights_and_labels_do_not_tell_studies_apart(groundfish):
    plain = read_design(scenario(groundfish, a={}, b={}))
    grouped = read_design(scenario(groundfish, a={"weight": 2, "factors": {"h": 1}}, b={"group": "other"}))
    assert plain.fingerprints == grouped.fingerprints
    assert not plain.scenario.pools


@pytest.mark.slow
def test_a_level_can_set_several_keys_and_a_shared_name_says_whose_it_is(groundfish):
    levels = {"usual": {}, "slow": {"growth": {"k": {"value": 0.1}}, "recruitment_error.sigma": 0.2}}
    procedures = {"p": {**FIXED["p"], "grid": {"x": {"key": "rule.catch", "values": [10, 20]}}}}
    settings = scenario(groundfish, procedures, base={"grid": {"x": {"levels": levels}}})
    design = read_design(settings)
    assert design.operating["base[x=slow]"].growth.k.value == 0.1
    assert design.scenario.operating_models["base[x=slow]"].recruitment_error.sigma == 0.2
    catches = simest.run(settings, n=1, jobs=1).summary.query("metric == 'mean_catch'")
    np.testing.assert_allclose(catches["value"], catches["procedure.x"])
    assert set(catches["operating_model.x"].dropna()) == {"usual", "slow"}


@pytest.mark.parametrize(("group", "model"), [(None, "base"), ("robustness", "harsh")])
@pytest.mark.slow
def test_tuning_uses_one_group(groundfish, group, model):
    calm = {"process_error": False}
    harsh = {**calm, "group": "robustness", "changes": {"mortality.rate": {"kind": "step", "factor": 1.3}}}
    target = 0.93 * depletion(simest.run(scenario(groundfish, base=calm), n=1, jobs=1))["base"]
    tune = {"setting": "rule.catch", "between": [0, 9000], "metric": "mean_depletion", "target": target, "group": group}
    procedures = {"p": {**FIXED["p"], "tune": {**tune, "replicates": 1, "trials": 5}}}
    result = simest.run(scenario(groundfish, procedures, base=calm, harsh=harsh), n=1, jobs=1)
    assert depletion(result)[model] == pytest.approx(target, rel=1e-3)
    assert result.info["tunings"]["p"]["operating_model"] == (group and "pooled:robustness")


@pytest.mark.parametrize(
    ("base", "tune", "message"),
    [
        ({"weight": 0}, {}, "every model of the reference set has a weight of 0"),
        ({"weight": -1}, {}, "base.weight: input should be greater than or equal to 0"),
        ({"grid": {"h": {**STEEPNESS, "weights": [1, 2]}}}, {}, "grid.h.weights: has 2 entries, but there are 3"),
        ({"grid": {"h": {**STEEPNESS, "weights": [0, 0, 0]}}}, {}, "grid.h.weights: cannot all be 0"),
        ({"grid": {"h": {**STEEPNESS, "labels": ["a", "a", "b"]}}}, {}, "has h=a twice"),
        ({"grid": {"h": {**STEEPNESS, "wieghts": [1]}}}, {}, "did you mean 'weights'"),
        ({"grid": {"h": STEEPNESS, "again": STEEPNESS}}, {}, "is set by both 'h' and 'again'"),
        ({"grid": {"=h": STEEPNESS}}, {}, "must start with a letter"),
        ({}, {"group": "referense"}, "tune.group: no operating model is in 'referense'; did you mean 'reference'"),
        ({"group": "other"}, {"trials": 3}, "tune.group: no operating model is in 'reference'"),
        ({}, {"group": "reference", "operating_model": "base"}, "not both"),
    ],
)
def test_nonsense_is_refused(base, tune, message):
    tuning = {"setting": "rule.catch", "between": [0, 1], "metric": "risk_1", "target": 0.1, **tune}
    procedures = {"p": {**FIXED["p"], "tune": tuning}} if tune else FIXED
    with pytest.raises(simest.InputError, match=message):
        read_design(scenario("groundfish", procedures, base=base))
