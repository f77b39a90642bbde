"""From iscam.dat to a model."""

from pathlib import Path
from typing import NamedTuple

from simest.formats.admb.par import ParFile
from simest.formats.admb.tokens import Tokens
from simest.formats.iscam import biology
from simest.formats.iscam.control import ControlFile
from simest.formats.iscam.data import read_data
from simest.formats.iscam.gears import put_gears
from simest.formats.iscam.reading import Reading
from simest.formats.iscam.slips import naming_slips
from simest.formats.iscam.sources import Origin, put_sources
from simest.formats.text import read_text, require_file
from simest.model.model import Model

MAIN_FILE = "iscam.dat"


class Files(NamedTuple):
    """A model, and the data file that its sources came from."""

    model: Model
    data_file: Tokens
    origins: dict[str, Origin]


def names_iscam_files(path: Path) -> bool:
    """Whether a file is iscam.dat, under that name or another: two names of files, and no equals sign as in TOML."""
    if path.name.lower() == MAIN_FILE:
        return True
    if path.suffix.lower() == ".toml":
        return False
    text = " ".join(line.partition("#")[0] for line in read_text(path).split("\n"))
    return "=" not in text and len(text.split()) == 2


def read_iscam(path: Path, par_path: Path | None = None) -> Files:
    """`par_path` overrides the control file's values."""
    names = Tokens(path)
    data_path, control_path = (
        require_file(path.parent, names.word(f"the name of the {what} file"), path, f"line {names.place.line}")
        for what in ("data", "control")
    )
    with naming_slips(data_path), naming_slips(control_path):
        data = read_data(data_path)
        control = ControlFile(control_path, data)
    reading = Reading(path.parent, data, control, ParFile(par_path) if par_path else None)
    _take_leading_values(reading)
    reading.draft.put("years", data.years, data.place)
    reading.draft.put("ages", data.ages, data.place)
    biology.put_schedules(reading)
    biology.put_mortality(reading)
    biology.put_recruitment(reading)
    put_gears(reading)
    origins = put_sources(reading)
    if reading.par:
        reading.par.check_all_taken()
        reading.draft.note(f"Values from {reading.par.path.name} override those of {control_path.name}.")
    return Files(reading.draft.model(), data.tokens, origins)


def _take_leading_values(reading: Reading) -> None:
    leading = reading.control.leading
    values = reading.take_values("theta", [row.value for row in leading.values()])
    for name, value in zip(leading, values, strict=True):
        leading[name] = leading[name]._replace(value=value)
