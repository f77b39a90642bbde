"""`read_model` and `read_results`."""

from simest.api.arguments import as_folder
from simest.formats.loading import Location, load_model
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
    path = as_folder(folder, "folder")
    return PartialResult(path) if is_unfinished(path) else open_results(path)
