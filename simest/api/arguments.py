"""Checks on the arguments of the public functions, where a slip would otherwise fail far from its cause."""

from os import PathLike
from pathlib import Path

from simest.errors import InputError


def as_folder(given: object, argument: str) -> Path:
    if not isinstance(given, str | PathLike):
        hint = "; for replicates, write `n=`" if isinstance(given, int) else ""
        raise InputError(f"expected the path of a folder, found {repr(given)[:200]}{hint}", place=argument)
    return Path(given)
