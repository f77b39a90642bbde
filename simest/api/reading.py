"""`read_model` and `read_results`."""

from simest.api.arguments import as_folder
from simest.formats.loading import Location, load_model
from simest.model.model import Model
from simest.studies.results import Result, open_results
from simest.studies.unfinished import PartialResult, is_unfinished


def read_model(model: Location, parameters: Location | None = None) -> Model:
    """Read a model in the native format, or from the files of Stock Synthesis or iSCAM.

    Parameters
    ----------
    model : str or path
        A native `.toml` file, a folder with `model.toml`, `starter.ss` or `iscam.dat`, or the name of a shipped model.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.

    Returns
    -------
    Model
        The model and its data, not yet fitted.

    Raises
    ------
    InputError
        If a file is missing or not valid, or asks for a setting that simest does not support.

    Examples
    --------
    >>> model = simest.read_model("groundfish")
    >>> list(model.fleets)
    ['fishery']
    """
    return load_model(model, parameters)


def read_results(folder: Location) -> Result:
    """Open the results that a function or a command stored in a folder.

    Parameters
    ----------
    folder : str or path
        The folder that was given as `out`.

    Returns
    -------
    Result
        The result of its kind, such as a `FitResult` or a `StudyResult`. A study that has not finished gives the
        replicates so far, and says so in `info["partial"]`.

    Raises
    ------
    InputError
        If the folder holds no results of simest, or they cannot be read.

    Examples
    --------
    >>> fit = simest.fit("groundfish", "base")
    >>> simest.read_results("base").objective == fit.objective
    True
    """
    path = as_folder(folder, "folder")
    return PartialResult(path) if is_unfinished(path) else open_results(path)
