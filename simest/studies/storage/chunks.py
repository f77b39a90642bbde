"""A finished chunk on disk: one Parquet file of results and one of fits, under a name that holds their checksum."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simest.errors import InputError
from simest.formats.outputs import RESULTS_VERSION, atomically
from simest.studies.records import Cell, Chunk, Event

_VERSION = {"simest_format_version": str(RESULTS_VERSION)}
_VALUES = ("truth", "estimate", "se")
_CELL = [("operating_model", pa.string()), ("procedure", pa.string()), ("replicate", pa.int64()), ("year", pa.int64())]
_FIT = [("outcome", pa.string()), *((name, pa.float64()) for name in ("objective", "max_gradient", "cold_objective"))]
_STARTS = [("starts", pa.int64()), ("retries", pa.int64()), ("best_start", pa.string())]
_STARTS += [("warm_objective", pa.float64()), ("cold_ssb_change", pa.float64())]
SCHEMAS = {
    "fits": pa.schema([*_CELL, *_FIT, ("evaluations", pa.int64()), ("message", pa.string()), *_STARTS], _VERSION),
    "results": pa.schema([*_CELL, ("quantity", pa.string()), *((name, pa.float64()) for name in _VALUES)], _VERSION),
}
"""By folder, in the order of writing: a chunk counts as finished once its results are there."""

_NAME = re.compile(r"([0-9a-f]{12})-(\d{8,})-(\d{8,})(?:-([0-9a-f]{8}))?\.parquet")


class Tables(NamedTuple):
    fits: pa.Table
    results: pa.Table

    def chunk(self) -> Chunk:
        """The results as an array. The events stay in `fits`."""
        replicates = np.unique(self.results["replicate"].to_numpy())
        first = self.results.slice(0, len(self.results) // len(replicates))
        rows = list(zip(first["quantity"].to_pylist(), first["year"].to_pylist(), strict=True))
        values = np.stack([self.results[name].to_numpy() for name in _VALUES], axis=1)
        return Chunk(rows, replicates.tolist(), values.reshape(len(replicates), len(rows), 3), [])


@dataclass(frozen=True)
class ChunkFile:
    folder: Path  # of the study
    name: str
    prefix: str  # stands for its cell
    replicates: range
    checksum: str | None  # a stored chunk that has none is judged by its shape

    @classmethod
    def at(cls, path: Path) -> Self:
        if not (match := _NAME.fullmatch(path.name)):
            raise InputError("is not a chunk of this study, and would be read with them; move it elsewhere", path)
        prefix, first, last, checksum = match.groups()
        return cls(path.parents[1], path.name, prefix, range(int(first), int(last) + 1), checksum)

    @classmethod
    def write(cls, folder: Path, cell: Cell, chunk: Chunk) -> Self:
        contents = [_encoded(table) for table in _tables(cell, chunk)]
        name = f"{prefix_of(cell)}-{chunk.replicates[0]:08d}-{chunk.replicates[-1]:08d}-{_checksum(contents)}.parquet"
        for kind, content in zip(SCHEMAS, contents, strict=True):
            with atomically(folder / kind / name) as partial:
                partial.write_bytes(content)
        return cls.at(folder / "results" / name)

    def read(self) -> Tables:
        if (tables := self._decoded()) is None:
            cause = "is damaged, or its twin in fits/ is; run the study's command again, and it is computed anew"
            raise InputError(cause, self.folder / "results" / self.name)
        return tables

    def failed(self) -> list[int]:
        """The replicates that ended in an error."""
        fits = self.read().fits
        return np.unique(fits["replicate"].to_numpy()[fits["outcome"].to_numpy() == "error"]).tolist()

    def with_replaced(self, new: Chunk) -> Chunk:
        """Its contents, with some of its replicates taken from another chunk."""
        tables = self.read()
        chunk, rows = tables.chunk(), tables.fits.to_pylist()
        chunk.values[np.array(new.replicates) - self.replicates.start] = new.values
        events = [(row["replicate"], Event(*(row[name] for name in Event._fields))) for row in rows]
        kept = [each for each in events if each[0] not in new.replicates]
        return chunk._replace(events=sorted([*kept, *new.events], key=lambda each: each[0]))

    def paths(self) -> list[Path]:
        """The paths of the chunk's two files.

        Its results come first, since it counts as finished for as long as they are there.
        """
        return [self.folder / kind / self.name for kind in reversed(SCHEMAS)]

    def is_whole(self) -> bool:
        return (self._contents() if self.checksum else self._decoded()) is not None

    def _contents(self) -> list[bytes] | None:
        """The bytes of the chunk's two files, or None if one is missing or they do not match the checksum."""
        try:
            contents = [(self.folder / kind / self.name).read_bytes() for kind in SCHEMAS]
        except FileNotFoundError:
            return None
        except OSError as error:  # this says nothing against the chunk, which must not be thrown away
            raise InputError(f"cannot be read: {error.strerror}", error.filename) from None
        return contents if self.checksum in (None, _checksum(contents)) else None

    def _decoded(self) -> Tables | None:
        if (contents := self._contents()) is None:
            return None
        try:
            tables = Tables(*(pq.ParquetFile(pa.BufferReader(each)).read(use_threads=False) for each in contents))
            tables = tables._replace(fits=with_starts(tables.fits))
            if [table.schema for table in tables] != list(SCHEMAS.values()):
                return None
            numbers = np.repeat(self.replicates, len(tables.results) // len(self.replicates))
            return tables if np.array_equal(tables.results["replicate"].to_numpy(), numbers) else None
        except (OSError, ValueError, pa.ArrowException):
            return None


def chunk_files(folder: Path, kind: str = "results") -> list[ChunkFile]:
    """A folder's chunk files, by cell and then by replicate. Hidden files are passed over, as pandas does."""
    paths = (path for path in (folder / kind).glob("*.parquet") if not path.name.startswith((".", "_")))
    return sorted(map(ChunkFile.at, paths), key=lambda file: (file.prefix, file.replicates.start, file.name))


def whole_chunks(folder: Path, cells: Iterable[Cell]) -> dict[Cell, list[ChunkFile]]:
    """The chunks that can be used: undamaged, and with no replicate that an earlier one holds."""
    named = {prefix_of(cell): cell for cell in cells}
    chunks: dict[Cell, list[ChunkFile]] = {cell: [] for cell in named.values()}
    for file in chunk_files(folder):
        if file.prefix not in named:
            raise InputError("is a chunk of another study; move it elsewhere", folder / "results" / file.name)
        earlier = chunks[named[file.prefix]]
        overlaps = earlier and file.replicates.start < earlier[-1].replicates.stop
        if not overlaps and file.is_whole():
            earlier.append(file)
    return chunks


def prefix_of(cell: Cell) -> str:
    """What the names of a cell's chunks start with: a hash, so that users' names never become file names."""
    return hashlib.sha256(json.dumps(cell).encode()).hexdigest()[:12]


def with_starts(fits: pa.Table) -> pa.Table:
    """A table of fits, with blank columns for its starts if it was stored without them."""
    for name, kind in _STARTS:
        if name not in fits.column_names:
            fits = fits.append_column(name, pa.nulls(len(fits), kind))
    return fits


def _tables(cell: Cell, chunk: Chunk) -> Tables:
    names = dict(zip(("operating_model", "procedure"), cell, strict=True))
    events = [{**names, "replicate": replicate, **event._asdict()} for replicate, event in chunk.events]
    row = np.tile(np.arange(len(chunk.rows)), len(chunk.replicates))
    quantities, years = zip(*chunk.rows, strict=True)
    results = {
        **{column: pa.repeat(name, len(row)) for column, name in names.items()},
        "replicate": np.repeat(chunk.replicates, len(chunk.rows)),
        "year": pa.array(years, pa.int64()).take(row),
        "quantity": pa.array(quantities).take(row),
        **dict(zip(_VALUES, chunk.values.reshape(len(row), -1).T, strict=True)),
    }
    return Tables(pa.Table.from_pylist(events, SCHEMAS["fits"]), pa.table(results, schema=SCHEMAS["results"]))


def _encoded(table: pa.Table) -> bytes:
    """A table as Parquet bytes, with dictionary encoding for its labels only.

    A dictionary of real numbers would take most of the time, and save no room.
    """
    labels = [field.name for field in table.schema if field.type != pa.float64()]
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=labels)
    return sink.getvalue().to_pybytes()


def _checksum(contents: Iterable[bytes]) -> str:
    return f"{zlib.crc32(b''.join(contents)):08x}"
