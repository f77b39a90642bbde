"""The reference for every part and key, as Markdown, from the classes that declare them."""

import math
import re
from collections.abc import Iterator
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from docstrings import docstring_of
from pydantic.fields import FieldInfo

from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.parameters.extensions import extensions_of, own_fields
from simest.parameters.parameter import Declaration, Parameter
from simest.parameters.settings import Part, Settings
from simest.studies.scenario.grids import Factor
from simest.studies.scenario.settings import Scenario

Class = type[Settings]

PAGES = {  # the title of each, and the modules whose classes it holds; the longest match counts
    "parts.md": ("Parts", ("biology", "fishing", "population.gear", "parameters.nodes", "compat")),
    "data.md": ("Data", ("observations",)),
    "scenario-keys.md": ("Keys of a scenario", ("studies", "management")),
    "model-keys.md": ("Keys of a model", ("", "biology.movement", "compat.ballpark", "compat.variance")),
}
_HEADINGS = {  # where the name of the class will not do. A base that several kinds share has a section if it is here
    "Composition": "Compositions",
    "MaturitySchedule": "Maturity",
    "MeanF": "Mean F",
    "Measurement": "Measurements",
    "Penalised": "Selectivity with nodes",
    "TunedProcedure": "Procedure",
    "TwoPointGrowth": "Growth through two lengths",
    "UnitMean": "Selectivity with a mean of 1",
}
_FILLED_IN = {  # the defaults that come from a class's `fill_in`, and that its fields therefore do not show
    ("Index", "log_q"): "required, unless q is analytic",
    ("Nodes", "value"): "0",
    ("ScalarSource", "sd"): "required, or `cv`",
    ("Series", "value"): "0",
    ("StockBiology", "female_fraction"): "1, or 0.5 with two sexes",
}
_SIMPLE = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    np.ndarray: "column",
    Target: "F target",
}
_ALTERNATIVE_KEYS = ("l50", "l95", "linf", "t0")
_LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_LEGEND = (
    "A part is chosen by its `kind`. A key in **bold** is a [parameter](models.md#parameters), with its unit and the "
    "bounds that it has unless a file gives others."
)


@cache
def classes() -> list[Class]:
    """All that a file can hold, in the order in which they are met. A family is followed by its kinds."""
    found: list[Class] = []

    def visit(annotation: Any) -> None:
        if _is_settings(annotation) and annotation not in found:
            members = [annotation, *(base for kind in kinds(annotation) for base in _described_bases(kind, annotation))]
            found.extend(members)
            for field in (field for member in members for field in fields_of(member).values()):
                visit(field.annotation)
        for argument in get_args(annotation):
            visit(argument)

    for root in (Parameter, Model, Scenario, Factor):
        visit(root)
    return sorted(dict.fromkeys(found), key=lambda each: each is not Model)


def kinds(family: Class) -> list[Class]:
    """simest's own, and no plug-in's."""
    own = [kind for kind in vars(family).get("kinds", {}).values() if kind.__module__.startswith("simest.")]
    return [each for kind in own for each in (kind, Part.alternatives.get(kind)) if each]


def fields_of(cls: Class) -> dict[str, FieldInfo]:
    """Its keys, and then those of its extensions."""
    return cls.model_fields | {key: field for each in extensions_of(cls) for key, field in own_fields(each).items()}


def _described_bases(kind: Class, family: Class) -> list[Class]:
    """The kind itself, after any class that it shares with other kinds and that has a heading."""
    return [
        each for each in kind.__mro__[::-1] if each is kind or (issubclass(each, family) and each.__name__ in _HEADINGS)
    ]


def page(name: str) -> str:
    sections = [_section(each) for each in classes() if _page_of(each) == name]
    return "\n\n".join([f"# {PAGES[name][0]}", _LEGEND, *sections]) + "\n"


def takes(cls: Class, key: str) -> str:
    field = fields_of(cls)[key]
    if declared := _declaration(field):
        return _parameter(declared, field)
    return _type(field.annotation, field.metadata, _page_of(cls))


def _section(cls: Class) -> str:
    family, parent = _family(cls), _parent(cls)
    parts = [f"{'###' if family else '##'} {_title(cls)}", _about(cls)]
    if cls in (Model, Scenario):
        parts.append("A file may also have `format_version`, which is 1.")
    if members := [kind for kind in kinds(cls) if kind is not cls and kind not in Part.alternatives.values()]:
        parts.append(f"Kinds: {', '.join(f'[`{kind.kind}`](#{_anchor(kind)})' for kind in members)}.")
    inherited = fields_of(parent) if parent else {}
    keys = [key for key, field in fields_of(cls).items() if not _same(inherited.get(key), field)]
    parts += [_about(each) for each in extensions_of(cls) if not (parent and each in extensions_of(parent))]
    if parent and parent.model_fields:
        parts.append(f"It takes the keys of {_link(parent, _page_of(cls))}{', and these' if keys else ''}.")
    if keys:
        rows = [("Key", "Takes", "Default", "Meaning"), ("---",) * 4, *(_row(cls, key) for key in keys)]
        parts.append("\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in rows))
    return "\n\n".join(filter(None, parts))


def _row(cls: Class, key: str) -> tuple[str, str, str, str]:
    field = fields_of(cls)[key]
    name = f"**`{key}`**" if _declaration(field) else f"`{key}`"
    return name, takes(cls, key), _default(cls, key), field.description or ""


def _about(cls: Class) -> str:
    """The class's docstring, without its numpydoc sections and what only a developer of the engine needs."""
    paragraphs = docstring_of(cls).description.split("\n\n")
    return "\n\n".join(" ".join(each.split()) for each in paragraphs if not re.search(r"\btape\b", each))


def _parent(cls: Class) -> Class | None:
    """The nearest class above it that has a section, and whose keys it therefore need not repeat."""
    related = (each for each in cls.__mro__[1:] if each in classes())
    return next((each for each in related if issubclass(cls, Part) or _page_of(each) == _page_of(cls)), None)


def _same(inherited: FieldInfo | None, own: FieldInfo) -> bool:
    return inherited is not None and repr(inherited) == repr(own)


def _family(cls: Class) -> Class | None:
    return next((each for each in cls.__mro__[1:] if "kinds" in vars(each) and each is not Part), None)


def _title(cls: Class) -> str:
    if (family := _family(cls)) and cls.kind:
        keys = " and ".join(f"`{key}`" for key in _ALTERNATIVE_KEYS if key in cls.model_fields)
        return f"{_title(family)} `{cls.kind}`" + (f" by {keys}" if cls in Part.alternatives.values() else "")
    return _HEADINGS.get(cls.__name__) or re.sub(r"(?<!^)(?=[A-Z])", " ", cls.__name__).capitalize()


def _anchor(cls: Class) -> str:
    return _title(cls).lower().replace("`", "").replace(" ", "-")


def _page_of(cls: Class) -> str:
    module = (_family(cls) or cls).__module__.removeprefix("simest.")
    return max(
        (len(start), name) for name, (_, starts) in PAGES.items() for start in starts if module.startswith(start)
    )[1]


def _link(cls: Class, here: str) -> str:
    return f"[{_title(cls)}]({'' if _page_of(cls) == here else _page_of(cls)}#{_anchor(cls)})"


def _is_settings(annotation: Any) -> bool:
    return isinstance(annotation, type) and not get_origin(annotation) and issubclass(annotation, Settings)


def _declaration(field: FieldInfo) -> Declaration | None:
    return next((each for each in field.metadata if isinstance(each, Declaration)), None)


def _parameter(declared: Declaration, field: FieldInfo) -> str:
    bounded = math.isfinite(declared.lower) or math.isfinite(declared.upper)
    bounds = f"{_value(declared.lower)} to {_value(declared.upper)}" if bounded else ""
    shape = "a list by age" if declared.by_age else "a list or a table" if field.default == {} else ""
    return "; ".join(filter(None, [shape, declared.unit, bounds])) or "number"


def _type(annotation: Any, metadata: Any, here: str) -> str:
    origin, arguments = get_origin(annotation), [each for each in get_args(annotation) if each is not NoneType]
    if origin is Annotated:
        return _type(arguments[0], [*metadata, *arguments[1:]], here)
    if origin is Literal:
        return ", ".join(map(_value, arguments))
    if _is_by_year(arguments):
        return "number, or a table by year"
    if origin is dict:
        return f"{_type(arguments[1], (), here)}, by {'number' if arguments[0] is int else 'name'}"
    if origin is tuple:
        item = _type(arguments[0], (), here)
        return f"a list ({item})" if arguments[-1] is ... else f"a list of {len(arguments)} ({item})"
    if origin:
        return " or ".join(dict.fromkeys(_type(each, metadata, here) for each in arguments))
    if _is_settings(annotation):
        return _link(annotation, here)
    return f"{_SIMPLE.get(annotation, 'any')} {', '.join(_limits(metadata))}".strip()


def _is_by_year(choices: list[Any]) -> bool:
    return choices == [float, dict[int, float]]


def _limits(metadata: Any) -> Iterator[str]:
    for each in metadata:
        yield from _limits(each.metadata) if isinstance(each, FieldInfo) else ()
        yield from (f"{sign} {_value(getattr(each, name))}" for name, sign in _LIMITS.items() if hasattr(each, name))


def _default(cls: Class, key: str) -> str:
    field, filled_in = fields_of(cls)[key], (_FILLED_IN.get((base.__name__, key)) for base in cls.__mro__)
    return next(filter(None, filled_in), None) or (
        "required" if field.is_required() else _value(field.get_default(call_default_factory=True))
    )


def _value(value: Any) -> str:
    if isinstance(value, Part):
        return f"`{value.kind}`"
    if isinstance(value, Settings | dict | NoneType) or value in ("", ()) or value != value:
        return ""
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return f"{value:,.10g}".replace("inf", "∞")
    return f"[{', '.join(map(_value, value))}]" if type(value) is tuple else f"`{value}`"
