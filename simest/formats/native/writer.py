"""A model as the files of the native format."""

import re
from typing import Any

import numpy as np
import pandas as pd

from simest.formats.native.bins import lost_bin
from simest.formats.native.reader import FORMAT_VERSION
from simest.formats.native.stating import stated
from simest.formats.native.toml_text import Inline, number_text, toml_text
from simest.model.model import Model
from simest.model.surplus.settings import UNUSED_STOCK
from simest.observations.ageing import AgeingError
from simest.observations.binned import BinnedSource
from simest.observations.source import Source
from simest.observations.tags import Tags
from simest.parameters.parameter import Parameter
from simest.parameters.settings import Keys, Settings

_FIRST = ("format_version", "name", "description", "notes")
_AGEING = "ageing_error.csv"
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_SOURCE_FIRST = ("kind", "fleet", "table")


def native_files(model: Model) -> dict[str, str]:
    """The text of `model.toml` and of each of its tables, by file name."""
    tables = _Tables(model)
    settings = {"format_version": FORMAT_VERSION, **stated(model, tables.tabulate), "name": model.name}
    if model.surplus_production:
        settings = {key: value for key, value in settings.items() if key not in (*UNUSED_STOCK, "female_fraction")}
    return {"model.toml": toml_text(_led_by(_FIRST, settings)), **tables.texts}


def source_table(source: Source) -> pd.DataFrame:
    """A source's rows, without the columns that hold their default throughout."""
    cells, columns = source.cells(), {}
    for name, marker in source.columns().items():
        values, field = getattr(source, name), type(source).model_fields[name]
        if not marker.by_bin and (field.is_required() or not _is_all(values, field.default)):
            columns[name] = values.astype(int) if marker.dtype is bool else values
    if isinstance(source, Tags):
        return pd.DataFrame(columns | dict(zip(source.fleets, source.value.T, strict=True)))
    for name, marker in source.columns().items():
        if marker.by_bin:
            for sex, edge, values in zip(cells["sex"], cells["bin"], getattr(source, name).T, strict=True):
                columns[_bin_heading(name, sex, edge)] = values
    return pd.DataFrame(columns)


def _bin_heading(name: str, sex: str, edge: float) -> str:
    """`30` or `f30` for a value, and `n30` or `nf30` for a sample size."""
    return ("" if name == "value" else "n") + ("" if sex == "combined" else sex[0]) + number_text(edge)


class _Tables:
    """Observations go into tables, and so do fixed values by age that change over the years."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.texts: dict[str, str] = {}  # by file name
        self._ageing: dict[tuple[str, tuple[float, ...]], str] = {}  # the column of each mean or sd at age
        self._last_year = model.years[1] + (model.forecast.years if model.forecast else 0)

    def tabulate(self, settings: Settings, keys: Keys, table: dict[str, Any]) -> dict[str, Any]:
        """Move what belongs in a table there, and return the rest of what is stated of these settings."""
        if isinstance(settings, Source):
            in_table = {*settings.columns(), *(("bins", "sexes") if isinstance(settings, BinnedSource) else ())}
            if lost_bin(settings, self.model):
                in_table.remove("bins")  # listing them says that none is missing
            rest = {key: value for key, value in table.items() if key not in in_table}
            return _led_by(_SOURCE_FIRST, {**rest, "table": self._add(keys[1], source_table(settings))})
        if isinstance(settings, Model) and "lengths" in table:
            return {**table, "lengths": _as_steps(table["lengths"])}
        if isinstance(settings, AgeingError) and len(settings.sd) > 1:
            return table | {key: self._ageing_column(key, table[key]) for key in ("sd", "mean") if key in table}
        if isinstance(settings, Parameter) and (by_year := self._by_year(table)) is not None:
            rest = {key: value for key, value in table.items() if key not in ("value", "blocks")}
            name = "_".join(key for key in keys if key not in ("fleets", "surveys", "values"))
            return {"table": self._add(name, by_year, shared=True), "column": "value", **rest}
        return table

    def _ageing_column(self, key: str, values: list[float]) -> Inline:
        """One table holds all ageing errors, each of them once."""
        count = sum(known == key for known, _ in self._ageing)
        column = self._ageing.setdefault((key, tuple(values)), f"{key}_{count + 1}" if count else key)
        columns = {name: known for (_, known), name in self._ageing.items()}
        self.texts[_AGEING] = _csv_text(pd.DataFrame({"age": self.model.grid.ages, **columns}))
        return Inline(table=_AGEING, column=column)

    def _by_year(self, table: dict[str, Any]) -> pd.DataFrame | None:
        """Only where the blocks hold nothing but values, and run without a gap to the last year."""
        blocks = table.get("blocks", [])
        only_values = all(block.keys() == {"value", "years"} for block in blocks)
        is_plain = only_values and table.keys() <= {"value", "blocks", "male"}
        if not (blocks and is_plain and isinstance(table["value"], list)):
            return None
        firsts = [self.model.years[0], *(each["years"][0] for each in blocks)]
        lasts = [first - 1 for first in firsts[1:]] + [blocks[-1]["years"][1]]
        in_order = firsts[0] < firsts[1] and firsts[-1] <= self._last_year and lasts[-1] >= self.model.years[1]
        if not in_order or lasts[1:] != [each["years"][1] for each in blocks]:
            return None
        ages = self.model.grid.ages
        years = {"first_year": np.repeat(firsts, len(ages)), "last_year": np.repeat(lasts, len(ages))}
        values = np.ravel([each["value"] for each in (table, *blocks)])
        return pd.DataFrame({**years, "age": np.resize(ages, len(values)), "value": values})

    def _add(self, name: str, table: pd.DataFrame, shared: bool = False) -> str:
        """The file's name is safe on every system. A `shared` table is written once, however many use it."""
        text = _csv_text(table)
        if shared and (same := [file for file, known in self.texts.items() if known == text]):
            return same[0]
        stem = re.sub(r"[^a-z0-9]+", "_", name.lower())[:60].strip("_")
        if not stem or _WINDOWS_DEVICE.fullmatch(stem):
            stem = f"{stem}_table".lstrip("_")
        file, count = f"{stem}.csv", 1
        while file in (*self.texts, _AGEING):
            count += 1
            file = f"{stem}_{count}.csv"
        self.texts[file] = text
        return file


def _csv_text(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n", float_format=number_text)


def _as_steps(edges: list[float]) -> Any:
    step = edges[1] - edges[0]
    is_even = edges == [edges[0] + step * i for i in range(len(edges))]
    return Inline(first=edges[0], last=edges[-1], step=step) if is_even else edges


def _led_by(first: tuple[str, ...], table: dict[str, Any]) -> dict[str, Any]:
    return {**{key: table[key] for key in first if key in table}, **table}


def _is_all(values: np.ndarray, default: float) -> bool:
    return np.array_equal(values, np.full(values.shape, float(default)), equal_nan=True)
