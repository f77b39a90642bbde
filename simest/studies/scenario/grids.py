"""A `grid` in a scenario: one entry that stands for every combination of some of its settings."""

import copy
import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, NonNegativeFloat, StrictBool

from simest.formats.outputs import plain
from simest.management.behaviour import FleetBehaviour
from simest.parameters.settings import Part, SettingError, Settings, merge

_LARGEST_GRID = 1000
_TABLES = (
    "set",
    "changes",
    "sampling",
    "recruitment_error",
    "reference_points",
    "resample_weights",
    "stocks",
    "history",
    "draw",
    "depletion",
    "new_surveys",
    "new_data",
)
"""The keys of an operating model that have keys beneath them."""


def _column_name(name: str) -> str:
    if not (name[:1].isalnum() or name.startswith("_")):
        raise SettingError("names a column, so it must start with a letter or a digit")
    return name


Levels = Annotated[
    dict[Annotated[str, AfterValidator(_column_name)], StrictBool | int | float | str],
    Field(description="its level of each factor, which summaries give in a column of that name; a `grid` fills it in"),
]


class _Level(NamedTuple):
    label: Any
    settings: Mapping[str, Any]
    weight: float


class Factor(Settings):
    """One factor of a `grid`. A bare list stands for its `values`."""

    key: str | None = Field(None, description="the setting that takes the `values`; by default, the factor's name")
    values: list[Any] = Field([], description="one for each level")
    labels: list[str] | None = Field(None, description="a short name for each value; by default, the value itself")
    levels: dict[str, dict[str, Any]] = Field({}, description="in place of `values`: each level's settings, by label")
    weights: list[NonNegativeFloat] | None = Field(None, description="of each level of an operating model's grid")

    @classmethod
    def expand(cls, raw: Any) -> Any:
        return {"values": raw} if isinstance(raw, list) else raw

    def check(self) -> None:
        if bool(self.values) == bool(self.levels):
            raise SettingError("needs either `values` or `levels`")
        for key in ("key", "labels"):
            if self.levels and getattr(self, key):
                raise SettingError("goes with `values`, and not with `levels`", key)
        count = len(self.values or self.levels)
        for key in ("labels", "weights"):
            if (given := getattr(self, key)) is not None and len(given) != count:
                raise SettingError(f"has {len(given)} entries, but there are {count} levels", key)
        if self.weights and not any(self.weights):
            raise SettingError("cannot all be 0", "weights")

    def all_levels(self, name: str) -> list[_Level]:
        labels = list(self.levels) or self.labels or plain(self.values)
        settings = list(self.levels.values()) or [{self.key or name: value} for value in self.values]
        return list(map(_Level, labels, settings, self.weights or [1] * len(labels)))


def expanded(table: Mapping[str, Any], entry_class: type[Settings]) -> dict[str, Any]:
    """The entries of a table such as `operating_models`, with each grid replaced by its combinations."""
    entries: dict[str, Any] = {}
    for name, entry in table.items():
        if isinstance(entry, Mapping) and "grid" in entry:
            with SettingError.beneath(f"{name}.grid"):
                factors = _read_factors(entry["grid"], entry_class)
                _check_grid(factors, entry)
                entries |= _combinations(name, entry, factors, entry_class)
        else:
            entries[name] = entry
    return entries


def _read_factors(grid: Any, entry_class: type[Settings]) -> dict[str, list[_Level]]:
    if not (isinstance(grid, Mapping) and all(map(_is_factor, grid.values()))):
        raise SettingError('expected a list of values for each key, as { "mortality.rate" = [0.1, 0.2] }')
    factors = {}
    for name, raw in grid.items():
        with SettingError.beneath(str(name)):
            factor = Factor.model_validate(raw)
            if factor.weights and "weight" not in entry_class.model_fields:
                raise SettingError("only operating models are weighted", "weights")
            factors[_column_name(str(name))] = factor.all_levels(str(name))
    return factors


def _is_factor(raw: Any) -> bool:
    return bool(raw.keys() & Factor.model_fields if isinstance(raw, Mapping) else isinstance(raw, list) and raw)


def _check_grid(factors: Mapping[str, list[_Level]], entry: Mapping[str, Any]) -> None:
    owners: dict[str, str] = {}
    for name, levels in factors.items():
        for key in (key for level in levels for key in level.settings):
            if owners.setdefault(key, name) != name:
                raise SettingError(f"'{key}' is set by both '{owners[key]}' and '{name}'")
    if isinstance(tune := entry.get("tune"), Mapping) and str(tune.get("setting")) in owners:
        raise SettingError(f"'{tune['setting']}' is tuned, so it cannot be in the grid")
    if isinstance(search := entry.get("search"), Mapping) and isinstance(search.get("settings"), Mapping):
        for setting in search["settings"].keys() & owners.keys():
            raise SettingError(f"'{setting}' is searched, so it cannot be in the grid")
    if math.prod(map(len, factors.values())) > _LARGEST_GRID:
        raise SettingError(f"has more than {_LARGEST_GRID} combinations")


def _combinations(
    name: str, entry: Mapping[str, Any], factors: Mapping[str, list[_Level]], entry_class: type[Settings]
) -> dict[str, Any]:
    """The entries that a grid stands for, each named after its levels.

    They share any weight of the entry, in proportion to the product of their levels' weights.
    """
    shared, entries = {key: value for key, value in entry.items() if key != "grid"}, {}
    total = math.prod(sum(level.weight for level in levels) for levels in factors.values())
    for levels in itertools.product(*factors.values()):
        each = {key: copy.deepcopy(value) if isinstance(value, dict) else value for key, value in shared.items()}
        for key, value in (item for level in levels for item in level.settings.items()):
            _put(each, str(key), value, entry_class)
        if "weight" in entry_class.model_fields and isinstance(weight := each.get("weight", 1), int | float):
            each["weight"] = weight * math.prod(level.weight for level in levels) / total
        labels = {factor: _as_cell(level.label) for factor, level in zip(factors, levels, strict=True)}
        _table_at(each, ["factors"]).update(labels)
        chosen = ", ".join(f"{factor}={label}" for factor, label in labels.items())
        if f"{name}[{chosen}]" in entries:
            raise SettingError(f"has {chosen} twice")
        entries[f"{name}[{chosen}]"] = each
    return entries


def _as_cell(label: Any) -> float | str:
    """A level's label as one cell of a table can hold it."""
    return label if isinstance(label, int | float | str) else str(label)


def _put(entry: dict[str, Any], key: str, value: Any, entry_class: type[Settings]) -> None:
    """Give an entry one value of its grid."""
    if _is_of_the_model(key, entry_class):
        _table_at(entry, ["set"])[key] = value
    elif key == "changes" and isinstance(value, Mapping):
        _table_at(entry, ["changes"]).update(copy.deepcopy(dict(value)))
    elif key.startswith("changes.") and isinstance(value, Mapping) and "kind" in value:
        _table_at(entry, ["changes"])[key.removeprefix("changes.")] = dict(value)
    elif key.startswith("draw."):
        _table_at(entry, ["draw"])[key.removeprefix("draw.")] = value
    elif key.partition(".")[0] == "history":  # one table by year replaces another whole
        *path, setting = key.split(".")
        _table_at(entry, path)[setting] = value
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
    is_behaviour = first == "fleets" and rest.partition(".")[2] in FleetBehaviour.model_fields
    is_its_own = first in entry_class.model_fields and (not rest or first in _TABLES or is_behaviour)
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
