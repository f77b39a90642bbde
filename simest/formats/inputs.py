"""The files that models were read from, so that no result is written over one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from simest.errors import InputError

_Identity = tuple[int, int, int]
"""A file's device, number and time of writing. They are the same by any path to it, until it is written again."""

_files_of: dict[Path, set[_Identity]] = {}  # by the main file of each model that this process has read
_reading: ContextVar[set[_Identity] | None] = ContextVar("reading", default=None)


@contextmanager
def reading_model(main: Path) -> Iterator[None]:
    """The files that are read inside belong to the model of this main file."""
    files = _files_of[main.resolve()] = set()
    token = _reading.set(files)
    try:
        yield
    finally:
        _reading.reset(token)


def note_input(path: Path) -> None:
    if (files := _reading.get()) is not None:
        files.add(_identity(path))


def require_no_input(
    paths: Iterable[Path], main: Path | None = None, other: str | os.PathLike[str] | None = None
) -> None:
    """Refuses a path that is a file of the model, or the `other` input. Without `main`, any model may be meant."""
    inputs = set(_files_of.get(main.resolve(), ())) if main else set().union(*_files_of.values())
    if other is not None and Path(other).exists():
        inputs.add(_identity(Path(other)))
    for path in paths:
        if path.exists() and _identity(path) in inputs:
            raise InputError("is an input, and would be overwritten; choose another folder for the results", path)


def _identity(path: Path) -> _Identity:
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns
