"""The reference for the commands and the public names, as Markdown, from their definitions."""

import inspect
from enum import EnumType
from functools import cached_property
from typing import Any, get_args, get_type_hints

import typer

import simest
from simest.cli import app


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
    named = {name: getattr(simest, name) for name in simest.__all__}
    functions = [_function(f"simest.{name}", each) for name, each in named.items() if inspect.isfunction(each)]
    results = [_result(name, each) for name, each in named.items() if name.endswith("Result")]
    methods = [_function(f"Model.{name}", getattr(simest.Model, name)) for name in ("with_settings", "with_values")]
    figures = [_function(f"simest.plot.{name}", getattr(simest.plot, name)) for name in simest.plot.__all__]
    others = [
        name
        for name, each in named.items()
        if not (name.endswith("Result") or name[0].islower() or each is simest.Model)
    ]
    parts = [
        "# Python names",
        "[From Python](python.md) shows how they go together.",
        *("## Functions", *functions),
        *("## Models", inspect.getdoc(simest.Model), *methods),
        *("## Results", "Each but `CheckResult` has `folder`, and `info`, which holds `summary.json`.", *results),
        *("## Figures", inspect.getdoc(simest.plot), *figures),
        "## Errors, and classes to extend",
        f"{', '.join(f'`{name}`' for name in others)}. Bad input raises `InputError`, a `ValueError` with `file`, "
        "`place` and `cause`. Under `strict=True` a failure raises `FailureError`, whose `result` is what would have "
        "been returned. [Add a part](extending.md) explains the rest.",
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


def _function(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    call = f"{name}{inspect.Signature(bare)}"
    return f"### {name.rpartition('.')[2]}\n\n`{call}`\n\n{inspect.getdoc(function)}"


def _result(name: str, cls: type) -> str:
    members = inspect.getmembers(cls, lambda each: isinstance(each, property | cached_property))
    docs = dict.fromkeys(getattr(cls, "__dataclass_fields__", ()), "") | {key: each.__doc__ for key, each in members}
    lines = [f"- `{key}`" + (f": {' '.join(doc.split())}" if doc else "") for key, doc in docs.items()]
    return "\n\n".join(filter(None, [f"### {name}", inspect.cleandoc(vars(cls)["__doc__"] or ""), "\n".join(lines)]))
