"""Nested dicts as TOML that a person can read."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

_WIDTH, _INDENT = 120, " " * 4


class Inline(dict[str, Any]):
    """A table that stays on the line of its key, if it fits there."""


def toml_text(settings: Mapping[str, Any]) -> str:
    return "\n".join(_section(settings, ())).lstrip("\n") + "\n"


def number_text(number: float) -> str:
    """The shortest that reads back the same."""
    return repr(float(number)).removesuffix(".0")


def _section(table: Mapping[str, Any], path: tuple[str, ...], in_list: bool = False) -> Iterator[str]:
    """A heading, the keys that fit beneath it, and then a section for each of the others."""
    own = {key: lines for key, value in table.items() if (lines := _lines(key, value))}
    name, only_has_sections = ".".join(map(_key, path)), table and not own
    if in_list:
        yield from ("", f"[[{name}]]")
    elif path and not only_has_sections:
        yield from ("", f"[{name}]")
    for lines in own.values():
        yield from lines
    for key, value in table.items():
        if key not in own and isinstance(value, Mapping):
            yield from _section(value, (*path, key))
        elif key not in own:
            for each in value:
                yield from _section(each, (*path, key), in_list=True)


def _lines(key: str, value: Any) -> list[str]:
    """Those of a key and its value. There are none for a value that needs a heading of its own."""
    if isinstance(value, Mapping) and not isinstance(value, Inline):
        return []
    line = f"{_key(key)} = {_inline(value)}"
    if len(line) <= _WIDTH or not value or not isinstance(value, Mapping | list):
        return [line]
    if isinstance(value, Mapping):
        return []
    items = [f"{_inline(item)}," for item in value]
    if all(isinstance(item, int | float) for item in value):
        items = textwrap.wrap(" ".join(items), _WIDTH - len(_INDENT), break_on_hyphens=False)
    lines = [_INDENT + item for item in items]
    too_wide = all(isinstance(item, Mapping) for item in value) and max(map(len, lines)) > 2 * _WIDTH
    return [] if too_wide else [f"{_key(key)} = [", *lines, "]"]


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")  # the one that only TOML must escape
    return number_text(value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)
