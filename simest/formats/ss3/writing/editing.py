"""A reading of a folder that keeps the way back from each setting to its place in the files."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from simest.formats.admb.remarks import Remarks
from simest.formats.ss3.lines import Entries, Line
from simest.formats.ss3.reading import Reading
from simest.formats.ss3.releases import Version
from simest.formats.ss3.weighting import ADJUSTMENTS, LAMBDAS, Weighting, adjustment_row, lambda_row
from simest.formats.ss3.writing.entries import EditedFile, Entry, MissingRow, Slot
from simest.model.model import Model
from simest.parameters.table import find_parameters


class KeyedLine(NamedTuple):
    """A parameter line, with the name of the parameter that it stands for."""

    line: Line
    key: str
    negate: bool = False
    parent: str | None = None  # the parameter whose variation in time it belongs to


class Editing(Reading):
    """`model` is what the files are to become, and `parameters` are its own.

    It reads no .par file, and stops before the lines become settings, so nothing in it is validated.
    """

    def __init__(self, starter: Path, version: Version, model: Model) -> None:
        self.model, self.parameters = model, find_parameters(model)
        self.files: dict[Path, EditedFile] = {}
        super().__init__(starter, None, version, open_file=self._open)
        paths = self.control.starter
        self.starter_file, self.data_file = self.files[starter], self.files[paths.data]
        self.control_file, self.forecast_file = self.files[paths.control], self.files[paths.beside("forecast.ss")]
        self.weighting = _WeightingWithSlots(self.weighting, self.control_file)
        self.origins = self.complete_draft().sources.origins
        self.draft.keep_unused(self.control.lines)
        self._starts = _starts_of(self.control.lines_in_par)
        self.keyed = {each.line: each for each in self._keyed_lines()}

    def start_of(self, line: Line) -> int | None:
        """The position of a line's first token. One that SS3 makes up has none."""
        return self._starts.get(line)

    def phase_to_state(self, phase: int, counts_as_estimated: bool) -> int:
        """SS3's for one of simest's. It fixes a parameter of a phase beyond the last, but penalises it as estimated."""
        phases = self.control.phases
        if phase:
            return phase - phases.delay
        return phases.limit + 1 if counts_as_estimated else -1

    def save(self) -> bool:
        """Returns whether any file has changed."""
        edited = [file for file in self.files.values() if file.is_edited]
        for file in edited:
            file.path.write_bytes(file.text().encode())
        return bool(edited)

    def _open(self, path: Path, remarks: Remarks) -> EditedFile:
        return self.files.setdefault(path, EditedFile(path, remarks))

    def _keyed_lines(self) -> Iterator[KeyedLine]:
        for line, key in self.draft.offered.items():
            if key in self.parameters and not getattr(self.parameters[key], "relative_to", None):
                yield KeyedLine(line, key)
        for line, (key, negate) in self.draft.keys_of_lines().items():
            yield KeyedLine(line, key, negate)
            flips = negate and line.in_time.get("block_effect") != "multiply"
            for years, block in line.in_time.get("blocks", ()):
                yield KeyedLine(block, f"{key}.block_{years[0]}", flips, key)
            for way, settings in line.in_time.items():
                for name, each in settings.items() if isinstance(settings, dict) else ():
                    if isinstance(each, Line):
                        yield KeyedLine(each, f"{key}.{way}.{name}", parent=key)


def _starts_of(lines: list[Line]) -> dict[Line, int]:
    """A line that is made up can be a copy of an earlier one, whose place it does not share."""
    first_at: dict[int, Line] = {}
    for line in lines:
        if isinstance(line.prior_sd, Entry) and isinstance(line.prior_sd.slot, Slot):
            first_at.setdefault(line.prior_sd.slot.position - Entries._fields.index("prior_sd"), line)
    return {line: start for start, line in first_at.items()}


class _WeightingWithSlots(Weighting):
    """A weight that the file does not state has the place where it could."""

    def __init__(self, weighting: Weighting, file: EditedFile) -> None:
        vars(self).update(vars(weighting))
        self._file = file

    def adjustment(self, kind: str, position: int) -> float:
        return self._placed(super().adjustment(kind, position), ADJUSTMENTS, adjustment_row(kind, position))

    def weight(self, kind: str, position: int | None = None, method: int | None = None) -> float:
        return self._placed(super().weight(kind, position, method), LAMBDAS, lambda_row(kind, position, method))

    def _placed(self, number: float, table: str, row: str) -> float:
        return number if isinstance(number, Entry) else Entry.at(MissingRow(self._file, table, row), number)
