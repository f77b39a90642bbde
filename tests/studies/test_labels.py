"""Labels and descriptions in a scenario, and the audit as `check` prints it."""

import pytest
from mishaps import SMALL

import simest
from simest.studies.design import read_design

QUOTA = {"rule": {"kind": "constant_catch", "catch": 1000}}
LATE = {"kind": "level", "quantity": "catch"}


def scenario(words=None, **more):
    words = words or {}
    tune = {
        "setting": "rule.catch",
        "between": [500, 900],
        "metric": "late",
        "target": 700,
        "replicates": 1,
        "trials": 3,
    }
    return {
        "kind": "closed_loop",
        "years": 2,
        "operating_models": {"base": {"model": SMALL, **words}},
        "procedures": {"quota": {**QUOTA, "tune": tune, **words}},
        "metrics": {"late": {**LATE, **words}},
        **more,
    }


def test_labels_can_be_added_to_a_stored_study(tmp_path):
    words = {"label": "Today's quota", "description": "As in 2020."}
    simest.run(scenario(), tmp_path, 1, jobs=1, report=False)
    chunks = set((tmp_path / "results").iterdir())
    settings = simest.run(scenario(words), tmp_path, 2, jobs=1, report=False).info["provenance"]["settings"]
    assert chunks < set((tmp_path / "results").iterdir())
    assert settings["metric_labels"] == {"late": words}
    assert words.items() <= settings["procedures"]["quota"].items()
    assert words.items() <= settings["operating_models"]["base"].items()


def test_a_standard_metric_takes_a_label_alone():
    labelled = read_design(scenario(metrics={"late": LATE, "risk_1": {"label": "Risk of collapse"}})).scenario
    assert list(labelled.metrics) == ["late"]
    assert labelled.metric_labels["risk_1"].label == "Risk of collapse"
    with pytest.raises(simest.InputError, match=r"metrics.risk1: has a label but no `kind`.*did you mean 'risk_1'"):
        read_design(scenario(metrics={"late": LATE, "risk1": {"label": "Risk"}}))


def test_a_users_metric_keeps_its_own_setting_called_description():
    class Described(simest.Metric, kind="described"):
        description: str

    own = read_design(
        scenario(metrics={"late": {"kind": "described", "description": "mine", "label": "Late"}})
    ).scenario
    assert own.metrics["late"].description == "mine"
    assert own.metric_labels["late"].as_dict() == {"label": "Late"}


def test_check_gives_each_difference_of_the_audit_once():
    fitted = {"assessment": {"kind": "model"}, "rule": {"kind": "constant_f", "f": 0.1}}
    wrong = {**fitted, "assessment": {"kind": "model", "set": {"mortality.rate": 0.33}}}
    checked = simest.check(scenario(procedures={"a": fitted, "b": fitted, "wrong": wrong}))
    lines = checked.lines[checked.lines.index("  for all") :]
    differences = checked.audit.drop_duplicates(["setting", "operating", "estimation"])
    assert len(checked.audit) > len(differences) == sum(line.startswith("    ") for line in lines)
    assert "0.33" in lines[lines.index("  for wrong") + 1]
