"""From whatever names a model to the model."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from simest.errors import InputError, suggestion
from simest.estimation.production import as_used
from simest.formats.iscam import names_iscam_files, read_iscam
from simest.formats.limits import check_size
from simest.formats.native import read_native
from simest.formats.ss3 import STARTERS, read_ss3
from simest.formats.tables import Table
from simest.formats.text import find_file, is_workbook, readable
from simest.model.model import Model

Location = str | PathLike[str]


def shipped_models() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_shipped("operating_models").glob("*/model.toml"))}


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_shipped("scenarios").glob("*.toml"))}


def _shipped(name: str) -> Path:
    """Inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def locate(name: Location, shipped: Mapping[str, Path], folder: Path = Path()) -> Path:
    """A path from `folder` or, where there is none, something shipped. An empty folder of that name does not count."""
    path = folder / name
    holds_input = path.is_file() or (path.is_dir() and _model_file(path))
    if not holds_input and str(name) in shipped:
        return shipped[str(name)]
    if not path.exists():
        raise InputError(
            f"no such file or folder, and nothing shipped has that name; {suggestion(str(name), shipped)}", path
        )
    return path


def main_file(model: Location, folder: Path = Path()) -> Path:
    path = locate(model, shipped_models(), folder)
    if not (found := _model_file(path) if path.is_dir() else path):
        raise InputError("holds no starter.ss and no model.toml or iscam.dat", path)
    return found


def load_model(model: Model | Location, parameters: Location | None = None, folder: Path = Path()) -> Model:
    """`parameters` is an ADMB .par file or a `parameters.csv`, whose values replace the model's starting values."""
    values = None if parameters is None else folder / parameters
    par = values if values and values.suffix.lower() != ".csv" and not is_workbook(values) else None
    path = None if isinstance(model, Model) else main_file(model, folder)
    if path and path.name.lower() in STARTERS:
        loaded = read_ss3(path, par).model
    elif path and names_iscam_files(path):
        loaded = read_iscam(path, par).model
    elif par:
        raise InputError("a .par file goes with an SS3 or iSCAM model; give other models a parameters.csv", par)
    else:
        loaded = model if isinstance(model, Model) else read_native(path or folder)
    try:
        check_size(loaded)
    except InputError as error:
        raise error.within(path) from None
    loaded = loaded.replace(name=readable(loaded.name)) if path else loaded
    return as_used(_with_values_from(loaded, values) if values and not par else loaded)


def _model_file(folder: Path) -> Path | None:
    return next(
        filter(None, (find_file(folder, name) for name in (STARTERS[0], "model.toml", "iscam.dat", STARTERS[1]))), None
    )


def _with_values_from(model: Model, path: Path) -> Model:
    table, rows = Table(path, "name"), dict[str | None, int]()
    for row, name in enumerate(table.texts("name")):
        if rows.setdefault(name, row) != row:
            raise table.error(f"'{name}' is repeated", row)
    if not rows:
        raise InputError("holds no parameters", path)
    values = table.numbers("value", range(len(table))).tolist()
    try:
        return model.with_values(dict(zip(table.texts("name"), values, strict=True)))
    except InputError as error:
        raise (table.error(str(error), rows[error.place]) if error.place in rows else error.within(path)) from None
