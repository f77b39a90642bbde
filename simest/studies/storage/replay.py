"""Keeping every data set and fit of a replicate that is replayed."""

import re
from pathlib import Path

from simest.estimation.fitting import Estimate
from simest.estimation.tables import FitTables
from simest.formats.native.writer import source_table
from simest.formats.outputs import RESULTS_VERSION, write_csv, write_json
from simest.model.settings import Observed, stated_sd
from simest.studies.records import Cell


class Keeper:
    """Writes `replay/<cell>/<year>/`: the fit's tables, and in `data/` the tables that it was fitted to."""

    def __init__(self, folder: Path, position: int, cell: Cell) -> None:
        self.folder, self.cell = folder / "replay" / _file_name(position, "_".join(cell)), cell
        self._years: dict[str | None, list[int]] = {}  # of the fits so far, by stock

    def __call__(self, year: int, estimate: Estimate, observed: Observed, stock: str | None = None) -> None:
        years = self._years.setdefault(stock, [])
        folder = self.folder if stock is None else self.folder / _file_name(list(self._years).index(stock), stock)
        folder /= f"{year}_retry" if year in years else str(year)
        years.append(year)
        tables = FitTables(estimate, observed)
        write_csv(tables.timeseries(), folder / "timeseries.csv")
        write_csv(tables.parameters(), folder / "parameters.csv")
        write_csv(tables.fits(), folder / "fits.csv")
        for position, (name, source) in enumerate(tables.model.data.items()):
            if stated_sd(name) in observed:
                source = source.replace(sd=observed[stated_sd(name)])
            table = source_table(source.replace(value=observed[name]))
            write_csv(table, folder / "data" / f"{_file_name(position, name)}.csv")
        operating, procedure = self.cell
        about = {"format_version": RESULTS_VERSION, "operating_model": operating, "procedure": procedure, "year": year}
        about |= {} if stock is None else {"stock": stock}
        write_json({**about, **tables.summary()}, folder / "fit.json")


def _file_name(position: int, name: str) -> str:
    """A file name that is safe on every system, and made distinct by its number."""
    return f"{position + 1}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:60].strip('_')}"
