"""From iscam.dat to a model."""

from pathlib import Path
from typing import NamedTuple

from simest.formats.admb.par import ParFile, stated_objective
from simest.formats.admb.tokens import Tokens
from simest.formats.iscam import biology, current
from simest.formats.iscam.control import ControlFile
from simest.formats.iscam.data import read_data
from simest.formats.iscam.gears import put_gears
from simest.formats.iscam.reading import Reading
from simest.formats.iscam.slips import naming_slips
from simest.formats.iscam.sources import Origin, put_sources
from simest.formats.text import read_text, require_file
from simest.model.model import Model
from simest.model.objective import Objective

MAIN_FILE = "iscam.dat"
_MOST_NAMES = 5
_TOLERANCE = 0.02  # objectives that are closer than this agree


class Files(NamedTuple):
    """A model, and the data file that its sources came from."""

    model: Model
    data_file: Tokens
    origins: dict[str, Origin]


def names_iscam_files(path: Path) -> bool:
    """Whether a file is iscam.dat, under that name or another: a few names of files, and no equals sign as in TOML."""
    if path.name.lower() == MAIN_FILE:
        return True
    if path.suffix.lower() == ".toml":
        return False
    text = " ".join(line.partition("#")[0] for line in read_text(path).split("\n"))
    return "=" not in text and 2 <= len(text.split()) <= _MOST_NAMES


def read_iscam(path: Path, par_path: Path | None = None) -> Files:
    """`par_path` overrides the control file's values."""
    names = Tokens(path)

    def named(what: str) -> Path:
        return require_file(path.parent, names.word(f"the name of the {what} file"), path, f"line {names.place.line}")

    data_path, control_path = named("data"), named("control")
    reading: Reading | current.CurrentReading
    with naming_slips(data_path), naming_slips(control_path):
        if current.has_current_layout(data_path):
            reading = current.read_files(path.parent, data_path, control_path, named("projection"), par_path)
        else:
            reading = _read_files_of_2011(path.parent, data_path, control_path, par_path)
    reading.draft.put("years", reading.years, reading.data.place)
    reading.draft.put("ages", reading.ages, reading.data.place)
    origins = _put_model_of_2011(reading) if isinstance(reading, Reading) else current.put_model(reading)
    if reading.par:
        reading.par.check_all_taken()
        reading.draft.note(f"Values from {reading.par.path.name} override those of {control_path.name}.")
    model = reading.draft.model()
    return Files(_with_verdict(model, par_path) if par_path else model, reading.data.tokens, origins)


def _read_files_of_2011(folder: Path, data_path: Path, control_path: Path, par_path: Path | None) -> Reading:
    data = read_data(data_path)
    return Reading(folder, data, ControlFile(control_path, data), ParFile(par_path) if par_path else None)


def _put_model_of_2011(reading: Reading) -> dict[str, Origin]:
    reading.take_leading_values()
    biology.put_schedules(reading)
    biology.put_mortality(reading)
    biology.put_recruitment(reading)
    put_gears(reading)
    return put_sources(reading)


def _with_verdict(model: Model, par_path: Path) -> Model:
    """With a note on whether its objective is that in the header of its .par file."""
    if (stored := stated_objective(par_path)) is None:
        return model
    objective = Objective(model)
    own, _ = objective(objective.table.start[objective.table.estimated])
    note = f"At the values of {par_path.name}, the objective is {own:.3f}, and iSCAM's {stored:.3f}: they "
    if abs(own - stored) <= _TOLERANCE:
        note += "agree."
    else:
        note += "DO NOT agree. Either the files have changed since that run, or it was of another version of iSCAM."
    return model.replace(notes=(*model.notes, note))
