"""A chunk of replicates as Parquet tables, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simest.formats.outputs import RESULTS_VERSION
from simest.studies.records import AnyRow, Cell, Chunk, LabelledRow, blank_values

_VERSION = {"simest_format_version": str(RESULTS_VERSION)}
_VALUES = ("truth", "estimate", "se")
_CELL = [("operating_model", pa.string()), ("procedure", pa.string()), ("replicate", pa.int64()), ("year", pa.int64())]
_FIT = [("outcome", pa.string()), *((name, pa.float64()) for name in ("objective", "max_gradient", "cold_objective"))]
_STARTS = [("starts", pa.int64()), ("retries", pa.int64()), ("best_start", pa.string())]
_STARTS += [("warm_objective", pa.float64()), ("cold_ssb_change", pa.float64())]
_TRUTH = [("quantity", pa.string()), ("truth", pa.float64())]
SCHEMAS = {
    "fits": pa.schema([*_CELL, *_FIT, ("evaluations", pa.int64()), ("message", pa.string()), *_STARTS], _VERSION),
    "by_fleet": pa.schema([*_CELL, ("fleet", pa.string()), *_TRUTH], _VERSION),
    "by_area": pa.schema([*_CELL, ("area", pa.string()), *_TRUTH], _VERSION),
    "by_age": pa.schema([*_CELL, ("age", pa.int64()), *_TRUTH], _VERSION),
    "results": pa.schema([*_CELL, ("quantity", pa.string()), *((name, pa.float64()) for name in _VALUES)], _VERSION),
}
"""By folder, in the order of writing: a chunk counts as finished once its results are there."""

BREAKDOWNS = ("by_fleet", "by_area", "by_age")
"""The tables that only a closed loop has, and only where it has rows for them."""


@dataclass(frozen=True)
class Tables:
    """The tables of a stored chunk. With `stock`, they are those of that stock alone, without a column for it."""

    fits: pa.Table
    results: pa.Table
    encoded: Mapping[str, bytes] = field(default_factory=dict)  # the breakdowns, which are decoded when asked for
    stock: str | None = None

    def of_stock(self, stock: str) -> "Tables":
        return Tables(_of_stock(self.fits, stock), _of_stock(self.results, stock), self.encoded, stock)

    def table(self, kind: str) -> pa.Table | None:
        """The table of one of the `SCHEMAS`, if the chunk has it."""
        if kind not in BREAKDOWNS:
            return getattr(self, kind)
        if kind not in self.encoded:
            return None
        table = decoded(self.encoded[kind])
        return table if self.stock is None else _of_stock(table, self.stock)

    def chunk(self) -> Chunk:
        """The results and their breakdowns as one array. The events stay in `fits`."""
        replicates, rows, blocks = np.unique(self.results["replicate"].to_numpy()), list[AnyRow](), []
        for table in filter(None, map(self.table, ("results", *self.encoded))):
            block = blank_values(len(table))
            for column, name in enumerate(_VALUES):
                if name in table.column_names:
                    block[:, column] = table[name].to_numpy()
            blocks.append(block.reshape(len(replicates), -1, 3))
            rows += _rows_of(table.slice(0, len(table) // len(replicates)))
        return Chunk(rows, replicates.tolist(), np.concatenate(blocks, axis=1), [])


def schema_of(kind: str, several_stocks: bool) -> pa.Schema:
    return SCHEMAS[kind].insert(2, pa.field("stock", pa.string())) if several_stocks else SCHEMAS[kind]


def encoded_tables(cell: Cell, chunk: Chunk) -> dict[str, bytes]:
    """A chunk as the contents of its Parquet files, by folder and in the order of writing."""
    names = dict(zip(("operating_model", "procedure"), cell, strict=True))
    rows = [LabelledRow(*row) for row in chunk.rows]
    several_stocks = rows[0].stock is not None
    events = [{**names, "replicate": replicate, **event._asdict()} for replicate, event in chunk.events]
    tables = {"fits": pa.Table.from_pylist(events, schema_of("fits", several_stocks))}
    kinds = np.array([row.table for row in rows])
    for kind in (*BREAKDOWNS, "results"):
        if len(chosen := np.flatnonzero(kinds == kind)):
            part = Chunk([rows[each] for each in chosen], chunk.replicates, chunk.values[:, chosen], [])
            tables[kind] = _table(names, part, schema_of(kind, several_stocks))
    return {kind: _encoded(table) for kind, table in tables.items()}


def decoded(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def with_starts(fits: pa.Table) -> pa.Table:
    """A table of fits, with blank columns for its starts if it was stored without them."""
    for name, kind in _STARTS:
        if name not in fits.column_names:
            fits = fits.append_column(name, pa.nulls(len(fits), kind))
    return fits


def _table(names: Mapping[str, str], chunk: Chunk, schema: pa.Schema) -> pa.Table:
    row = np.tile(np.arange(len(chunk.rows)), len(chunk.replicates))
    labels = zip(LabelledRow._fields, zip(*chunk.rows, strict=True), strict=True)
    columns = {
        **{column: pa.repeat(name, len(row)) for column, name in names.items()},
        "replicate": np.repeat(chunk.replicates, len(chunk.rows)),
        **{name: pa.array(each, schema.field(name).type).take(row) for name, each in labels if name in schema.names},
        **dict(zip(_VALUES, chunk.values.reshape(len(row), -1).T, strict=True)),
    }
    return pa.table({name: columns[name] for name in schema.names}, schema=schema)


def _rows_of(table: pa.Table) -> Sequence[AnyRow]:
    """The rows of one replicate's part of a table."""
    labels = {name: table[name].to_pylist() for name in LabelledRow._fields if name in table.column_names}
    if len(labels) == 2:
        return list(zip(labels["quantity"], labels["year"], strict=True))
    return list(map(LabelledRow, *(labels.get(name, [None] * len(table)) for name in LabelledRow._fields)))


def _of_stock(table: pa.Table, stock: str) -> pa.Table:
    """One stock's rows. An error that ended a whole replicate names no stock, and belongs to each."""
    return table.filter((pc.field("stock") == stock) | pc.field("stock").is_null()).drop_columns("stock")


def _encoded(table: pa.Table) -> bytes:
    """A table as Parquet bytes, with dictionary encoding for its labels only.

    A dictionary of real numbers would take most of the time, and save no room.
    """
    labels = [field.name for field in table.schema if field.type != pa.float64()]
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=labels)
    return sink.getvalue().to_pybytes()
