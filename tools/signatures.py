"""The reference for the commands and the public names, as Markdown, from their definitions."""

import inspect
import re
from collections.abc import Sequence
from enum import EnumType
from functools import cached_property
from typing import Any, get_args, get_type_hints

import typer
from docstrings import Docstring, Entry, docstring_of

import simest
from simest.cli import app
from simest.management.assessments import AssessmentInput
from simest.management.data import Data
from simest.management.rules import RuleInput
from simest.management.sampling import Origin
from simest.management.status import Status
from simest.streams import Streams
from simest.studies.scenario.recruitment_error import PastRecruitment
from simest.studies.summaries.metrics import Paths

ARGUMENT_CLASSES = (RuleInput, AssessmentInput, Status, Data, Streams, Paths, PastRecruitment, Origin)
"""The classes of what users' methods are given. Their documented attributes are public, but their names are not."""

_DOCTEST = re.compile(r"^>>> .*(\n.+)*", re.MULTILINE)


def commands_page() -> str:
    opening = (
        "Each is a [Python function](api.md) of the same name. The exit status is 0 when done, 2 for bad input, 130 "
        "after Ctrl-C, and 3 when `fit` did not converge. It is 4 when no replicate of a study finished or, under "
        "`--strict`, when any fit, replicate or chain failed. With 3 and 4 the results are still written. "
        "`simest --version` prints the version."
    )
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    return "\n\n".join(["# Commands", opening, *(_command(*each) for each in commands.items())]) + "\n"


def python_page() -> str:
    public = {name: getattr(simest, name) for name in simest.__all__}
    functions = {name: each for name, each in public.items() if inspect.isfunction(each)}
    classes = [each for each in public.values() if inspect.isclass(each) and each.__module__.startswith("simest.")]
    results = [each for each in classes if each.__name__.endswith("Result")]
    errors = [each for each in classes if issubclass(each, Exception)]
    to_extend = [each for each in classes if each not in (simest.Model, *results, *errors)]
    figures = {name: getattr(simest.plot, name) for name in simest.plot.__all__}
    parts = [
        "# Python names",
        "[From Python](python.md) shows how they go together. The examples assume `import simest` and "
        "`import numpy as np`.",
        "## Functions",
        *(_function(f"simest.{name}", each) for name, each in functions.items()),
        "## Models",
        _class(simest.Model),
        "## Results",
        "Each class but `CheckResult` has the attributes of [Result](#result) as well as its own.",
        *(_class(each, _properties(each)) for each in results),
        "## Figures",
        _markdown(docstring_of(simest.plot)),
        *(_function(f"simest.plot.{name}", each) for name, each in figures.items()),
        "## Classes to extend",
        "[Add a part](extending.md) shows how to use a class of your own. A field that is declared with "
        "[parameter](#parameter) has the type `simest.Value`.",
        *map(_class, to_extend),
        "## Functions for formulas",
        _markdown(docstring_of(simest.math)),
        *(_function(f"simest.math.{name}", getattr(simest.math, name)) for name in simest.math.__all__),
        "## What your methods are given",
        "simest makes these objects and passes them to your methods, so there is no need to import them.",
        *map(_class, ARGUMENT_CLASSES),
        "## Errors",
        *map(_class, errors),
    ]
    return "\n\n".join(parts) + "\n"


def _command(name: str, command: Any) -> str:
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    usage = " ".join([f"simest {name}", *(each.metavar for each in arguments)])
    types = get_type_hints(command.callback.__wrapped__)
    rows = [_option(each, types[each.name]) for each in command.params if each not in arguments]
    table = "\n".join(["| Option | Default | Meaning |", "| --- | --- | --- |", *rows]) if rows else ""
    return "\n\n".join(filter(None, [f"## {name}", f"`{usage}`", command.help, table]))


def _option(option: Any, annotation: Any) -> str:
    choices = next((each for each in (annotation, *get_args(annotation)) if isinstance(each, EnumType)), ())
    value = " or ".join(choices) or option.metavar or ""
    default = "required" if option.required else "" if option.default is None or option.is_flag else option.default
    return f"| `{' '.join([', '.join(option.opts), value]).strip()}` | {default} | {option.help} |"


def _function(name: str, function: Any, heading: str = "###") -> str:
    arguments = {key: each for key, each in inspect.signature(function).parameters.items() if key != "self"}
    call = f"{name}{inspect.Signature([each.replace(annotation=each.empty) for each in arguments.values()])}"
    title = name.rpartition(".")[2] if name.startswith("simest.") else name
    return f"{heading} {title}\n\n`{call}`\n\n{_markdown(docstring_of(function))}"


def _class(cls: type, properties: Sequence[Entry] = ()) -> str:
    """The class's docstring, followed by each public method that documents its arguments or its return value."""
    methods = [
        _function(f"{cls.__name__}.{name}", method, "####")
        for name, method in inspect.getmembers(cls, inspect.isfunction)
        if not name.startswith("_") and method.__module__.startswith("simest.") and docstring_of(method).sections
    ]
    table = _table("Attribute", properties) if properties else ""
    return "\n\n".join(filter(None, [f"### {cls.__name__}", _markdown(docstring_of(cls)), table, *methods]))


def _properties(cls: type) -> list[Entry]:
    members = inspect.getmembers(cls, lambda each: isinstance(each, property | cached_property))
    return [Entry(name, "", " ".join(each.__doc__.split())) for name, each in members if not name.startswith("_")]


def _markdown(docstring: Docstring) -> str:
    return "\n\n".join([docstring.description, *(_section(docstring, title) for title in docstring.sections)])


def _section(docstring: Docstring, title: str) -> str:
    if title in ("Parameters", "Attributes"):
        return _table(title.removesuffix("s"), docstring.entries(title))
    if title in ("Returns", "Raises"):
        return "\n\n".join(f"**{title}** {_named(each)}: {each.meaning}" for each in docstring.entries(title))
    return f"**{title}**\n\n" + _DOCTEST.sub(_code_block, docstring.sections[title])


def _named(entry: Entry) -> str:
    return f"`{entry.name}`" + (f" ({entry.type})" if entry.type else "")


def _table(heading: str, entries: Sequence[Entry]) -> str:
    columns = {heading: [f"`{each.name}`" for each in entries]}
    if any(each.type for each in entries):
        columns["Type"] = [each.type for each in entries]
    columns["Meaning"] = [each.meaning for each in entries]
    rows = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in rows)


def _code_block(session: re.Match[str]) -> str:
    """An interactive session as code that can be pasted: without its prompts, and with its output as comments."""
    lines = [line[4:] if line.startswith((">>>", "...")) else f"# {line}" for line in session[0].splitlines()]
    return "\n".join(["```python", *(line.partition("  # doctest:")[0] for line in lines), "```"])
