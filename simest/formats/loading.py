"""From whatever names a model to the model."""

import os
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, cast

from simest.errors import InputError, suggestion
from simest.estimation.production import to_production_model_if_asked
from simest.formats.cells import names_a_total
from simest.formats.inputs import reading_model
from simest.formats.iscam import MAIN_FILE, names_iscam_files, read_iscam
from simest.formats.limits import check_size
from simest.formats.native import read_native
from simest.formats.remedies import path_remedy, shown
from simest.formats.sam import CATCH_FILE, read_sam
from simest.formats.spict import SPICT_FILE, read_spict
from simest.formats.ss3 import REWRITTEN_STARTER, STARTER, STARTERS, read_ss3
from simest.formats.tables import EVERY_ROW_IS_DATA, TOTAL_ROW, Table
from simest.formats.text import (
    could_be_toml,
    exists,
    find_file,
    find_first,
    find_path,
    is_folder,
    is_workbook,
    readable,
    unreadable,
)
from simest.model.model import Model
from simest.parameters.settings import flattened, under

Location = str | PathLike[str]
_MAIN_FILES = (
    STARTER,
    "model.toml",
    MAIN_FILE,
    CATCH_FILE,
    SPICT_FILE,
    REWRITTEN_STARTER,
)  # of a folder, in order of preference


def shipped_models() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_shipped("operating_models").glob("*/model.toml"))}


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_shipped("scenarios").glob("*.toml"))}


def _shipped(name: str) -> Path:
    """Inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def locate(name: Location, shipped: Mapping[str, Path], folder: Path | None = None) -> Path:
    """A path or, where there is none, something shipped. An empty folder of that name does not count.

    `folder` is that of the file which gives the name, if one does.
    """
    _require_location(name, "a path, or the name of a shipped model or scenario")
    path = (folder or Path()) / name
    try:
        holds_input = path.is_file() or (path.is_dir() and find_first(path, _MAIN_FILES))
    except OSError as error:
        raise unreadable(path, error) from None
    if not holds_input and str(name) in shipped:
        return shipped[str(name)]
    if not (path := named_in(folder, name)).exists():
        remedy = path_remedy(str(name)) or f"; {suggestion(str(name), shipped)}"
        raise InputError(f"no such file or folder, and nothing shipped has that name{remedy}", shown(path))
    return path


def holds_a_model(folder: Path) -> bool:
    return find_first(folder, _MAIN_FILES) is not None


def named_in(folder: Path | None, name: Location) -> Path:
    """A file may have been written on Windows, so a path in it matches in any letter case and with either slash."""
    if folder is None:
        return Path(name)
    path = folder / name
    return path if exists(path) else find_path(folder, os.fspath(name)) or path


def _require_location(given: object, expected: str, place: str | None = None) -> None:
    if not isinstance(os.fspath(given) if isinstance(given, PathLike) else given, str):
        kind = type(given).__name__
        article = "an" if kind[0].lower() in "aeiou" else "a"
        found = given if given is None or isinstance(given, int | float) else f"{article} {kind}"
        raise InputError(f"expected {expected}, found {found}", place=place)


def main_file(model: Location, folder: Path | None = None) -> Path:
    """The file from which a model is read, given that file, its folder or the name of a shipped one."""
    path = locate(model, shipped_models(), folder)
    if not (found := find_first(path, _MAIN_FILES) if path.is_dir() else path):
        raise InputError("holds no starter.ss and no model.toml or iscam.dat, cn.dat or spict.json", path)
    if not _could_be_main(found):
        beside = [each.name for name in _MAIN_FILES if (each := find_file(found.parent, name))]
        main = " or ".join(beside) or f"{STARTER} (SS3), {MAIN_FILE} (iSCAM) or model.toml"
        raise InputError(f"is not the main file of a model; give the model's folder, or its {main}", found)
    return found


def _could_be_main(path: Path) -> bool:
    if path.name.lower() in (CATCH_FILE, SPICT_FILE):
        return True
    return is_ss3(path) or (not _is_table(path) and (could_be_toml(path) or names_iscam_files(path)))


def load_model(model: Model | Location, parameters: Location | None = None, folder: Path | None = None) -> Model:
    """`parameters` is an ADMB .par file or a `parameters.csv`, whose values replace the model's starting values."""
    if not isinstance(model, Model):
        _require_location(model, "a Model, the path of one, or the name of a shipped one", "model")
    if parameters is not None:
        _require_location(parameters, "the path of a parameters.csv or of a .par file", "parameters")
    values = None if parameters is None else named_in(folder, parameters)
    par = values if values and not _is_table(values) else None
    path = None if isinstance(model, Model) else main_file(model, folder)
    if par and is_folder(par):
        raise InputError("is a folder; give the parameters.csv or the .par file in it", par)
    if par and not (path and (is_ss3(path) or names_iscam_files(path))):
        raise InputError("a .par file goes with an SS3 or iSCAM model; give other models a parameters.csv", par)
    loaded = _read(path, par) if path else cast(Model, model)
    try:
        check_size(loaded)
    except InputError as error:
        raise error.within(path) from None
    if values and not par:
        loaded = _with_values_from(loaded, values)
    return to_production_model_if_asked(loaded)


def load_changed(model: Model | Location, parameters: Location | None, changes: Mapping[str, Any] | None) -> Model:
    """The model of a command, with its `--parameters` and its `--set`.

    A table of parameters may be from a fit with the same changes, so its values go into the changed model.
    """
    if not (changes and isinstance(parameters, str | PathLike) and _is_table(Path(parameters))):
        return with_changes(load_model(model, parameters), changes)
    stated = load_model(model)
    changed = with_changes(stated, changes)
    return _with_values_from(changed, Path(parameters), left_out=_settled_by(changes, stated, changed))


def _settled_by(changes: Mapping[str, Any], stated: Model, changed: Model) -> set[str]:
    """The parameters that some changes remove, and those that they give a value without making them estimated."""
    before, after = stated.parameter_table(), changed.parameter_table()
    given = {key.removesuffix(".value") for key in flattened(changes)}
    earlier = dict(zip(before.names, zip(before.start, before.phase, strict=True), strict=True))
    settled = earlier.keys() - after.names
    for name, start, phase in zip(after.names, after.start, after.phase, strict=True):
        earlier_start, earlier_phase = earlier.get(name, (None, 0))
        if (name in given or start != earlier_start) and (earlier_phase or not phase):
            settled.add(name)
    return settled


def with_changes(model: Model, changes: Mapping[str, Any] | None, argument: str = "set") -> Model:
    """The model with the changes of a `set`, as a scenario or a command gives them."""
    if changes is not None and not isinstance(changes, Mapping):
        raise InputError(f'expected a dict such as {{"mortality.rate": 0.2}}, found {changes!r}', place="set")
    with under(argument):
        if changes:
            model = model.with_settings(changes)
            check_size(model)
        return to_production_model_if_asked(model)


def _is_table(path: Path) -> bool:
    return path.suffix.lower() == ".csv" or is_workbook(path)


def is_ss3(path: Path) -> bool:
    return path.name.lower() in STARTERS


def _read(path: Path, par: Path | None) -> Model:
    with reading_model(path):
        if is_ss3(path):
            model = read_ss3(path, par).model
        elif path.name.lower() == CATCH_FILE:
            model = read_sam(path).model
        elif path.name.lower() == SPICT_FILE:
            model = read_spict(path)
        elif names_iscam_files(path):
            model = read_iscam(path, par).model
        else:
            model = read_native(path)
    return model.replace(name=readable(model.name))


def _with_values_from(model: Model, path: Path, left_out: Collection[str] = ()) -> Model:
    table = Table(path, "name")
    rows: dict[str | None, int] = {}
    for row, name in enumerate(table.texts("name")):
        if not name:
            raise table.error(f"is blank; {EVERY_ROW_IS_DATA}", row, "name")
        if names_a_total(name):
            raise table.error(TOTAL_ROW, row)
        if rows.setdefault(name, row) != row:
            raise table.error(f"'{name}' is repeated", row)
    if not rows:
        raise InputError("holds no parameters", path)
    values = table.numbers_across(["value"], range(len(table)))[:, 0].tolist()  # each row has its own units
    by_name = zip(table.texts("name"), values, strict=True)
    try:
        model = model.with_values({name: value for name, value in by_name if name not in left_out})
    except InputError as error:
        if error.place in rows:
            raise table.error(str(error), rows[error.place]) from None
        raise error.within(path) from None
    return model.replace(notes=(*model.notes, *table.notes))
