"""Writing a model back into the SS3 files that it was read from.

The edits are made on a copy, in rounds, and each round reads the files anew. The result is then read as any folder
is, and whatever still differs from the model is refused by name. So a feature that no edit knows of is never lost.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from simest.errors import InputError
from simest.estimation.fitting import named
from simest.formats.admb.remarks import Remarks
from simest.formats.ss3.reader import SS3Origin
from simest.formats.ss3.reading import Folder, read_folder
from simest.formats.ss3.releases import SS_3_24, Release, name_of
from simest.formats.ss3.starter import STARTER, is_rewritten, read_starter
from simest.formats.ss3.stored import Answer
from simest.formats.ss3.writing import observations, parameters, settings
from simest.formats.ss3.writing.differences import differences, with_habits_of
from simest.formats.ss3.writing.editing import Editing
from simest.formats.ss3.writing.entries import EditedFile
from simest.formats.ss3.writing.par import par_text
from simest.formats.text import find_first, read_bytes
from simest.model.model import Model
from simest.parameters.table import find_parameters

_PAR = "ss3.par"
_NEGLIGIBLE = 1e-5  # in the objective
_SOURCE_OF_VALUES = "the source of initial values"
_REMEDY = "leave that change out, and make it by hand in the files if SS3 has a way to"


class WrittenFolder(NamedTuple):
    files: dict[str, bytes]  # by name, with starter.ss first
    reading: Folder
    notes: list[str]


def write_ss3(model: Model) -> WrittenFolder:
    """The files of the folder that a model was read from, with all that has changed since."""
    origin = model.origin
    if not isinstance(origin, SS3Origin):
        raise InputError(f"{model.name} was not read from SS3's files, so there are none to write it into", place="to")
    if origin.version == SS_3_24:
        raise InputError("is of SS 3.24, and only 3.30 is written; convert it with SS3's ss_trans", origin.starter)
    with tempfile.TemporaryDirectory(prefix="simest-") as folder:
        copy = _Copy(origin, Path(folder))
        try:
            written = copy.write(model)
        except InputError as error:
            cause = f"SS3's files cannot take the changes to {named(copy.changed) or 'the model'}"
            raise InputError(f"{cause} ({error.problems[0].cause}); {_REMEDY}", origin.starter.parent) from None
        if keys := differences(model, written.model):
            cause = f"simest cannot write these settings into SS3's files: {named(keys)}"
            raise InputError(f"{cause}; {_REMEDY}", origin.starter.parent)
        names = sorted((path.name for path in copy.folder.iterdir()), key=lambda name: (name != STARTER, name))
        files = {name: (copy.folder / name).read_bytes() for name in names}
    return WrittenFolder(files, written, [*copy.notes, *_about_objective(model, written)])


class _Copy:
    """The input files of a folder, under the names that SS3 looks for, while they are being edited."""

    def __init__(self, origin: SS3Origin, folder: Path) -> None:
        self.folder, self._starter, self._version = folder, folder / STARTER, origin.version
        self.notes: list[str] = []
        self.changed: list[str] = []
        """The keys of the settings that the first round has changed."""
        self._copy_from(origin.starter)

    def write(self, model: Model) -> Folder:
        """Returns the files as they are then read."""
        editing = Editing(self._starter, self._version, model)
        self.changed = settings.write_copied_numbers(editing)

        editing = self._saved(editing)
        settings.write_phases_of_recruitment(editing)
        settings.write_forecast_catches(editing)
        parameters.remove_variation(editing)
        observations.add_and_remove_rows(editing)

        editing = self._saved(editing)
        self.notes += parameters.write_lines(editing)
        observations.write_observations(editing)
        self._state_release(editing)

        editing = self._saved(editing)
        return self._without_par(model) or self._with_par(editing)

    def _saved(self, editing: Editing) -> Editing:
        return Editing(self._starter, self._version, editing.model) if editing.save() else editing

    def _without_par(self, model: Model) -> Folder | None:
        """The files as they are, if the control file holds all the values."""
        try:
            written = read_folder(self._starter, None, self._version)
        except InputError:
            return None
        return None if differences(model, written.model) else written

    def _with_par(self, editing: Editing) -> Folder:
        (self.folder / _PAR).write_bytes(par_text(editing).encode())
        editing.starter_file.put(editing.starter_file.positions[_SOURCE_OF_VALUES], 1)
        editing.save()
        self.notes.append(f"starter.ss asks for {_PAR}, whose values override those of the control file.")
        return read_folder(self._starter, self.folder / _PAR, self._version)

    def _state_release(self, editing: Editing) -> None:
        """Where the answer depends on the release, the reader of the new folder is told which is meant."""
        release: Release = editing.control.release
        if notes := release.notes("as it did for the files that were read"):
            self.notes += [*notes, "Only a release of SS3 that agrees with simest in that gives the same objective."]
            header = f"#V{name_of((*release.version, 0)[: max(len(release.version), 2)])}"
            editing.starter_file.insert_before(0, f"{header} is the release of SS3 whose answers this model has")

    def _copy_from(self, path: Path) -> None:
        file = EditedFile(path, Remarks())
        starter = read_starter(path, open_file=lambda *_: file)
        sources = {"forecast.ss": starter.beside("forecast.ss")}
        weights = ["wtatage.ss_new", "wtatage.ss"] if is_rewritten(path) else ["wtatage.ss", "wtatage.ss_new"]
        if found := find_first(path.parent, weights):
            sources["wtatage.ss"] = found
        for position, (source, usual) in enumerate([(starter.data, "data.ss"), (starter.control, "control.ss")]):
            name = file.word_at(position).replace("\\", "/").rpartition("/")[2]
            name = usual if is_rewritten(Path(name)) or name in sources else name  # SS3 writes over .ss_new
            file.replace(position, name)
            sources[name] = source
        file.put(file.positions[_SOURCE_OF_VALUES], 0)
        if starter.jitter > 0:
            file.put(file.positions["the jitter fraction"], 0)
            self.notes.append("The jitter in starter.ss is set to 0, so that SS3 starts from the values as written.")
        self._starter.write_bytes(file.text().encode())
        for name, source in sources.items():
            (self.folder / name).write_bytes(read_bytes(source))


def _about_objective(model: Model, written: Folder) -> Iterator[str]:
    ours, theirs = (Answer.of(each, {}).objective for each in (model, written.model))
    yield f"At the values that are written, SS3's objective should be {theirs:.4f}."
    if abs(theirs - ours) < _NEGLIGIBLE:
        return
    adapted = with_habits_of(written.model, model).replace(objective_constant=written.model.objective_constant)
    if abs(theirs - Answer.of(adapted, {}).objective) > _NEGLIGIBLE:
        raise InputError(f"SS3's files would have an objective of {theirs:.4f}, and not the model's {ours:.4f}")
    before, after = find_parameters(model), find_parameters(adapted)
    gained = [key for key, each in after.items() if each.soft_bounds != before[key].soft_bounds]
    causes = {
        f"SS3's soft bounds on {named(gained)}": gained,
        "constants that follow the data and their weights": adapted.objective_constant != model.objective_constant,
    }
    cause = " and ".join(filter(causes.get, causes)) or "the penalty on deviations that do not sum to zero"
    yield f"The model's own is {ours:.4f}. The two differ by {cause}."
