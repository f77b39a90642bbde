"""Users' own parts, from their own files. This is the only input that runs as code."""

import hashlib
import sys
import traceback
from collections.abc import Iterable
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

import cloudpickle

from simest.errors import InputError
from simest.formats.own_modules import ModuleFile, Modules, imported_names, importer, modules_at, with_imports
from simest.formats.text import read_text, readable

_PREFIX = "simest_plugin_"
_neighbours: dict[str, Modules] = {}  # of each plug-in, by the name of its module


def load_plugins(paths: Iterable[Path]) -> None:
    """Run Python files, so that the parts they declare can be named by their `kind`."""
    names = []
    for path in paths:
        source = read_text(path)
        name = f"{_PREFIX}{hashlib.sha256(f'{path.absolute()!a} {source}'.encode()).hexdigest()[:16]}"
        folder = path.absolute().parent
        _neighbours[name] = with_imports(imported_names(source), lambda each: _beside(folder, each))  # noqa: B023
        print(f"note: running the plug-in {_label(path, _neighbours[name])}", file=sys.stderr)
        importer.offer(_neighbours[name])
        names.append(name)
        require_distinct_neighbours(names)
        _run(name, ModuleFile(str(path), source))


def require_distinct_neighbours(module_names: Iterable[str]) -> None:
    """Python has one module of each name, so plug-ins that are used together cannot each have their own."""
    for plugin in module_names:
        for name, file in _neighbours.get(plugin, {}).items():
            if (other := importer.modules.get(name)) and Path(other.path).resolve() != Path(file.path).resolve():
                raise InputError(f"another plug-in imports {other.path} under the same name; rename one", file.path)


def blame_plugin(error: BaseException) -> InputError | None:
    """If an error came through a plug-in's code, or a file beside it, the same error with that file and line."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        name = frame.f_globals.get("__name__", "")
        if name.startswith(_PREFIX) or name in importer.modules:
            cause = f"{type(error).__name__}: {error}"
            if getattr(error, "code", None) == "model-field-missing-annotation":
                cause = f"{str(error).splitlines()[0]}; declare a parameter as name: simest.Value = simest.parameter(…)"
            if isinstance(error, SystemExit):
                cause = f"sys.exit({error}) was called, and a plug-in must not end the program"
            return InputError(cause, frame.f_code.co_filename, f"line {line}")
    return None


def _run(name: str, file: ModuleFile) -> None:
    """Its classes are pickled whole, so that a worker need not run it again."""
    importer.offer({name: file})
    sys.modules.pop(name, None)
    try:
        module = import_module(name)
    except (Exception, SystemExit) as error:
        raise blame_plugin(error) or InputError(f"{type(error).__name__}: {error}", file.path) from error
    cloudpickle.register_pickle_by_value(module)


def _beside(folder: Path, name: str) -> Modules:
    """The file or package of that name in a plug-in's folder, unless Python has a module of that name elsewhere."""
    if name not in importer.modules and (name in sys.modules or _is_found_elsewhere(folder, name)):
        return {}
    is_package = (folder / name / "__init__.py").is_file()
    return (not is_package and modules_at(folder / f"{name}.py", name)) or modules_at(folder / name, name)


def _is_found_elsewhere(folder: Path, name: str) -> bool:
    """The plug-in's folder may itself be on Python's path."""
    usual, beside = find_spec(name), PathFinder.find_spec(name, [str(folder)])
    if not (usual and usual.origin):
        return False
    return not (beside and beside.origin and Path(usual.origin).resolve() == Path(beside.origin).resolve())


def _label(path: Path, neighbours: Modules) -> str:
    imported = sorted(name for name in neighbours if "." not in name)
    return readable(str(path)) + (f", which imports {', '.join(imported)}" if imported else "")
