"""A reader of docstrings in the numpydoc format, for the manual and the tests."""

import inspect
import re
from typing import Any, NamedTuple

_HEADING = re.compile(r"\n\n([A-Z][A-Za-z ]+)\n-{3,}\n")


class Entry(NamedTuple):
    """One argument, attribute, return value or error. A return value without a name has its type as `name`."""

    name: str
    type: str
    meaning: str


class Docstring(NamedTuple):
    """The text before the first section, and the text of each section by its title."""

    description: str
    sections: dict[str, str]

    def entries(self, title: str) -> list[Entry]:
        """The entries of a section. Each starts at the margin, and has its meaning indented beneath it."""
        found = []
        for text in filter(None, re.split(r"\n(?=\S)", self.sections.get(title, ""))):
            header, _, meaning = text.partition("\n")
            name, _, type_ = header.partition(" : ")
            found.append(Entry(name, type_, " ".join(meaning.split())))
        return found


def docstring_of(thing: Any) -> Docstring:
    """The docstring that a module, class, function or property has itself, and never an inherited one."""
    description, *rest = _HEADING.split(inspect.cleandoc(thing.__doc__ or ""))
    return Docstring(description, dict(zip(rest[::2], rest[1::2], strict=True)))
