"""SS3 itself against public assessments that simest has changed and written back."""

import json
from pathlib import Path

import pytest
from real_ss3 import needs_ss3, objective_in_ss3

import simest
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.parameters.table import find_parameters

ASSESSMENTS = Path(__file__).resolve().parents[2] / "shared" / "reference" / "assessments"
NAMES = [
    "ai_pcod_2025", "goa_flathead_2022", "gulf_vermilion_snapper_2019", "hake_2025", "ices_bss8", "ices_her2532",
    "ices_her3031", "iotc_swo", "isc_sma", "opakapaka_2024", "pr_yellowtail_snapper_2025",
]  # fmt: skip

pytestmark = [needs_ss3, pytest.mark.skipif(not ASSESSMENTS.is_dir(), reason="../shared/reference is absent")]


def changes(model):
    """A value, a phase, two priors, a lambda, a variance adjustment, an index with its sds, and a catch."""
    parameters, log_r0, sigma = find_parameters(model), model.recruitment.log_r0.value, model.recruitment.sigma.value
    mortality = next(key for key in parameters if key.startswith("mortality"))
    selectivity = next(key for key, each in parameters.items() if "selectivity" in key and each.phase)
    settings = {
        f"{mortality}.factor": 1.05,
        f"{selectivity}.phase": 0,
        "recruitment.log_r0.prior": {"kind": "normal", "mean": log_r0 + 0.5, "sd": 0.4},
        "recruitment.sigma": {"phase": 1, "prior": {"kind": "gamma", "mean": 1.2 * sigma, "sd": 0.2}, "lower": 0.01},
    }
    for name, source in model.data.items():
        if isinstance(source, Composition):
            settings[f"data.{name}.sample_size_factor"] = 0.6 * source.sample_size_factor
        if isinstance(source, Index):
            value = source.value * (1 + 0.1 * (source.year % 2))
            settings[f"data.{name}"] = {"weight": 0.5 * source.weight, "value": value, "sd": source.sd + 0.05}
    name, catch = max(model.catch_sources.items(), key=lambda item: item[1].value.sum())
    return settings | {f"data.{name}.value": 0.95 * catch.value}


@pytest.mark.parametrize("name", NAMES)
def test_ss3_gives_the_objective_of_the_changed_model(name, tmp_path):
    folder = ASSESSMENTS / name
    model = simest.read_model(folder, folder / "expected" / "ss3.par")
    changed = model.with_settings(changes(model))
    ours = simest.fit(changed, estimate=False, hessian=False).objective
    assert abs(ours - json.loads((folder / "expected" / "values.json").read_text())["objective"]) > 1
    simest.convert(changed, tmp_path, to="ss3")
    assert objective_in_ss3(tmp_path) == pytest.approx(ours, abs=1e-3, rel=0)
