"""What a study's folder says about its models and settings, for a report to be made from."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from simest.estimation.fitting import named
from simest.formats.outputs import plain
from simest.formats.provenance import fingerprint, resolved, versions
from simest.model.future import has_stated_future
from simest.model.model import Model
from simest.parameters.table import find_parameters
from simest.population.history import QUANTITIES
from simest.studies.design import Design
from simest.studies.records import POOLED
from simest.studies.replicates.operating import ConditionedOperatingModel
from simest.studies.scenario.groups import REFERENCE, group_names, pool_name
from simest.studies.summaries.factors import Factors

_DECIDING = ("kind", "seed", "years", "start", "starts", "operating_models", "procedures", "estimation_models")
_LABELS = ("name", "label", "description", "notes", "units", "model")


def describe(model: Model) -> dict[str, Any]:
    """The name, notes, units and dimensions of a model, which a report needs for its labels."""
    return {
        "name": model.name,
        "description": model.description,
        "notes": model.all_notes,
        "units": model.units.as_dict(),
        "years": model.years,
        "ages": model.ages,
        "dynamics": model.dynamics,
        "has_deviations": any(each.phase for each in model.recruitment.series) or bool(model.state_space),
    }


def estimation_notes(design: Design, operating: str) -> list[str]:
    """The notes of the estimation models that an operating model meets, each once, apart from those it shares."""
    found: dict[str, str] = {}
    for (name, candidate), model in design.estimation.items():
        if name == operating and model:
            for note in model.notes:
                found.setdefault(note, f"In the model of '{candidate}': {note}")
    return [text for note, text in found.items() if note not in design.operating[operating].notes]


def describe_design(
    design: Design, conditioned: Mapping[str, ConditionedOperatingModel], tunings: Mapping[str, Any]
) -> dict[str, Any]:
    """The part of `summary.json` that does not depend on the replicates."""
    scenario, weights = design.scenario, design.scenario.weights
    reference = POOLED if POOLED in scenario.pools else next(iter(design.operating))
    return {
        "operating_models": {
            name: {
                **describe(model),
                "notes": [*model.all_notes, *conditioned[name].cautions, *estimation_notes(design, name)],
                "group": scenario.operating_models[name].group,
                "weight": weights[name],
                "reference_points_move": design.closed and _reference_points_move(design, name),
            }
            for name, model in design.operating.items()
        },
        "cautions": cautions(design, conditioned),
        "msy_proxies": _msy_proxies(design) if design.closed else [],
        "pooled": POOLED in scenario.pools,
        "pools": scenario.pools,
        "factors": factors(design),
        "procedures": list(design.candidates),
        "metrics": {name: plain(metric.as_dict()) for name, metric in scenario.all_metrics.items()},
        "tunings": {name: found for name, found in tunings.items() if "setting" in found},
        "searches": {
            name: {**found, "operating_model": found["operating_model"] or reference}
            for name, found in tunings.items()
            if "settings" in found
        },
        "aic": design.contests,
        "provenance": {
            "versions": versions(),
            "seed": scenario.seed,
            "input_hash": fingerprint(sorted(known[0] for known in design.fingerprints.values())),
            **_inputs(design),
        },
    }


def factors(design: Design) -> Factors:
    """The levels of the operating models and candidates. The group counts as a factor where any is named."""
    models = design.scenario.operating_models
    groups = {name: each.group for name, each in models.items()}
    groups |= {pool_name(group): group for group in group_names(models)}
    of_models = _by_factor({name: each.factors for name, each in models.items()})
    return {
        "operating_model": of_models if group_names(models) == [REFERENCE] else {**of_models, "group": groups},
        "procedure": _by_factor({name: each.factors for name, each in design.candidates.items()}),
    }


def _by_factor(entries: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    by_factor: dict[str, dict[str, Any]] = {}
    for name, levels in entries.items():
        for factor, level in levels.items():
            by_factor.setdefault(factor, {})[name] = level
    return by_factor


def changed_settings(info: Mapping[str, Any], design: Design) -> Iterator[str]:
    """Each setting that has one value in a stored study's `summary.json` and another in a design, in words."""
    stored, now = info.get("provenance", {}), plain(_inputs(design))
    deciding = {key: now["settings"].get(key) for key in _DECIDING}
    yield from _changes(stored.get("settings"), deciding, [])
    for name, model in now["operating_models"].items():
        yield from _changes(stored.get("operating_models", {}).get(name), model, [])


def history(conditioned: Mapping[str, ConditionedOperatingModel]) -> pd.DataFrame:
    """Each operating model's fit to its own data."""
    rows = [
        (name, year, quantity, value)
        for name, each in conditioned.items()
        for quantity, series in zip(QUANTITIES, each.quantities, strict=True)
        for year, value in zip(each.model.calendar_years, series, strict=True)
    ]
    return pd.DataFrame(rows, columns=["operating_model", "year", "quantity", "value"])


def cautions(design: Design, conditioned: Mapping[str, ConditionedOperatingModel]) -> list[str]:
    """What could make a study's results mean less than they seem to, in sentences."""
    doubts = [
        f"The operating model {name} is in doubt: {doubt}."
        for name, each in conditioned.items()
        for doubt in each.doubts
    ]
    return list(dict.fromkeys([*doubts, *_inheritance(design), *design.removals]))


def _inheritance(design: Design) -> Iterator[str]:
    inherited = {cell: keys for cell in design.estimation if (keys := design.inherited(cell))}
    if inherited:
        who = named(list(dict.fromkeys(candidate for _, candidate in inherited)))
        what = named(list(dict.fromkeys(key for keys in inherited.values() for key in keys)))
        yield (
            f"The model that is fitted in {who} is given the operating model's {what}, so the study does not test "
            "getting that wrong. `inherit = false` withholds it."
        )


def _msy_proxies(design: Design) -> list[str]:
    models = [*design.operating.values(), *filter(None, design.estimation.values())]
    return list(dict.fromkeys(str(each.benchmarks.targets["msy"]) for each in models if each.benchmarks.has_proxy))


def _reference_points_move(design: Design, name: str) -> bool:
    """Whether an operating model's true reference points can differ between the years of a closed loop."""
    settings, model = design.scenario.operating_models[name], design.operating[name]
    has_future = any(has_stated_future(each, model) for each in find_parameters(model).values())
    follows = settings.reference_points.kind != "fixed" and not settings.reference_points.dynamic_b0
    return follows and bool(
        settings.lasting_changes or settings.draw_deviations or settings.resample_weights or has_future
    )


def _inputs(design: Design) -> dict[str, Any]:
    models = {name: resolved(model) for name, model in design.operating.items()}
    return {"settings": _with_models_named(design.scenario.as_dict()), "operating_models": models}


def _changes(stored: Any, now: Any, keys: list[str]) -> Iterator[str]:
    """The differences between stored and present settings, in words. Long values are named but not quoted."""
    if isinstance(stored, dict) and isinstance(now, dict):
        for key in (key for key in now if key in stored and key not in _LABELS):
            yield from _changes(stored[key], now[key], [*keys, key])
    elif stored != now and keys:
        is_short = not any(isinstance(each, dict | list) for each in (stored, now))
        how = f"is {json.dumps(stored)} there and {json.dumps(now)} here" if is_short else "differs"
        yield f"`{'.'.join(keys)}` {how}"


def _with_models_named(settings: Any, key: str = "") -> Any:
    """The settings, with each model that was given as an object replaced by its name."""
    if not isinstance(settings, dict):
        return settings
    if key == "model" and "mortality" in settings:
        return settings["name"]
    return {each: _with_models_named(value, each) for each, value in settings.items()}
