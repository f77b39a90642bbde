"""What a result records about its own making."""

import contextlib
import dis
import functools
import hashlib
import inspect
import json
import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from simest.formats.outputs import plain
from simest.model.model import Model

_LABELS = ("name", "description", "notes", "units")
_KIND = {"kind", "kinds"}


def versions() -> dict[str, str]:
    packages = ("simest", "numpy", "scipy", "numba", "pandas")
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}


@functools.cache
def build() -> str:
    """A hash of simest's own code. Fingerprints from two builds may differ even where the inputs do not."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def resolved(model: Model) -> dict[str, Any]:
    """Every setting of a model, with each data table reduced to its number of rows."""
    settings = model.as_dict()
    for name, source in model.data.items():
        kept = {key: value for key, value in settings["data"][name].items() if key not in source.columns()}
        settings["data"][name] = {**kept, "rows": len(source.year)}
    return plain(settings)


def fingerprint(*things: Any) -> str:
    """A hash of all that decides a result: settings, data, and the code of users' own parts, but no labels."""
    return fingerprints(*things)[0]


def fingerprints(*things: Any) -> list[str]:
    """The fingerprint, and one that leaves out what users' methods refer to, which is all that early studies have."""
    methods: list[Any] = []
    essence = [_essence(thing, methods) for thing in things]
    used = list(_referred_to(methods, set()))
    return [_hash([*essence, used]), _hash(essence)] if used else [_hash(essence)]


def _hash(essence: Any) -> str:
    return hashlib.sha256(json.dumps(plain(essence), sort_keys=True).encode()).hexdigest()


def _essence(thing: Any, methods: list[Any]) -> Any:
    """The methods and class variables of users' own classes are added to `methods`."""
    if isinstance(thing, Model):
        return _essence({key: value for key, value in thing.as_dict().items() if key not in _LABELS}, methods)
    if isinstance(thing, dict):
        return {key: _essence(value, methods) for key, value in thing.items()}
    if isinstance(thing, list):
        return [_essence(item, methods) for item in thing]
    if isinstance(thing, type) and not thing.__module__.startswith("simest."):
        own = [each for each in thing.__mro__ if not each.__module__.startswith(("simest.", "pydantic", "builtins"))]
        members = [getattr(item, "fget", item) for each in own for _, item in sorted(vars(each).items())]
        methods += [each for item in members if isinstance(each := getattr(item, "__func__", item), FunctionType)]
        methods += [getattr(thing, name, None) for name in sorted(set(getattr(thing, "__class_vars__", ())) - _KIND)]
        return [plain(thing), *(_code(method.__code__) for method in members if hasattr(method, "__code__"))]
    return thing


def _code(code: CodeType) -> list[Any]:
    constants = [item for item in code.co_consts if not isinstance(item, frozenset)]
    return [
        code.co_code.hex(),
        code.co_names,
        [_code(each) if isinstance(each, CodeType) else each for each in constants],
    ]


def _referred_to(things: Iterable[Any], seen: set[int], module: str | None = None) -> Iterator[Any]:
    """Constants and tables, and the functions of the same file with all that they refer to in turn."""
    for thing in (inspect.unwrap(each) if callable(each) else each for each in things):  # as from functools.cache
        if isinstance(thing, int | float | str | np.number):
            yield thing
        elif isinstance(thing, np.ndarray | pd.Series | pd.DataFrame):
            yield np.asarray(thing)
        elif isinstance(thing, list | tuple | dict | FunctionType) and id(thing) not in seen:
            seen.add(id(thing))
            if not isinstance(thing, FunctionType):
                yield from _referred_to([*thing, *thing.values()] if isinstance(thing, dict) else thing, seen, module)
            elif thing.__module__ == module or not (module or thing.__module__.startswith(("simest.", "pydantic"))):
                yield _code(thing.__code__)
                yield from _referred_to(_outside_values(thing), seen, thing.__module__)


def _outside_values(function: FunctionType) -> list[Any]:
    """The globals that a function names, the variables that it closes over, and its defaults."""
    values = [function.__globals__.get(name) for name in _names(function.__code__) if not name.startswith("__")]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            values.append(cell.cell_contents)
    return [*values, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _names(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()
