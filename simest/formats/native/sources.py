"""The rows of a data source, from a table."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from simest.errors import InputError, suggestion
from simest.formats.cells import is_blank, names_a_total
from simest.formats.headers import AGE_COLUMNS, LENGTH_COLUMNS, normal_name
from simest.formats.native.bins import Bin, bin_named, lost_bin
from simest.formats.native.long_bins import LongBins
from simest.formats.tables import EVERY_ROW_IS_DATA, TOTAL_ROW, Table
from simest.model.model import Model
from simest.observations.binned import AgedSource
from simest.observations.catch import Catch
from simest.observations.index import Index
from simest.observations.source import Source
from simest.observations.tags import Tags
from simest.parameters.bins import Bins
from simest.parameters.settings import Settings

_SEXES = {("",): "combined", ("f",): "female", ("m",): "male", ("f", "m"): "both"}
_WHICH_SAMPLE = ("year", "time", "in_season", "from_length", "to_length")
_LONG_VALUES = ("value", "count", "number", "frequency", "freq", "proportion", "prop", "percent", "n")


class _Listed(Settings):
    bins: Bins


class SourceRows:
    """A source's settings, with its columns read from a table.

    A column has the name of its setting, unless the setting names another. A table that several sources share marks
    its rows in a column `source` or `fleet`. Bins are columns headed by their lower edge: `30` or `X30`, or `f30` and
    `m30` for the sexes, and `n30`, `nf30` or `nm30` for a sample size by bin. Or else the table is long, with the edges
    in a column `bin`, `age` or `length`.
    """

    def __init__(self, name: str, table: Table, settings: dict[str, Any]) -> None:
        self.table, self.settings = table, settings
        self._columns: dict[str, str] = {}  # of each setting that was read; empty for one that spans the bins
        self._lists_bins = "bins" in settings
        self._has_plus_group = False
        self.marker = next((column for column in ("source", "fleet") if column in table), None)
        self.mark = name if self.marker == "source" else str(settings.get("fleet"))
        marks = table.texts(self.marker) if self.marker else [self.mark] * len(table)
        self.rows = [row for row, mark in enumerate(marks) if normal_name(mark) == normal_name(self.mark)]
        if not self.rows:
            which = f" whose {self.marker} is '{self.mark}'" if self.marker else ""
            hints = _about_encoding(marks, self.mark) + table.about_comments
            raise InputError(f"{table.title} has no rows{which}{hints}", place="table")
        if kind := Source.kinds.get(str(settings.get("kind"))):
            self._read_columns(kind)

    def place(self, row: int, key: str) -> str | None:
        """Where a row of a setting is in the table, if it came from there."""
        return self.table.place(self.rows[row], self._columns[key]) if key in self._columns else None

    @property
    def values_from(self) -> tuple[Table, str] | None:
        """Its table and its column of values, unless a column of marks picks its rows."""
        if self.marker or "value" not in self._columns:
            return None
        return self.table, normal_name(self._columns["value"])

    @property
    def repeats_a_sample(self) -> bool:
        """Whether two rows are of the same time, and of the same lengths where they are ages at length."""
        columns = [self.settings[name] for name in _WHICH_SAMPLE if name in self._columns]
        samples = np.nan_to_num(np.array(columns, float), nan=-1).T
        return len(np.unique(samples, axis=0)) < len(samples)

    def note_lost_bin(self, name: str, model: Model) -> None:
        """A source that lists its `bins` has said which it has."""
        if not self._lists_bins and (sign := lost_bin(model.data[name], model, self._has_plus_group)):
            cause = f"a bin of '{name}' may be missing, since {sign}; if none is, list the source's `bins`"
            self.table.note(cause, self.table.header_place)

    def _read_columns(self, kind: type[Source]) -> None:
        columns, bin_column = kind.columns(), self._bin_column(kind)
        if bin_column and "value" not in self.settings:
            self.settings["value"] = self._long_values()
        if issubclass(kind, Index):
            self._drop_blank_rows()
        for name, marker in columns.items():
            if bin_column or not marker.by_bin:
                self._read_column(name, is_switch=marker.dtype is bool)
        if "sd" in columns:
            self._read_column("cv")
        if "cv" in self._columns:
            self._columns["sd"] = self._columns["cv"]
        if issubclass(kind, Catch) and "value" in self._columns and self._is_all_blank("value"):
            cause = "every catch is blank; give 0 for a fleet that never fished"
            raise InputError(cause, self.table.path, f"column '{self._columns['value']}'")
        if bin_column:
            self._gather_bins(kind, bin_column)
        elif issubclass(kind, Tags):
            self._read_fleets()
        elif columns["value"].by_bin:
            self._check_no_bin_is_misnamed(kind)
            self._read_bins(kind, "value", "")
            if columns["sample_size"].by_bin and "sample_size" not in self.settings:
                self._read_bins(kind, "sample_size", "n")

    def _read_fleets(self) -> None:
        """The recaptures of tags are in a column for each fleet."""
        fleets = self.settings.get("fleets")
        if not (fleets and isinstance(fleets, list)):
            raise InputError(f"expected a list of the fleets that head columns of {self.table.title}", place="fleets")
        if "value" in self.settings:
            raise InputError(f"comes from the fleets' columns of {self.table.title}; leave it out", place="value")
        self.settings["value"] = self.table.numbers_across(list(map(str, fleets)), self.rows)
        self._columns["value"] = ""

    def _is_all_blank(self, name: str) -> bool:
        texts = self.table.texts(self._columns[name])
        return all(is_blank(texts[row]) for row in self.rows)

    def _drop_blank_rows(self) -> None:
        """In a wide table, an index is blank in the years that it lacks."""
        values = self.table.numbers(str(self.settings.get("value", "value")), self.rows)
        self.rows = [row for row, value in zip(self.rows, values, strict=True) if not np.isnan(value)]

    def _read_column(self, name: str, is_switch: bool = False) -> None:
        """The setting may hold the values, name their column, or be left out where the column has its name."""
        given = self.settings.get(name)
        if given is not None and not isinstance(given, str):
            if name in self.table:
                raise InputError(f"is given both here and as a column of {self.table.path.name}", place=name)
        elif given or name in self.table or name in ("year", "value"):
            self._columns[name] = given or name
            self.settings[name] = self.table.numbers(given or name, self.rows, name == "year", is_switch)

    def _bin_column(self, kind: type[Source]) -> str | None:
        """Of a long table of binned data."""
        if not kind.columns()["value"].by_bin or issubclass(kind, Tags):
            return None
        bins = self._bins(kind)
        if any(not each.word for each in bins) or (bins and self._long_values() not in self.table):
            return None
        names = AGE_COLUMNS if issubclass(kind, AgedSource) else LENGTH_COLUMNS
        return next((name for name in (*names, "variable", "name") if name in self.table), None)  # as R's reshaping has

    def _long_values(self) -> str:
        """The column of a long table that holds the fish in each bin."""
        if isinstance(given := self.settings.get("value"), str):
            return given
        names = (name + plural for name in _LONG_VALUES for plural in ("", "s"))
        return next((name for name in names if name in self.table and not self._is_named(name)), "value")

    def _is_named(self, column: str) -> bool:
        """Whether a setting names it as its own."""
        given = (value for key, value in self.settings.items() if key != "fleet" and isinstance(value, str))
        return column in map(normal_name, given)

    def _bins(self, kind: type[Source]) -> list[Bin]:
        found = filter(None, (bin_named(column, kind) for column in self.table.columns))
        return sorted(each for each in found if not (each.word and self._is_named(each.heading)))

    def _gather_bins(self, kind: type[Source], column: str) -> None:
        """The columns that were read have an entry for each row of a long table, and get one for each sample."""
        settings = self.settings
        keys = [settings[name] for name in _WHICH_SAMPLE if name in self._columns]
        long = LongBins(self.table, self.rows, kind, column, keys, self._listed_bins())
        self._has_plus_group = long.has_plus_group
        for name, heading in self._columns.items():
            if kind.columns()[name].by_bin:
                settings[name], self._columns[name] = long.by_bin(settings[name]), ""
            else:
                settings[name] = long.by_sample(settings[name], heading)
        self.rows = [self.rows[first] for first in long.firsts]
        settings["bins"] = long.bins
        self._agree("sexes", _SEXES[long.sexes])

    def _listed_bins(self) -> list[float] | None:
        return list(_Listed.read({"bins": self.settings["bins"]}).bins) if "bins" in self.settings else None

    def _agree(self, key: str, value: Any) -> None:
        """Set what the table implies, which must be what the model file says if it says anything."""
        if self.settings.setdefault(key, value) != value:
            raise InputError(f"differs from {self.table.title}, which gives {value}", place=key)

    def _check_no_bin_is_misnamed(self, kind: type[Source]) -> None:
        for column in sorted(self.table.unused):
            if re.search(r"\d|^inf$", column) and not bin_named(column, kind):
                cause = f"the column '{column}' is not a bin; head a bin by its lower edge, as 30, X30, f30 or m30"
                raise InputError(cause, self.table.path, "header")

    def _read_bins(self, kind: type[Source], name: str, prefix: str) -> None:
        if name in self.settings:
            raise InputError(f"comes from the bins of {self.table.path.name}; leave it out", place=name)
        found = [each for each in self._bins(kind) if each.prefix == prefix]
        sexes = tuple(sorted({each.sex for each in found}))
        edges = sorted({each.edge for each in found})
        self._check_bins_are_whole(found, sexes, edges, prefix)
        if listed := self._listed_bins():
            self.settings["bins"] = listed
        self._agree("bins", edges)
        self._agree("sexes", _SEXES[sexes])
        self._has_plus_group = found[-1].is_plus_group
        self.settings[name] = self.table.numbers_across([each.heading for each in found], self.rows)
        self._columns[name] = ""

    def _check_bins_are_whole(self, found: list[Bin], sexes: tuple[str, ...], edges: list[float], prefix: str) -> None:
        """Each sex has one column for each bin."""
        counts = Counter((each.sex, each.edge) for each in found)
        if sexes not in _SEXES:
            cause = f"expected columns headed by bins, as {prefix}30, or as {prefix}f30 and {prefix}m30 for every bin"
            long = "" if found or prefix else "; or a row for each bin, with its lower edge in a column `bin`"
            raise InputError(cause + long, self.table.path, "header")
        for sex, edge in itertools.product(sexes, edges):
            if (count := counts[sex, edge]) != 1:
                cause = f"the bin {prefix}{sex}{edge:g} has {count or 'no'} columns, and needs one"
                raise InputError(cause, self.table.path, "header")


def unclaimed_rows(sources: Iterable[SourceRows]) -> Iterator[InputError]:
    """A misspelt fleet must not lose its data silently."""
    marks: dict[tuple[Table, str], set[str]] = {}
    for source in sources:
        if source.marker:
            marks.setdefault((source.table, source.marker), set()).add(normal_name(source.mark))
    for (table, marker), known in marks.items():
        named = set(known)
        for row, mark in enumerate(table.texts(marker)):
            if not mark:
                yield table.error(f"is blank; {EVERY_ROW_IS_DATA}", row, marker)
            elif normal_name(mark) not in named:
                cause = f"no source in `data` reads the rows of '{mark}'; {suggestion(normal_name(mark), known)}"
                cause = TOTAL_ROW if names_a_total(mark) else cause + _about_encoding([mark], *known)
                yield table.error(cause, row, marker)
                named.add(normal_name(mark))


def sharing_values(sources: Mapping[str, SourceRows]) -> Iterator[tuple[str, str]]:
    """Sources of different fleets that read the very same cells, as when a long table has lost its column `fleet`."""
    readers: dict[tuple[Table, str], str] = {}
    for name, source in sources.items():
        if source.values_from and sources[first := readers.setdefault(source.values_from, name)].mark != source.mark:
            yield first, name


def _about_encoding(marks: Iterable[str], *names: str) -> str:
    if all(map(str.isascii, marks)) or all(map(str.isascii, names)):
        return ""
    return " (if accents or letters look wrong, save the model's files as UTF-8)"
