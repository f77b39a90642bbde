"""What a study's folder says about its models and settings, for a report to be made from."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simest.formats.outputs import plain
from simest.formats.provenance import fingerprint, resolved, versions
from simest.model.model import Model
from simest.population.history import QUANTITIES
from simest.studies.design import Design
from simest.studies.replicates.operating import Conditioned


def describe(model: Model) -> dict[str, Any]:
    """The labels that a report needs."""
    return {
        "name": model.name,
        "description": model.description,
        "notes": model.all_notes,
        "units": model.units.as_dict(),
        "years": model.years,
        "ages": model.ages,
        "dynamics": model.dynamics,
        "has_deviations": any(each.phase for each in model.recruitment.series),
    }


def describe_design(design: Design, tunings: Mapping[str, Any]) -> dict[str, Any]:
    """The part of `summary.json` that does not depend on the replicates."""
    scenario, weights = design.scenario, design.scenario.weights
    return {
        "operating_models": {
            name: {**describe(model), "weight": weights[name]} for name, model in design.operating.items()
        },
        "pooled": scenario.is_pooled,
        "procedures": list(design.candidates),
        "metrics": {name: plain(metric.as_dict()) for name, metric in scenario.all_metrics.items()},
        "tunings": tunings,
        "aic": design.contests,
        "provenance": {
            "versions": versions(),
            "seed": scenario.seed,
            "input_hash": fingerprint(sorted(known[0] for known in design.fingerprints.values())),
            "settings": _with_models_named(scenario.as_dict()),
            "operating_models": {name: resolved(model) for name, model in design.operating.items()},
        },
    }


def history(conditioned: Mapping[str, Conditioned]) -> pd.DataFrame:
    """Each operating model's fit to its own data."""
    rows = [
        (name, year, quantity, value)
        for name, each in conditioned.items()
        for quantity, series in zip(QUANTITIES, each.quantities, strict=True)
        for year, value in zip(each.model.all_years, series, strict=True)
    ]
    return pd.DataFrame(rows, columns=["operating_model", "year", "quantity", "value"])


def _with_models_named(settings: Any, key: str = "") -> Any:
    """A model that was given as an object appears by its name."""
    if not isinstance(settings, dict):
        return settings
    if key == "model" and "fleets" in settings:
        return settings["name"]
    return {each: _with_models_named(value, each) for each, value in settings.items()}
