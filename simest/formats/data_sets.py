"""Simulated data in the format that a model came in."""

from pathlib import Path
from typing import Protocol

from simest.formats.iscam import names_iscam_files, read_iscam
from simest.formats.iscam import writer as iscam_writer
from simest.formats.loading import is_ss3
from simest.formats.native.writer import native_files
from simest.formats.ss3.reader import folder_of
from simest.formats.ss3.reading import Folder
from simest.formats.ss3.writer import data_text, expected_text
from simest.model.model import Model
from simest.model.settings import Observed


class DataSets(Protocol):
    def files(self, observed: Observed, number: int) -> dict[str, str]:
        """The text of each file of a data set, by its relative path. Number 0 is the one without noise."""


class NativeDataSets:
    """Each is a folder with the whole model."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def files(self, observed: Observed, number: int) -> dict[str, str]:
        data = {name: source.with_values(observed[name]) for name, source in self._model.data.items()}
        folder = f"data_{number:03}" if number else "expected"
        return {f"{folder}/{name}": text for name, text in native_files(self._model.replace(data=data)).items()}


class SS3DataSets:
    """Each is a data file, named as SS3 names its own."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def files(self, observed: Observed, number: int) -> dict[str, str]:
        observed = {**self._folder.model.observed, **observed}  # the file keeps the rows of a source that was removed
        if not number:
            return {"data_expval.ss": expected_text(self._folder, observed)}
        return {f"data_boot_{number:03}.ss": data_text(self._folder, observed)}


class IscamDataSets:
    """Each is a data file, in the layout of the model's own."""

    def __init__(self, path: Path) -> None:
        self._files = read_iscam(path)

    def files(self, observed: Observed, number: int) -> dict[str, str]:
        return {f"data_{number:03}.dat" if number else "expected.dat": iscam_writer.data_text(self._files, observed)}


def data_sets_like(path: Path | None, model: Model) -> DataSets:
    """`path` is the model's main file, if it has one."""
    if model.has_states_in_time:
        return NativeDataSets(model)
    if path and is_ss3(path):
        return SS3DataSets(folder_of(path, model))
    return IscamDataSets(path) if path and names_iscam_files(path) else NativeDataSets(model)
