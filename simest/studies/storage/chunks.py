"""A finished chunk on disk: a Parquet file for each of its tables, under one name that holds their checksum."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from simest.errors import InputError
from simest.formats.outputs import atomically
from simest.studies.records import Cell, Chunk, Event
from simest.studies.storage.tables import BREAKDOWNS, SCHEMAS, Tables, decoded, encoded_tables, schema_of, with_starts

_NAME = re.compile(r"([0-9a-f]{12})-(\d{8,})-(\d{8,})(?:-([0-9a-f]{8}))?\.parquet")


@dataclass(frozen=True)
class ChunkFile:
    folder: Path  # of the study
    name: str
    prefix: str  # stands for its cell
    replicates: range
    checksum: str | None  # a stored chunk that has none is judged by its shape
    stock: str | None = None  # the only one that is read, of several
    totals_only: bool = False  # whether its breakdowns are passed over

    @classmethod
    def at(cls, path: Path) -> Self:
        if not (match := _NAME.fullmatch(path.name)):
            raise InputError("is not a chunk of this study, and would be read with them; move it elsewhere", path)
        prefix, first, last, checksum = match.groups()
        return cls(path.parents[1], path.name, prefix, range(int(first), int(last) + 1), checksum)

    @classmethod
    def write(cls, folder: Path, cell: Cell, chunk: Chunk) -> Self:
        contents, first, last = encoded_tables(cell, chunk), chunk.replicates[0], chunk.replicates[-1]
        name = f"{prefix_of(cell)}-{first:08d}-{last:08d}-{_checksum(contents.values())}.parquet"
        for kind, content in contents.items():
            with atomically(folder / kind / name) as partial:
                partial.write_bytes(content)
        return cls.at(folder / "results" / name)

    def read(self) -> Tables:
        if (tables := self._decoded()) is None:
            cause = "is damaged, or a file of that name in another folder is; run the study's command again"
            raise InputError(f"{cause}, and it is computed anew", self.folder / "results" / self.name)
        tables = replace(tables, encoded={}) if self.totals_only else tables
        return tables if self.stock is None else tables.of_stock(self.stock)

    def has(self, kind: str) -> bool:
        """Whether the chunk has a file in one of the folders of `SCHEMAS`."""
        return (self.folder / kind / self.name).is_file()

    def failed(self) -> list[int]:
        """The replicates that ended in an error."""
        fits = self.read().fits
        return np.unique(fits["replicate"].to_numpy()[fits["outcome"].to_numpy() == "error"]).tolist()

    def with_replaced(self, new: Chunk) -> Chunk:
        """Its contents, with some of its replicates taken from another chunk."""
        tables = self.read()
        chunk, rows = tables.chunk().only(new.rows), tables.fits.to_pylist()
        chunk.values[np.array(new.replicates) - self.replicates.start] = new.values
        events = [(row["replicate"], Event(*(row.get(name) for name in Event._fields))) for row in rows]
        kept = [each for each in events if each[0] not in new.replicates]
        return chunk._replace(events=sorted([*kept, *new.events], key=lambda each: each[0]))

    def paths(self) -> list[Path]:
        """The paths of the chunk's files.

        Its results come first, since it counts as finished for as long as they are there.
        """
        return [self.folder / kind / self.name for kind in reversed(SCHEMAS)]

    def is_whole(self) -> bool:
        return (self._contents() if self.checksum else self._decoded()) is not None

    def _contents(self) -> dict[str, bytes] | None:
        """The bytes of the chunk's files by folder, or None if one is missing or they do not match the checksum."""
        try:
            kinds = [kind for kind in SCHEMAS if kind not in BREAKDOWNS or self.has(kind)]
            contents = {kind: (self.folder / kind / self.name).read_bytes() for kind in kinds}
        except FileNotFoundError:
            return None
        except OSError as error:  # this says nothing against the chunk, which must not be thrown away
            raise InputError(f"cannot be read: {error.strerror}", error.filename) from None
        return contents if self.checksum in (None, _checksum(contents.values())) else None

    def _decoded(self) -> Tables | None:
        if (contents := self._contents()) is None:
            return None
        try:
            fits, results = with_starts(decoded(contents.pop("fits"))), decoded(contents.pop("results"))
            several_stocks = "stock" in results.column_names
            if [fits.schema, results.schema] != [schema_of(kind, several_stocks) for kind in ("fits", "results")]:
                return None
            numbers = np.repeat(self.replicates, len(results) // len(self.replicates))
            return Tables(fits, results, contents) if np.array_equal(results["replicate"].to_numpy(), numbers) else None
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


def _checksum(contents: Iterable[bytes]) -> str:
    return f"{zlib.crc32(b''.join(contents)):08x}"
