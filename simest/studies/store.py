"""A study's folder: its manifest, and its finished chunks as Parquet."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simest.errors import InputError
from simest.formats.outputs import RESULTS_VERSION, atomically, read_json, write_json
from simest.studies.runner import Chunk

MANIFEST = "study.json"
_VERSION = {"simest_format_version": str(RESULTS_VERSION)}
_CELL = [("operating_model", pa.string()), ("procedure", pa.string()), ("replicate", pa.int64()), ("year", pa.int64())]
_RESULTS = pa.schema(
    [*_CELL, ("quantity", pa.string()), *((name, pa.float64()) for name in ("truth", "estimate", "se"))], _VERSION
)
_FITS = pa.schema(
    [
        *_CELL,
        ("outcome", pa.string()),
        *((name, pa.float64()) for name in ("objective", "max_gradient", "cold_objective")),
        ("evaluations", pa.int64()),
        ("message", pa.string()),
    ],
    _VERSION,
)


class Store:
    """Opening a folder claims it. One that holds other files, or another study, is refused and left untouched."""

    def __init__(self, folder: Path, fingerprints: Mapping[tuple[str, str], str]) -> None:
        self.folder = folder
        self.manifest: dict[str, Any] = {"format_version": RESULTS_VERSION, "cells": [], "tunings": {}}
        if (folder / MANIFEST).is_file():
            self.manifest = read_json(folder / MANIFEST)
        elif folder.is_file() or (folder.is_dir() and any(not each.name.startswith(".") for each in folder.iterdir())):
            raise InputError("already holds something that is not a study; choose an empty or new folder", folder)
        for *names, fingerprint in self.manifest["cells"]:
            if fingerprints.get((names[0], names[1])) != fingerprint:
                cause = (
                    f"holds a different study: '{names[0]}' with '{names[1]}' has other settings, data or seed there"
                )
                raise InputError(f"{cause}; choose another folder", folder)
        self.manifest["cells"] = [[*cell, fingerprint] for cell, fingerprint in fingerprints.items()]

    def save_manifest(self) -> None:
        write_json(self.manifest, self.folder / MANIFEST)

    def finished(self, cell: tuple[str, str]) -> set[int]:
        spans = [re.findall(r"\d+", path.stem.partition("-")[2]) for path in self._files("results", cell)]
        return {replicate for first, last in spans for replicate in range(int(first), int(last) + 1)}

    def add(self, cell: tuple[str, str], chunk: Chunk) -> None:
        """The results are written last: a chunk counts as finished once they are there."""
        name = f"{_prefix(cell)}-{chunk.replicates[0]:08d}-{chunk.replicates[-1]:08d}.parquet"
        names = dict(zip(("operating_model", "procedure"), cell, strict=True))
        events = [{**names, "replicate": replicate, **event._asdict()} for replicate, event in chunk.events]
        self._write(pa.Table.from_pylist(events, _FITS), self.folder / "fits" / name)

        row = np.tile(np.arange(len(chunk.rows)), len(chunk.replicates))
        quantities, years = zip(*chunk.rows, strict=True)
        columns = [*(pa.repeat(text, len(row)) for text in cell), np.repeat(chunk.replicates, len(chunk.rows))]
        columns += [
            pa.array(years, pa.int64()).take(row),
            pa.array(quantities).take(row),
            *chunk.values.reshape(-1, 3).T,
        ]
        self._write(pa.table(columns, schema=_RESULTS), self.folder / "results" / name)

    def drop_unfinished(self) -> None:
        """A run that stopped between a chunk's two files leaves fits without results."""
        for path in (self.folder / "fits").glob("*.parquet"):
            if not (self.folder / "results" / path.name).exists():
                path.unlink()

    def read(self, cell: tuple[str, str]) -> tuple[Chunk, pd.DataFrame]:
        """All of a cell's replicates as one chunk, and its table of fits."""
        table = self._read("results", cell, ["replicate", "year", "quantity", "truth", "estimate", "se"])
        replicates = np.unique(table["replicate"].to_numpy())
        first = table.slice(0, len(table) // len(replicates))
        rows = list(zip(first["quantity"].to_pylist(), first["year"].to_pylist(), strict=True))
        values = np.stack([table[name].to_numpy() for name in ("truth", "estimate", "se")], axis=1)
        chunk = Chunk(rows, replicates.tolist(), values.reshape(len(replicates), len(rows), 3), [])
        return chunk, self._read("fits", cell, None).to_pandas()

    def _read(self, kind: str, cell: tuple[str, str], columns: list[str] | None) -> pa.Table:
        tables = []
        for path in self._files(kind, cell):
            try:
                tables.append(pq.ParquetFile(path).read(columns, use_threads=False))
            except (OSError, pa.ArrowException):
                raise InputError(f"is damaged; delete results/{path.name} and run the study again", path) from None
        return pa.concat_tables(tables)

    def _files(self, kind: str, cell: tuple[str, str]) -> list[Path]:
        return sorted((self.folder / kind).glob(f"{_prefix(cell)}-*.parquet"))

    @staticmethod
    def _write(table: pa.Table, path: Path) -> None:
        with atomically(path) as partial:
            pq.write_table(table, partial)


def _prefix(cell: tuple[str, str]) -> str:
    """Users' names never become file names."""
    return hashlib.sha256(json.dumps(cell).encode()).hexdigest()[:12]
