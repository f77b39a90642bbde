"""The arguments and options that commands share, and how they show a result."""

import re
import sys
import tomllib
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import simest
from simest.errors import InputError


class StartChoice(StrEnum):
    WARM = "warm"
    COLD = "cold"


class BackendChoice(StrEnum):
    LOCAL = "local"
    DASK = "dask"


class FormatChoice(StrEnum):
    NATIVE = "native"
    SS3 = "ss3"


def _load_plugins(paths: list[Path] | None) -> list[Path]:
    """Run the files given with `--plugin`.

    Typer calls this as it reads the option, which is why no command uses its argument `plugins`.
    """
    if paths:
        from simest.formats.plugins import load_plugins

        load_plugins(paths)
    return paths or []


MODEL_HELP = "A native .toml file, a folder with starter.ss, iscam.dat, cn.dat or spict.json, or a shipped model."
Model = Annotated[str, Argument(metavar="MODEL", help=MODEL_HELP)]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]
Replicates = Annotated[int, Option("-n", metavar="N", min=1, help="The number of replicates.")]
Seed = Annotated[int, Option("--seed", metavar="S", min=0, help="The seed of all random draws.")]
Jobs = Annotated[int | None, Option("--jobs", metavar="J", min=1, help="Worker processes; by default, one per core.")]
Backend = Annotated[BackendChoice, Option("--backend", help="Processes on this machine, or a Dask cluster.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="The Dask cluster to join; without it, a local one.")
]
Parameters = Annotated[
    Path | None, Option("--parameters", metavar="FILE", help="Start from a .par file or parameters.csv.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting of the model, as in mortality.rate=0.15. Repeatable."),
]
Start = Annotated[StartChoice, Option("--start", help="Refit from a pilot's optimum, or from the model's own values.")]
Starts = Annotated[
    int | None, Option("--starts", metavar="N", min=1, help="Starts for each replicate; by default, the pilots decide.")
]
Random = Annotated[
    list[str] | None,
    Option(
        "--random", metavar="NAME", help="Integrate out the deviations of recruitment or of a parameter. Repeatable."
    ),
]
NoHessian = Annotated[bool, Option("--no-hessian", help="Skip the standard errors.")]
NoReport = Annotated[bool, Option("--no-report", help="Skip report.html and any explorer.html.")]
Strict = Annotated[bool, Option("--strict", help="Exit with status 4 if any fit, replicate or chain fails.")]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin", metavar="FILE", callback=_load_plugins, help="Run a Python file with your own parts. Repeatable."
    ),
]


def changes(settings: list[str] | None) -> dict[str, Any]:
    """The changes that `--set` gives, by key. A value is written as in a model file, but a word needs no quotes."""
    return {
        key: _value(text, f"--set {key}") for key, text in _by_key(settings, "--set", "mortality.rate=0.15").items()
    }


def lists(given: list[str] | None, option: str) -> dict[str, list[Any]]:
    """The same for an option whose values are lists, with commas between their items."""
    found = {}
    for key, text in _by_key(given, option, "name=0.1,0.2").items():
        try:
            (found[key],) = tomllib.loads(f"value = [{text}]").values()
        except (ValueError, RecursionError):
            found[key] = [_item(item.strip()) for item in text.split(",")]
    return found


def _item(text: str) -> Any:
    """A number, or else the text, which may be the path of a model."""
    try:
        return float(text)
    except ValueError:
        return text


def _by_key(given: list[str] | None, option: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for setting in given or ():
        key, _, text = map(str.strip, setting.partition("="))
        if not (key and text):
            raise InputError(f"expected KEY=VALUE, such as {example}, found '{setting}'", place=option)
        if key in found:
            raise InputError("is given twice", place=f"{option} {key}")
        found[key] = text
    return found


def _value(text: str, place: str) -> Any:
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        if re.fullmatch(r"[^\W\d][\w. -]*", text):
            return text
        cause = f"expected a number such as 0.5, a word, a [list] or a {{ key = value }} table, found '{text}'"
        raise InputError(cause, place=place) from None
    return value


def conclude(result: "simest.Result", strict: bool) -> None:
    """Show a result, and raise `FailureError` if it calls for exit status 4."""
    from simest.api.failures import judged, none_finished

    show(result)
    judged(result, strict or none_finished(result))


def show(result: "simest.Result") -> None:
    """Print a result's notes and findings, and the path of its report or folder."""
    models = [result.info["model"]] if "model" in result.info else result.info.get("operating_models", {}).values()
    for note in dict.fromkeys(note for model in models for note in model["notes"]):
        print(f"note: {note}", file=sys.stderr)
    print(*simest.findings(result), sep="\n")
    page = result.folder / "report.html"
    print(f"Report: {page}" if page.is_file() else f"Results: {result.folder}")
    if (explorer := result.folder / "explorer.html").is_file():
        print(f"Explorer: {explorer}")
