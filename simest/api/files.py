"""Reading models and results, copying what is shipped, and writing reports."""

import shutil
from pathlib import Path

from simest.errors import InputError, suggestion
from simest.formats.loading import Location, load_model, shipped_models, shipped_scenarios
from simest.formats.text import read_toml
from simest.model.model import Model
from simest.studies.results import Result, open_results
from simest.studies.unfinished import PartialResult, is_unfinished


def read_model(model: Location, parameters: Location | None = None) -> Model:
    """Read a native `.toml` file, a folder with `starter.ss` or `iscam.dat`, or a shipped model by its name.

    `parameters` is an ADMB `.par` file or a `parameters.csv`, whose values replace the starting values.
    """
    return load_model(model, parameters)


def read_results(folder: Location) -> Result:
    """Open what `fit`, a study or `demo` wrote. A study that has not finished says so in `info["partial"]`."""
    return PartialResult(Path(folder)) if is_unfinished(Path(folder)) else open_results(Path(folder))


def report(folder: Location | Result) -> Path:
    """Write `report.html` from the results in a folder, or those already read from it, and return its path."""
    from simest.reporting import write_report  # matplotlib is slow to import

    return write_report(folder if isinstance(folder, Result) else read_results(folder))


def init(name: str | None = None, folder: Location | None = None) -> Path | dict[str, str]:
    """Copy a shipped model or scenario into a folder, by default one of its name, and return the file to edit.

    Without a name, return the description of each.
    """
    shipped = {**shipped_models(), **shipped_scenarios()}
    if name is None:
        return {name: read_toml(path, 1)["description"].strip() for name, path in shipped.items()}
    if name not in shipped:
        raise InputError(f"nothing shipped is called '{name}'; {suggestion(name, shipped)}")
    main, target = shipped[name], Path(name if folder is None else folder)
    files = sorted(main.parent.iterdir()) if name in shipped_models() else [main]
    for file in files:
        if (target / file.name).exists():
            raise InputError("already exists, and is left as it is; choose another folder", target / file.name)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, target / file.name)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", target) from None
    return target / main.name
