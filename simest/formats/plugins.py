"""Users' own parts, from their own files. This is the only input that runs as code."""

import hashlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

import cloudpickle

from simest.errors import InputError
from simest.formats.text import read_text, readable

_PREFIX = "simest_plugin_"


def load_plugin(path: Path) -> None:
    """Run a Python file, so that the parts it declares can be named by their `kind`.

    Its classes are pickled whole, so workers need not find the file.
    """
    source = read_text(path)
    name = f"{_PREFIX}{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    module = ModuleType(name)
    module.__file__, sys.modules[name] = str(path), module
    try:
        exec(compile(source, readable(str(path)), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        blamed = blame_plugin(error) or InputError(f"{type(error).__name__}: {error}", path)
        if isinstance(error, ModuleNotFoundError) and (path.parent / f"{error.name}.py").is_file():
            remedy = "a plug-in goes to the workers alone, so copy that file's code into it, or install it as a package"
            blamed = InputError(f"{blamed.cause}; {remedy}", blamed.file, blamed.place)
        raise blamed from error
    cloudpickle.register_pickle_by_value(module)


def blame_plugin(error: BaseException) -> InputError | None:
    """If an error came through a plug-in's code, the same error with that file and line."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals.get("__name__", "").startswith(_PREFIX):
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, SystemExit):
                cause = f"sys.exit({error}) was called, and a plug-in must not end the program"
            return InputError(cause, frame.f_code.co_filename, f"line {line}")
    return None
