"""What a result records about its own making."""

import functools
import hashlib
import json
import platform
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from simest.formats.outputs import plain
from simest.formats.own_code import code_of_class, is_own_class, used_by_classes
from simest.model.model import Model

_LABELS = ("name", "description", "notes", "units")


def versions() -> dict[str, str]:
    packages = {package: version(package) for package in ("numpy", "scipy", "numba", "pandas")}
    return {"python": platform.python_version(), "simest": simest_version(), **packages}


def simest_version() -> str:
    """That of the code which runs. In a checkout, the installed metadata may be older."""
    return str(import_module("simest").__version__)


def numpy_release() -> str:
    """Only a feature release of numpy may draw other numbers from the same stream."""
    return feature_release(np.__version__)


def feature_release(full_version: str) -> str:
    """2.4, from 2.4.6."""
    return ".".join(full_version.split(".")[:2])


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
    settings = _unlabelled(list(things))
    essence, used = _with_code(settings), used_by_classes(_own_classes(settings))
    return [_hash([*essence, used]), _hash(essence)] if used else [_hash(essence)]


def own_classes(*things: Any) -> frozenset[type]:
    """The user's own, among settings and models."""
    return frozenset(_own_classes(_unlabelled(list(things))))


def _hash(essence: Any) -> str:
    return hashlib.sha256(json.dumps(plain(essence), sort_keys=True).encode()).hexdigest()


def _unlabelled(thing: Any) -> Any:
    """With each model as its settings, less those that only describe it."""
    if isinstance(thing, Model):
        thing = {key: value for key, value in thing.as_dict().items() if key not in _LABELS}
    if isinstance(thing, dict):
        return {key: _unlabelled(value) for key, value in thing.items()}
    return list(map(_unlabelled, thing)) if isinstance(thing, list) else thing


def _with_code(settings: Any) -> Any:
    """With each of a user's own classes as its kind and its code."""
    if isinstance(settings, dict):
        return {key: _with_code(value) for key, value in settings.items()}
    if isinstance(settings, list):
        return list(map(_with_code, settings))
    return [plain(settings), *code_of_class(settings)] if is_own_class(settings) else settings


def _own_classes(settings: Any) -> Iterator[type]:
    if isinstance(settings, dict | list):
        for item in settings.values() if isinstance(settings, dict) else settings:
            yield from _own_classes(item)
    elif is_own_class(settings):
        yield settings
