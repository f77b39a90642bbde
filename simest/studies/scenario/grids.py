"""A `grid` in a scenario: one entry that stands for every combination of some of its settings."""

import copy
import itertools
import math
from collections.abc import Mapping
from typing import Any

from simest.formats.outputs import plain
from simest.parameters.settings import SettingError, Settings, merge

_LARGEST_GRID = 1000


def expanded(table: Mapping[str, Any], entry_class: type[Settings]) -> dict[str, Any]:
    """The entries of a table such as `operating_models`, with each grid replaced by its combinations."""
    entries: dict[str, Any] = {}
    for name, entry in table.items():
        if isinstance(entry, Mapping) and "grid" in entry:
            entries |= _combinations(name, entry, entry_class)
        else:
            entries[name] = entry
    return entries


def _combinations(name: str, entry: Mapping[str, Any], entry_class: type[Settings]) -> dict[str, Any]:
    """Each is named after its values. Where the entry has a weight, they share it."""
    with SettingError.beneath(f"{name}.grid"):
        _check_grid(entry)
    grid, shared = entry["grid"], {key: value for key, value in entry.items() if key != "grid"}
    count, entries = math.prod(map(len, grid.values())), {}
    for values in itertools.product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        each = {key: copy.deepcopy(value) if isinstance(value, dict) else value for key, value in shared.items()}
        for key, value in chosen.items():
            _put(each, key, value, entry_class)
        if "weight" in entry_class.model_fields and isinstance(weight := each.get("weight", 1), int | float):
            each["weight"] = weight / count
        label = ", ".join(f"{key}={plain(value)}" for key, value in chosen.items())
        entries[f"{name}[{label}]"] = each
    return entries


def _check_grid(entry: Mapping[str, Any]) -> None:
    grid, tune = entry["grid"], entry.get("tune")
    if not (isinstance(grid, Mapping) and all(isinstance(values, list) and values for values in grid.values())):
        raise SettingError('expected a list of values for each key, as { "mortality.rate" = [0.1, 0.2] }')
    if isinstance(tune, Mapping) and str(tune.get("setting")) in grid:
        raise SettingError(f"'{tune['setting']}' is tuned, so it cannot be in the grid")
    if math.prod(map(len, grid.values())) > _LARGEST_GRID:
        raise SettingError(f"has more than {_LARGEST_GRID} combinations")


def _put(entry: dict[str, Any], key: str, value: Any, entry_class: type[Settings]) -> None:
    """A key that the entry itself does not have is a setting of its model."""
    first, _, rest = key.partition(".")
    if "set" in entry_class.model_fields and first not in entry_class.model_fields:
        entry["set"] = {**entry.get("set", {}), key: value}
    elif first == "changes":  # a parameter's name has full stops of its own
        parameter, _, setting = rest.rpartition(".")
        merge(entry.setdefault("changes", {}).setdefault(parameter, {}), {setting: value})
    else:
        merge(entry, {key: value})
