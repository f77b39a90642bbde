"""The manual's examples run, and its tables name every kind and key of a scenario."""

import re
import tomllib
import typing
from pathlib import Path

import pytest

import simest
from simest.observations.ageing import AgeingError
from simest.parameters.parameter import Parameter
from simest.parameters.settings import Settings
from simest.studies.scenario import EstimationModel, OperatingModel, Precision, Scenario, TunedProcedure, Tuning

DOCS = Path(__file__).parents[1] / "docs"
FAMILIES = [simest.Assessment, simest.Change, simest.Implementation, simest.Interim, simest.Metric]
FAMILIES += [simest.RecruitmentError, simest.Rule, simest.Sampling]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_python_example(capsys):
    exec(blocks("fitting.md", "python")[0], {})
    assert "median_relative_error" in capsys.readouterr().out


def test_the_diagnostics_example(capsys):
    exec(blocks("diagnostics.md", "python")[0], {})
    assert "retrospective" in capsys.readouterr().out


def test_the_forecast_example(capsys):
    exec(blocks("forecasts.md", "python")[0], {})
    assert "p_ssb_below_limit" in capsys.readouterr().out


def test_the_examples_of_structure_and_variation_fit_together():
    areas = {f"{gear}.area": "north" for gear in ("fleets.fishery", "surveys.trawl", "surveys.recruits")}
    model = simest.read_model("groundfish").with_settings(tomllib.loads(blocks("structure.md", "toml")[0]) | areas)
    model = model.with_settings(tomllib.loads(blocks("models.md", "toml")[1]))
    assert simest.fit(model, estimate=False, hessian=False).objective < 1e7


def test_every_key_of_a_model_is_in_the_manual():
    def classes(annotation):
        if isinstance(annotation, type) and issubclass(annotation, Settings) and annotation not in seen:
            seen.add(annotation)
            for field in annotation.model_fields.values():
                classes(field.annotation)
        for each in typing.get_args(annotation):
            classes(each)

    seen = set()
    for root in (simest.Model, Parameter, AgeingError):
        classes(root)
    words = set(re.findall(r"\w+", "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))))
    assert {key for each in seen for key in each.model_fields} - words == set()


def test_the_iscam_example(capsys):
    exec(blocks("iscam.md", "python")[0], {})
    assert capsys.readouterr().out == "True\n"


@pytest.mark.parametrize(
    "text",
    blocks("scenarios.md", "toml") + blocks("production.md", "toml"),
    ids=["closed loop", "cross-test", "production"],
)
def test_the_scenario_examples(text):
    result = simest.run(tomllib.loads(text), jobs=1)
    assert result.info["fits"] > 0
    assert (result.info["failed_fits"], result.info["failed_replicates"]) == (0, 0)


def test_every_kind_and_key_of_a_scenario_is_in_the_manual():
    words = set(re.findall(r"\w+", (DOCS / "scenarios.md").read_text(encoding="utf-8")))
    parts = [part for family in FAMILIES for part in family.kinds.values() if part.__module__.startswith("simest.")]
    classes = [Scenario, OperatingModel, EstimationModel, TunedProcedure, Tuning, Precision, *parts]
    assert {part.kind for part in parts} - words == set()
    assert {key for each in classes for key in each.model_fields} - words == set()
