"""`convert` and `simulate`: the commands that write input files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from simest.api.arguments import as_folder
from simest.api.session import Session, session
from simest.errors import InputError, suggestion
from simest.formats.data_sets import SS3DataSets, data_sets_like
from simest.formats.loading import Location, load_changed, main_file
from simest.formats.native.writer import native_files
from simest.formats.ss3.reader import SS3Origin
from simest.formats.ss3.writing import WrittenFolder, write_ss3
from simest.formats.whole_folders import adding
from simest.model.model import Model
from simest.streams import Streams
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition
from simest.studies.scenario.settings import OperatingModel

Format = Literal["native", "ss3"]


def convert(
    model: Model | Location,
    out: Location,
    *,
    to: Format = "native",
    parameters: Location | None = None,
    set: Mapping[str, Any] | None = None,
) -> Path:
    """Write a model in the native format, as `model.toml` and its tables, or back into its SS3 files.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path
        The folder to write in. No file that exists is changed.
    to : {"native", "ss3"}
        The format. `"ss3"` is for a model that was read from SS3's files, and writes a copy of those with every change
        that the model has had since. It keeps their comments.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    pathlib.Path
        The path of `model.toml`, or of `starter.ss`.

    Raises
    ------
    InputError
        If the model cannot be read, a change cannot be written in SS3's files, or `out` holds
        a different file under one of the names.

    Examples
    --------
    >>> simest.convert("groundfish", "native").name
    'model.toml'
    """
    _check_format(to)
    loaded = load_changed(model, parameters, set)
    if to == "ss3":
        with session(out) as run, adding(run.folder) as add:
            return add(_in_ss3(loaded, run).files)
    files = native_files(loaded)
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
    to: Format | None = None,
    set: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Fit a model, and write data sets simulated from that fit, in the model's own file format.

    They are the data sets that `bootstrap` fits under the same seed. One more, without noise, is written beside them.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads. The data sets of a `Model` object, or of a model that `set` changes,
        are written in the native format unless `to` says otherwise.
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
    to : {"native", "ss3"}, optional
        The format, in place of the model's own. With `"ss3"`, the model's files are written beside the data sets, as
        `convert` writes them.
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
    _check_format("native" if to is None else to)
    loaded = load_changed(model, parameters, set)
    path = None if isinstance(model, Model) else main_file(model)
    data_sets = data_sets_like(None if set or to else path, loaded)
    with session(out) as run, adding(run.folder) as add:
        if to == "ss3":
            written = _in_ss3(loaded, run)
            data_sets = SS3DataSets(written.reading)
            add(written.files)
        elif not to and isinstance(loaded.origin, SS3Origin) and (set or not path):
            run.say("note: a changed SS3 model's data sets are in the native format. `--to ss3` writes SS3's files.")
        elif not to and set and path and path.suffix.lower() != ".toml":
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


def _check_format(to: object) -> None:
    if to not in get_args(Format):
        raise InputError(f"unknown format; {suggestion(str(to), get_args(Format))}", place="to")


def _in_ss3(model: Model, run: Session) -> WrittenFolder:
    if isinstance(model.origin, SS3Origin) and run.folder.resolve() == model.origin.starter.parent.resolve():
        raise InputError("is the model's own folder, which is never written to; choose another", run.folder)
    run.start("Writing SS3's files")
    written = write_ss3(model)
    for note in written.notes:
        run.say(f"note: {note}")
    return written


def _encoded(texts: Mapping[str, str]) -> dict[str, bytes]:
    return {name: text.encode() for name, text in texts.items()}
