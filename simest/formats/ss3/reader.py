"""From a folder with starter.ss to a model, as the release of SS3 that its authors ran would have it."""

from pathlib import Path
from typing import NamedTuple

from simest.errors import InputError
from simest.formats.ss3.reading import Folder, Reading, read_folder
from simest.formats.ss3.releases import SS_3_24, USUAL, Version, latest_stated, name_of
from simest.formats.ss3.starter import Starter, read_starter
from simest.formats.ss3.stored import Answer, StoredRun
from simest.formats.text import find_first
from simest.model.model import Model

_PAR_FILES = ("ss3.par", "ss.par")
_EXACT = 1e-4  # an objective this close to the stored one leaves no reason to try other releases


class SS3Origin(NamedTuple):
    """What a model was read from, and by which release's habits."""

    starter: Path
    version: Version


class _Choice(NamedTuple):
    version: Version
    evidence: str


def read_ss3(starter_path: Path, par_path: Path | None = None) -> Folder:
    """`par_path` overrides the control file's values. So does the folder's own, where starter.ss asks for it."""
    starter, own_par = read_starter(starter_path), find_first(starter_path.parent, _PAR_FILES)
    if starter.use_par_file and not (par_path := par_path or own_par) and not starter.is_3_24:
        raise InputError("asks for initial values from ss3.par or ss.par, but there is neither", starter_path)
    pars = {path.resolve(): path for path in (own_par, par_path) if path}
    runs = [run for run in map(StoredRun, pars.values()) if run.objective is not None]
    trials, choice = _Trials(starter_path), _stated_release(starter, runs)
    trials.folder(par_path, choice.version)  # so that any fault in the files is told of the values asked for
    choice = next(filter(None, (trials.matching_release(run, choice.version) for run in runs)), choice)
    folder = trials.folder(par_path, choice.version)
    notes = [*folder.release.notes(choice.evidence), *(trials.verdict(run, choice.version) for run in runs)]
    model = folder.model.replace(notes=(*folder.model.notes, *notes))
    return folder._replace(model=model.with_origin(SS3Origin(starter_path.absolute(), choice.version)))


def folder_of(starter_path: Path, model: Model) -> Folder:
    """For a model that was read already. Where its data are in the file depends on no parameter's value."""
    return Reading(starter_path).with_model(model)


def _stated_release(starter: Starter, runs: list[StoredRun]) -> _Choice:
    """An output names the release that ran. An input names the one that last wrote it, which may be earlier."""
    if starter.is_3_24:
        return _Choice(SS_3_24, "since the files are of 3.24")
    outputs = [run.output for run in runs if run.output][:1]
    stated = latest_stated(outputs) or latest_stated((starter.path, starter.data, starter.control))
    if not stated:
        return _Choice(USUAL, "as the layout of the files suggests")
    version, path = stated
    return _Choice(version, f"since {path.name} was written by {name_of(version[:2])}")


class _Trials:
    """The folder as it is read at one .par file or another, and by one release or another."""

    def __init__(self, starter_path: Path) -> None:
        self._starter_path = starter_path
        self._folders: dict[tuple[Path | None, Version], Folder] = {}
        self._answers: dict[tuple[Path, Version], Answer] = {}

    def folder(self, par: Path | None, version: Version) -> Folder:
        key = par and par.resolve(), version
        if key not in self._folders:
            self._folders[key] = read_folder(self._starter_path, par, version)
        return self._folders[key]

    def matching_release(self, run: StoredRun, stated: Version) -> _Choice | None:
        """The one that comes closest to a stored objective, if that is close enough."""
        try:
            is_exact = run.gap(self._answer(run, stated)) < _EXACT
            versions = [stated, *([] if is_exact else self.folder(run.par, stated).release.others)]
            best = min(versions, key=lambda version: run.gap(self._answer(run, version)))
        except InputError:
            return None
        is_match = run.agrees_with(self._answer(run, best))
        return _Choice(best, f"which gives the objective in {self._name(run)}") if is_match else None

    def verdict(self, run: StoredRun, version: Version) -> str:
        try:
            answer = self._answer(run, version)
        except InputError as error:
            cause = error.problems[0].cause
            return f"{self._name(run)} does not go with these files ({cause}), so its objective is not compared."
        is_of_another = not run.agrees_with(answer) and self.matching_release(run, version) is not None
        return run.verdict(answer, self._name(run), is_of_another)

    def _answer(self, run: StoredRun, version: Version) -> Answer:
        if (run.par, version) not in self._answers:
            folder = self.folder(run.par, version)
            self._answers[run.par, version] = Answer.of(folder.model, folder.constants)
        return self._answers[run.par, version]

    def _name(self, run: StoredRun) -> str:
        is_own = run.par.resolve().parent == self._starter_path.resolve().parent
        return run.par.name if is_own else f"{run.par.resolve().parent.name}/{run.par.name}"
