"""A hash of the files that define users' own parts, and of the users' files that those import."""

import ast
import functools
import hashlib
import sys
import sysconfig
import time
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

from simest.errors import InputError
from simest.formats.own_code import own_bases
from simest.formats.own_modules import Modules, importer, modules_at, syntax_tree, with_imports
from simest.formats.plugins import require_distinct_neighbours

_STARTED = time.time()


def source_hash(kinds: Collection[type]) -> str | None:
    """Comments and layout do not count. It is None where the files may not be what runs, as in a notebook."""
    bases = {base for kind in kinds for base in own_bases(kind)}
    defining = {base.__module__.partition(".")[0] for base in bases}
    require_distinct_neighbours(defining)
    try:
        modules = with_imports(defining, lambda name: _modules_named(name, even_installed=name in defining))
        if not all(_is_defined_in(base, modules) for base in bases) or _edited_since_import(modules):
            return None
    except (InputError, OSError, ImportError):
        return None
    return _hash(" ".join(sorted(_code_hash(file.source) for file in modules.values())))


def _modules_named(name: str, even_installed: bool) -> Modules:
    if name in importer.modules:
        return {each: file for each, file in importer.modules.items() if each.partition(".")[0] == name}
    paths = [path for path in _paths_of(name) if even_installed or not (name == "simest" or _is_installed(path))]
    return {each: file for path in paths for each, file in modules_at(path, name).items()}


def _paths_of(name: str) -> list[Path]:
    """The folders of a package, or the file of a module."""
    if module := sys.modules.get(name):
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    elif spec := find_spec(name):
        places = spec.submodule_search_locations or [spec.origin if spec.has_location else None]
    else:
        places = []
    return [Path(place) for place in places if place]


def _is_installed(path: Path) -> bool:
    in_library = path.is_relative_to(sysconfig.get_path("stdlib"))
    return in_library or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _is_defined_in(kind: type, modules: Modules) -> bool:
    """A notebook's cell runs as `__main__`, whatever file that module may name."""
    if not (file := modules.get(kind.__module__)):
        return False
    own = (each for each in vars(kind).values() if getattr(each, "__module__", None) == kind.__module__)
    places = {each.__code__.co_filename for each in own if hasattr(each, "__code__")}
    return kind.__module__ in importer.modules or all(Path(each).name == Path(file.path).name for each in places)


def _edited_since_import(modules: Modules) -> bool:
    """Python goes on with a module as it first read it. A plug-in's files are known as they were read."""
    paths = (Path(file.path) for name, file in modules.items() if name not in importer.modules)
    return any(path.exists() and path.stat().st_mtime > _STARTED for path in paths)


@functools.cache
def _code_hash(source: str) -> str:
    return _hash(ast.dump(syntax_tree(source)))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
