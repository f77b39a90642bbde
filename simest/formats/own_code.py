"""What decides the behaviour of users' own parts, in a form that can be hashed."""

import contextlib
import dis
import inspect
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

_NOT_USERS = ("simest.", "pydantic")  # how the names of their modules begin
_REGISTRY = {"kind", "kinds"}  # the class variables by which parts are found


def is_own_class(thing: Any) -> bool:
    return isinstance(thing, type) and not thing.__module__.startswith("simest.")


def code_of_class(kind: type) -> list[Any]:
    """That of its properties and plain methods."""
    return [_code(member.__code__) for member in _members(kind) if hasattr(member, "__code__")]


def used_by_classes(kinds: Iterable[type]) -> list[Any]:
    """All their methods and class variables, and what those refer to."""
    things: list[Any] = []
    for kind in kinds:
        functions = (getattr(member, "__func__", member) for member in _members(kind))  # class and static methods too
        things += [function for function in functions if isinstance(function, FunctionType)]
        things += [getattr(kind, name, None) for name in sorted(set(getattr(kind, "__class_vars__", ())) - _REGISTRY)]
    return list(_referred_to(things, seen=set()))


def mentions(kind: type, word: str) -> bool:
    """Whether a class's methods, or the functions of its file that they call, have a word as a name or in a string."""
    return word in repr(used_by_classes([kind]))


def own_bases(kind: type) -> list[type]:
    """A class, and those of its bases that are the user's."""
    return [base for base in kind.__mro__ if not base.__module__.startswith((*_NOT_USERS, "builtins"))]


def _members(kind: type) -> list[Any]:
    """Of a class and its bases. A property is given as its function."""
    return [getattr(member, "fget", member) for base in own_bases(kind) for _, member in sorted(vars(base).items())]


def _code(code: CodeType) -> list[Any]:
    """Sets are left out, since their order differs from run to run."""
    constants = [_code(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    return [code.co_code.hex(), code.co_names, [each for each in constants if not isinstance(each, frozenset)]]


def _referred_to(things: Iterable[Any], seen: set[int], module: str | None = None) -> Iterator[Any]:
    """Constants and tables, and the functions of the same file with all that they refer to in turn."""
    for thing in things:
        if callable(thing):
            thing = inspect.unwrap(thing)  # as from functools.cache
        if isinstance(thing, int | float | str | np.number):
            yield thing
        elif isinstance(thing, np.ndarray | pd.Series | pd.DataFrame):
            yield np.asarray(thing)
        elif isinstance(thing, list | tuple | dict) and id(thing) not in seen:
            seen.add(id(thing))
            yield from _referred_to([*thing, *thing.values()] if isinstance(thing, dict) else thing, seen, module)
        elif isinstance(thing, FunctionType) and id(thing) not in seen:
            seen.add(id(thing))
            is_own = thing.__module__ == module if module else not thing.__module__.startswith(_NOT_USERS)
            if is_own:
                yield _code(thing.__code__)
                yield from _referred_to(_outside_values(thing), seen, thing.__module__)


def _outside_values(function: FunctionType) -> list[Any]:
    """The globals that a function names, the variables that it closes over, and its defaults."""
    values = [function.__globals__.get(name) for name in _global_names(function.__code__) if not name.startswith("__")]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            values.append(cell.cell_contents)
    return [*values, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
