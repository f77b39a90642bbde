"""The public interface as text. `python tests/interface.py` prints it."""

import inspect
from functools import cached_property

import typer

import simest
from simest.cli import app

METHODS = {
    "Assessment": "assess",
    "Change": "factors",
    "GrowthCurve": "length increment",
    "Likelihood": "nll sample",
    "Maturity": "curve",
    "NaturalMortality": "mortality",
    "Prior": "nll",
    "Retention": "curve",
    "StockRecruit": "recruits",
    "Implementation": "quota attempt carry",
    "Interim": "factor",
    "Metric": "per_replicate",
    "Model": "with_settings with_values",
    "ModelAssessment": "assess",
    "RecruitmentError": "log_multipliers",
    "Rule": "advise",
    "Sampling": "future_years draw",
    "Selectivity": "curve",
}


def arguments(function):
    """One that can be given by position has that position in front."""
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f"={each.default!r}".replace(" ", "")
        yield f"{'' if each.kind is each.KEYWORD_ONLY else f'{position}:'}{each.name}{default}"


def python_names(module, prefix=""):
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from python_names(thing, f"{name}.")
        elif inspect.isfunction(thing):
            yield f"{prefix}{name}", arguments(thing)
        elif name.endswith("Result"):
            members = inspect.getmembers(thing, lambda each: isinstance(each, property | cached_property))
            yield name, [*getattr(thing, "__dataclass_fields__", ()), *dict(members)]
        else:
            yield name, ()
        for method in METHODS.get(name, "").split():
            yield f"{name}.{method}", arguments(getattr(thing, method))


def commands():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        positional = [each for each in command.params if each.param_type_name == "argument"]
        flags = [flag for each in command.params if each not in positional for flag in each.opts]
        yield (
            f"simest {name}".strip(),
            [*(f"{position}:{each.name}" for position, each in enumerate(positional)), *flags],
        )


def lines():
    return [f"{name} | {' '.join(words)}".strip() for name, words in (*python_names(simest), *commands())]


if __name__ == "__main__":
    print(*lines(), sep="\n")
