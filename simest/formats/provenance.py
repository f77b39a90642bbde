"""What a result records about its own making."""

import hashlib
import json
import platform
from importlib.metadata import version
from types import CodeType
from typing import Any

from simest.formats.outputs import plain
from simest.model.model import Model

_LABELS = ("name", "description", "notes", "units")


def versions() -> dict[str, str]:
    packages = ("simest", "numpy", "scipy", "numba", "pandas")
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}


def resolved(model: Model) -> dict[str, Any]:
    """Every setting of a model, with each data table reduced to its number of rows."""
    settings = model.as_dict()
    for name, source in model.data.items():
        kept = {key: value for key, value in settings["data"][name].items() if key not in source.columns()}
        settings["data"][name] = {**kept, "rows": len(source.year)}
    return plain(settings)


def fingerprint(*things: Any) -> str:
    """A hash of all that decides a result: settings, data, and the code of users' own parts, but no labels."""
    text = json.dumps(plain([_essence(thing) for thing in things]), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _essence(thing: Any) -> Any:
    if isinstance(thing, Model):
        return _essence({key: value for key, value in thing.as_dict().items() if key not in _LABELS})
    if isinstance(thing, dict):
        return {key: _essence(value) for key, value in thing.items()}
    if isinstance(thing, list):
        return [_essence(item) for item in thing]
    if isinstance(thing, type) and not thing.__module__.startswith("simest."):
        own = [each for each in thing.__mro__ if not each.__module__.startswith(("simest.", "pydantic", "builtins"))]
        methods = [getattr(item, "fget", item) for each in own for _, item in sorted(vars(each).items())]
        return [plain(thing), *(_essence(method.__code__) for method in methods if hasattr(method, "__code__"))]
    if isinstance(thing, CodeType):
        constants = [_essence(item) for item in thing.co_consts if not isinstance(item, frozenset)]
        return [thing.co_code.hex(), thing.co_names, constants]
    return thing
