"""`convert` and `simulate`: the commands that write input files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simest.api.arguments import as_folder
from simest.api.session import session
from simest.errors import InputError
from simest.formats.data_sets import data_sets_like
from simest.formats.loading import Location, load_model, main_file, with_changes
from simest.formats.native.writer import native_files
from simest.formats.whole_folders import adding
from simest.model.model import Model
from simest.streams import Streams
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition
from simest.studies.scenario.settings import OperatingModel


def convert(
    model: Model | Location, out: Location, *, parameters: Location | None = None, set: Mapping[str, Any] | None = None
) -> Path:
    """Write a model in the native format, as `model.toml` and its tables.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path
        The folder to write in. No file that exists is changed.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    pathlib.Path
        The path of `model.toml`.

    Raises
    ------
    InputError
        If the model cannot be read, or `out` holds a different file under one of the names.

    Examples
    --------
    >>> simest.convert("groundfish", "native").name
    'model.toml'
    """
    files = native_files(with_changes(load_model(model, parameters), set))
    with adding(as_folder(out, "out")) as add:
        return add(_encoded(files))


def simulate(
    model: Model | Location,
    out: Location,
    n: int = 100,
    *,
    seed: int = 1,
    parameters: Location | None = None,
    estimate: bool = True,
    set: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Fit a model, and write data sets simulated from that fit, in the model's own file format.

    They are the data sets that `bootstrap` fits under the same seed. One more, without noise, is written beside them.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads. The data sets of a `Model` object, or of a model that `set` changes,
        are written in the native format.
    out : str or path
        The folder to write in. No file that exists is changed.
    n : int
        The number of data sets with noise.
    seed : int
        The seed of all random draws.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    estimate : bool
        Whether to fit the model first. If not, the data are simulated from its starting values.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    list of pathlib.Path
        The path of each of the `n` data sets.

    Raises
    ------
    InputError
        If the model or an argument cannot be used, or `out` holds a different file under one of the names.

    Examples
    --------
    >>> len(simest.simulate("groundfish", "simulated", 3))
    3
    """
    if n < 0 or seed < 0:
        raise InputError("cannot be negative", place="n" if n < 0 else "seed")
    loaded = with_changes(load_model(model, parameters), set)
    path = None if isinstance(model, Model) else main_file(model)
    data_sets = data_sets_like(None if set else path, loaded)
    with session(out) as run, adding(run.folder) as add:
        if set and path and path.suffix.lower() != ".toml":
            run.say("note: the model's settings were changed, so its data sets are written in the native format.")
        run.start(f"Fitting {loaded.name}")
        truth = condition(OperatingModel(model=loaded, estimate=estimate, keep_recruitment=True), loaded)
        simulator, paths = CrossTestCell(truth, loaded, seed, hessian=False).replicator(), []
        expected = simulator.simulate(Streams(seed, 0))[0].expected
        without_noise = {name: source.without_noise(expected[name]) for name, source in loaded.data.items()}
        add(_encoded(data_sets.files(without_noise, 0)))
        run.start("Simulating", n)
        for number in range(1, n + 1):
            _, observed = simulator.simulate(Streams(seed, number))
            paths.append(add(_encoded(data_sets.files(observed, number))))
            run.advance(1)
    return paths


def _encoded(texts: Mapping[str, str]) -> dict[str, bytes]:
    return {name: text.encode() for name, text in texts.items()}
