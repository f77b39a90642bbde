"""Slips that shift every later number of a file, so that it is refused some way past them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simest.errors import InputError
from simest.formats.text import read_text

_WITH_COMMA = re.compile(r"[+-]?\d+,\d+(\.\d+)?,?")
_ROW = re.compile(r"\d{4} \S+ \S+.*")  # of a year


@contextmanager
def naming_slips(path: Path) -> Iterator[None]:
    """A refusal of a line of this file also names the nearest slip above it, if there is one."""
    try:
        yield
    except InputError as error:
        if error.file != path or not (line := re.fullmatch(r"line (\d+)", error.place or "")):
            raise
        *_, hint = "", *_slips(read_text(path).split("\n")[: int(line[1])])
        if not hint:
            raise
        raise InputError(error.cause + hint, path, error.place) from None


def _slips(lines: list[str]) -> Iterator[str]:
    """Each is the end of a message."""
    first_with: dict[str, int] = {}
    for number, line in enumerate(lines, start=1):
        words = line.partition("#")[0].split()
        if len(words) > 1 and (word := next(filter(_WITH_COMMA.fullmatch, words), None)):
            yield f"; '{word[:40]}' on line {number} is read as two numbers, since a comma separates them"
        elif _ROW.fullmatch(row := " ".join(words)) and first_with.setdefault(row, number) != number:
            yield f"; line {number} repeats line {first_with[row]}, and may have been pasted twice"
