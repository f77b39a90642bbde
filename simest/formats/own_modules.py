"""The Python files that users' code imports: finding them, and importing them from memory, here or in a worker."""

import ast
import functools
import importlib.machinery
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from simest.formats.text import read_text, readable


class ModuleFile(NamedTuple):
    path: str
    source: str
    is_package: bool = False


Modules = dict[str, ModuleFile]
"""By the dotted name under which each is imported."""


def with_imports(names: Iterable[str], modules_named: Callable[[str], Modules]) -> Modules:
    """The modules of these top-level names, and all that they import in turn."""
    found: Modules = {}
    waiting, seen = set(names), set[str]()
    while waiting:
        seen.add(name := waiting.pop())
        modules = modules_named(name)
        found |= modules
        waiting |= {each for file in modules.values() for each in imported_names(file.source)} - seen
    return found


@functools.cache
def imported_names(source: str) -> frozenset[str]:
    """The top-level names that a file imports anywhere, even inside a function."""
    names = []
    for node in ast.walk(syntax_tree(source)):
        match node:
            case ast.Import(names=aliases):
                names += [alias.name for alias in aliases]
            case ast.ImportFrom(module=str(name), level=0):
                names.append(name)
            case ast.Call(
                func=ast.Name(id="import_module") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ):
                names.append(name)
    return frozenset(top for name in names if (top := name.partition(".")[0]).isidentifier())


def syntax_tree(source: str) -> ast.AST:
    """A file that is not valid Python is one piece of text. Its error is shown if it is ever run."""
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.Constant(source)


def modules_at(path: Path, name: str) -> Modules:
    """A Python file, or every one in a package. A package need not have an `__init__.py`."""
    if os.path.isfile(path):  # noqa: PTH113  # unlike a Path's, this never raises
        return {name: ModuleFile(str(path), read_text(path))} if path.suffix == ".py" else {}
    modules: Modules = {}
    for each in sorted(path.glob("*")):
        if each.stem.isidentifier() and each.stem != "__pycache__" and not (each.is_symlink() and each.is_dir()):
            modules |= modules_at(each, f"{name}.{each.stem}")
    if not modules:
        return {}
    main = modules.pop(f"{name}.__init__", ModuleFile(str(path / "__init__.py"), ""))
    return {name: main._replace(is_package=True), **modules}


class _Importer:
    """Imports plug-ins and the files beside them, from the text that they had when the plug-in was loaded."""

    def __init__(self) -> None:
        self.modules: Modules = {}

    def offer(self, modules: Mapping[str, ModuleFile]) -> None:
        """If any has changed, all are imported anew, since the others may hold on to it."""
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        if any(self.modules.get(name) != file for name, file in modules.items()):
            for name in [name for name in self.modules if name.partition(".")[0] in modules]:
                del self.modules[name]
                sys.modules.pop(name, None)
            self.modules |= modules

    def find_spec(self, name: str, path: object = None, target: object = None) -> importlib.machinery.ModuleSpec | None:
        if not (file := self.modules.get(name)):
            return None
        loader: Any = self
        return importlib.machinery.ModuleSpec(name, loader, origin=file.path, is_package=file.is_package)

    def create_module(self, spec: object) -> None:
        """Python makes the usual one."""

    def exec_module(self, module: ModuleType) -> None:
        file = self.modules[module.__name__]
        module.__file__ = file.path
        exec(compile(file.source, readable(file.path), "exec"), vars(module))


importer = _Importer()


def packed(thing: object) -> bytes:
    """A pickle that brings the plug-ins' files with it, so that a worker needs no shared disk."""
    return pickle.dumps(_Parcel(importer.modules, cloudpickle.dumps(thing)))


class _Parcel(NamedTuple):
    modules: Modules
    content: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, tuple(self)


def _unpacked(modules: Modules, content: bytes) -> object:
    importer.offer(modules)
    return pickle.loads(content)
