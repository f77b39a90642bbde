"""From the three files to the settings of a model."""

from pathlib import Path

from simest.formats.admb.par import ParFile
from simest.formats.iscam.current.biology import put_biology
from simest.formats.iscam.current.blockers import check_for_blockers
from simest.formats.iscam.current.compositions import put_compositions
from simest.formats.iscam.current.control import ControlFile
from simest.formats.iscam.current.data import read_average_years, read_data
from simest.formats.iscam.current.delay_difference import put_delay_difference
from simest.formats.iscam.current.reading import CurrentReading
from simest.formats.iscam.current.selectivity import put_selectivities
from simest.formats.iscam.current.sources import put_fleets, put_indices, put_mean_weights
from simest.formats.iscam.sources import Origin

_UNUSED_BLOCKS = ("log_degrees_of_freedom", "gamma_r")  # of the parameter file


def read_files(
    folder: Path, data_path: Path, control_path: Path, projection_path: Path, par_path: Path | None
) -> CurrentReading:
    data = read_data(data_path)
    control, average_years = ControlFile(control_path, data), read_average_years(projection_path, data.years)
    return CurrentReading(folder, data, control, average_years, ParFile(par_path) if par_path else None)


def put_model(reading: CurrentReading) -> dict[str, Origin]:
    """Returns where each source's values are in the data file."""
    check_for_blockers(reading)
    origins = put_fleets(reading)
    if reading.is_delay_difference:
        put_delay_difference(reading)
    else:
        put_biology(reading)
        put_selectivities(reading)
    origins |= put_indices(reading) | put_compositions(reading) | put_mean_weights(reading)
    reading.skip_values(*_UNUSED_BLOCKS)
    return origins
