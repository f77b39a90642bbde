"""From whatever names a model to the model."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import cast

from simest.errors import InputError, suggestion
from simest.estimation.production import as_used
from simest.formats.iscam import MAIN_FILE, names_iscam_files, read_iscam
from simest.formats.limits import check_size
from simest.formats.native import read_native
from simest.formats.ss3 import REWRITTEN_STARTER, STARTER, STARTERS, read_ss3
from simest.formats.tables import Table
from simest.formats.text import find_first, is_workbook, readable
from simest.model.model import Model

Location = str | PathLike[str]
_MAIN_FILES = (STARTER, "model.toml", MAIN_FILE, REWRITTEN_STARTER)  # of a folder, in order of preference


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
    holds_input = path.is_file() or (path.is_dir() and find_first(path, _MAIN_FILES))
    if not holds_input and str(name) in shipped:
        return shipped[str(name)]
    if not path.exists():
        cause = f"no such file or folder, and nothing shipped has that name; {suggestion(str(name), shipped)}"
        raise InputError(cause, path)
    return path


def main_file(model: Location, folder: Path = Path()) -> Path:
    """The file from which a model is read, given that file, its folder or the name of a shipped one."""
    path = locate(model, shipped_models(), folder)
    if not (found := find_first(path, _MAIN_FILES) if path.is_dir() else path):
        raise InputError("holds no starter.ss and no model.toml or iscam.dat", path)
    return found


def load_model(model: Model | Location, parameters: Location | None = None, folder: Path = Path()) -> Model:
    """`parameters` is an ADMB .par file or a `parameters.csv`, whose values replace the model's starting values."""
    par = par_file(parameters, folder)
    path = None if isinstance(model, Model) else main_file(model, folder)
    if par and not (path and (is_ss3(path) or names_iscam_files(path))):
        raise InputError("a .par file goes with an SS3 or iSCAM model; give other models a parameters.csv", par)
    loaded = _read(path, par) if path else cast(Model, model)
    try:
        check_size(loaded)
    except InputError as error:
        raise error.within(path) from None
    if parameters is not None and not par:
        loaded = _with_values_from(loaded, folder / parameters)
    return as_used(loaded)


def par_file(parameters: Location | None, folder: Path = Path()) -> Path | None:
    """The path of `parameters` if they are an ADMB .par file, which anything but a table is taken for."""
    if parameters is None:
        return None
    path = folder / parameters
    return None if path.suffix.lower() == ".csv" or is_workbook(path) else path


def is_ss3(path: Path) -> bool:
    return path.name.lower() in STARTERS


def _read(path: Path, par: Path | None) -> Model:
    if is_ss3(path):
        model = read_ss3(path, par).model
    elif names_iscam_files(path):
        model = read_iscam(path, par).model
    else:
        model = read_native(path)
    return model.replace(name=readable(model.name))


def _with_values_from(model: Model, path: Path) -> Model:
    table = Table(path, "name")
    rows: dict[str | None, int] = {}
    for row, name in enumerate(table.texts("name")):
        if rows.setdefault(name, row) != row:
            raise table.error(f"'{name}' is repeated", row)
    if not rows:
        raise InputError("holds no parameters", path)
    values = table.numbers("value", range(len(table))).tolist()
    try:
        return model.with_values(dict(zip(table.texts("name"), values, strict=True)))
    except InputError as error:
        if error.place in rows:
            raise table.error(str(error), rows[error.place]) from None
        raise error.within(path) from None
