"""A `grid` in a scenario: one entry that stands for every combination of some of its settings."""

import copy
import itertools
import math
from collections.abc import Mapping
from typing import Any

from simest.formats.outputs import plain
from simest.parameters.settings import Part, SettingError, Settings, merge

_LARGEST_GRID = 1000
_TABLES = ("set", "changes", "sampling", "recruitment_error", "reference_points")
"""The keys of an operating model that have keys beneath them."""


def expanded(table: Mapping[str, Any], entry_class: type[Settings]) -> dict[str, Any]:
    """The entries of a table such as `operating_models`, with each grid replaced by its combinations."""
    entries: dict[str, Any] = {}
    for name, entry in table.items():
        if isinstance(entry, Mapping) and "grid" in entry:
            with SettingError.beneath(f"{name}.grid"):
                _check_grid(entry)
                entries |= _combinations(name, entry, entry_class)
        else:
            entries[name] = entry
    return entries


def _combinations(name: str, entry: Mapping[str, Any], entry_class: type[Settings]) -> dict[str, Any]:
    """The entries that a grid stands for, each named after its values. They share any weight of the entry."""
    grid, shared = entry["grid"], {key: value for key, value in entry.items() if key != "grid"}
    count, entries = math.prod(map(len, grid.values())), {}
    for values in itertools.product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        each = {key: copy.deepcopy(value) if isinstance(value, dict) else value for key, value in shared.items()}
        for key, value in chosen.items():
            _put(each, str(key), value, entry_class)
        if "weight" in entry_class.model_fields and isinstance(weight := each.get("weight", 1), int | float):
            each["weight"] = weight / count
        label = ", ".join(f"{key}={plain(value)}" for key, value in chosen.items())
        if f"{name}[{label}]" in entries:
            raise SettingError(f"has {label} twice")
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
    """Give an entry one value of its grid."""
    if _is_of_the_model(key, entry_class):
        _table_at(entry, ["set"])[key] = value
    elif key.startswith("changes."):  # a parameter's name has full stops of its own
        parameter, _, setting = key.removeprefix("changes.").rpartition(".")
        merge(_table_at(entry, ["changes", parameter]), {setting: value})
    else:
        *path, setting = key.split(".")
        merge(_table_at(entry, path), {setting: value})


def _is_of_the_model(key: str, entry_class: type[Settings]) -> bool:
    """Whether a grid's key is a setting of the model, and not of the entry itself.

    For example, `weight` is the entry's, but `weight.exponent` is the model's.
    """
    first, _, rest = key.partition(".")
    is_its_own = first in entry_class.model_fields and (not rest or first in _TABLES)
    return "set" in entry_class.model_fields and not is_its_own


def _table_at(table: dict[str, Any], path: list[str]) -> dict[str, Any]:
    """The nested table at a path of keys. A missing one is made, and a part given as an object becomes a table."""
    for key in path:
        inner = table.get(key, {})
        if isinstance(inner, Settings):
            kind = {"kind": type(inner)} if isinstance(inner, Part) else {}
            inner = kind | {name: copy.deepcopy(getattr(inner, name)) for name in inner.model_fields_set}
        if not isinstance(inner, Mapping):
            raise SettingError(f"has a key beneath `{key}`, which is not a table")
        table[key] = dict(inner)
        table = table[key]
    return table
