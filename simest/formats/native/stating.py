"""Settings as a person would state them: without what goes without saying."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from simest.errors import InputError
from simest.formats.native.toml_text import Inline
from simest.model.benchmarks import Target
from simest.parameters.estimable import Estimable, Series
from simest.parameters.parameter import Declaration, Parameter
from simest.parameters.priors import Prior
from simest.parameters.settings import Keys, Part, Settings

Bounds = Mapping[str, float]
Tabulate = Callable[[Settings, Keys, dict[str, Any]], dict[str, Any]]
"""May move some of what is stated of the settings at these keys into a table, and returns the rest."""

_VARIANTS = ("male", "morphs", "seasons")


def stated(value: Any, tabulate: Tabulate, keys: Keys = (), bounds: Bounds | None = None) -> Any:
    """Nested dicts that validate back to the value. `bounds` are those that a parameter here has unless it says."""
    if isinstance(value, Settings):
        return _settings(value, tabulate, keys, bounds or {})
    if isinstance(value, Target):
        return _target(value)
    if isinstance(value, dict):
        table = {str(key): stated(item, tabulate, (*keys, str(key)), bounds) for key, item in value.items()}
        return table if any(isinstance(item, Settings) for item in value.values()) else Inline(table)
    if isinstance(value, tuple | list):
        return [stated(item, tabulate, keys, bounds) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _target(target: Target) -> Any:
    """A number, or a name such as `spr40`, or else its basis and its level, where no name is exact."""
    if target.basis == "f":
        return target.level
    return str(target) if Target.parse(str(target)) == target else list(target)


def _settings(settings: Settings, tabulate: Tabulate, keys: Keys, bounds: Bounds) -> Any:
    table: dict[str, Any] = {}
    if isinstance(settings, Part):
        if not settings.kind:
            raise InputError(f"the class {type(settings).__name__} has no `kind` to write", place=".".join(keys))
        table["kind"] = settings.kind
    inherited = {} if getattr(settings, "relative_to", None) else bounds
    for key, field in type(settings).model_fields.items():
        value = getattr(settings, key)
        if value is not None:
            given = stated(value, tabulate, (*keys, key), _bounds_beneath(settings, key, field))
            if isinstance(given, np.ndarray) or given != inherited.get(key, _default(field)):
                table[key] = given
    table = tabulate(settings, keys, table)
    return _shortened(settings, table) if isinstance(settings, Estimable | Prior) else table


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return None
    return stated(field.get_default(call_default_factory=True), lambda _, __, table: table)


def _bounds_beneath(settings: Settings, key: str, field: FieldInfo) -> Bounds:
    """Those that a key's parameter has by default: as its part declares, or those of the one it is a variant of."""
    source: Any = next((item for item in field.metadata if isinstance(item, Declaration)), None)
    if isinstance(settings, Parameter) and not settings.relative_to:
        source = settings if key in _VARIANTS or (key == "blocks" and settings.block_effect == "replace") else None
    return {"lower": source.lower, "upper": source.upper} if source else {}


def _shortened(settings: Settings, table: dict[str, Any]) -> Any:
    """In the short forms that a file allows: one value for a series, a bare number, or `same_as`."""
    if isinstance(settings, Series):
        values = table.pop("value")
        if any(values):
            table["value"] = values if len(set(values)) > 1 else values[0]
    elif list(table) == ["value"]:
        return table["value"]
    elif table.get("relation") == "add" and table.get("relative_to") and not (table["value"] or "phase" in table):
        others = {key: item for key, item in table.items() if key not in ("value", "relation", "relative_to")}
        table = {"same_as": table["relative_to"], **others}
    return Inline(table)
