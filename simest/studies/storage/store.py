"""A study's folder: its manifest, its lock, and which chunks are finished."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from simest.errors import InputError
from simest.formats.outputs import RESULTS_VERSION, locked, read_json, remove, write_json
from simest.formats.provenance import build
from simest.studies.records import Cell, Chunk
from simest.studies.storage.chunks import SCHEMAS, ChunkFile, chunk_files, whole_chunks

MANIFEST = "study.json"
_SUMMARIES = ("summary.json", "summary.csv", "differences.csv", "report.html")

Fingerprints = Mapping[Cell, Sequence[str]]
"""Of each cell: its own, then any by which an earlier simest knew the same cell."""


def read_manifest(folder: Path, fingerprints: Fingerprints) -> tuple[dict[str, Any], list[Cell]]:
    """The manifest as this study would keep it. A folder that holds other files, or another study, is refused.

    With it come the cells in doubt: their fingerprints differ, but were made by another build of simest.
    """
    stored: dict[str, Any] = {}
    doubtful = []
    if (folder / MANIFEST).is_file():
        stored = read_json(folder / MANIFEST)
        doubtful = _cells_in_doubt(folder, stored, fingerprints)
    elif folder.is_file() or (folder.is_dir() and any(not each.name.startswith(".") for each in folder.iterdir())):
        raise InputError("already holds something that is not a study; choose an empty or new folder", folder)
    manifest = {
        "format_version": RESULTS_VERSION,
        "tunings": {},
        **stored,
        "build": build(),
        "cells": [[*cell, known[0]] for cell, known in fingerprints.items()],
        "trials": {} if doubtful else stored.get("trials", {}),
    }
    return manifest, doubtful


def _cells_in_doubt(folder: Path, stored: dict[str, Any], fingerprints: Fingerprints) -> list[Cell]:
    doubtful = []
    for model, procedure, fingerprint in _cells_of(stored, folder / MANIFEST):
        cell = model, procedure
        if cell not in fingerprints:
            raise different_study(folder, cell, "is there, but not in this one")
        if fingerprint not in fingerprints[cell]:
            if stored.get("build") == build():
                raise different_study(folder, cell)
            doubtful.append(cell)
    return doubtful


class DifferentStudyError(InputError):
    """A folder holds a study that the one in hand cannot go on from."""


def different_study(folder: Path, cell: Cell, how: str = "has other settings, data, code or seed there") -> InputError:
    cause = f"holds a different study: '{cell[0]}' with '{cell[1]}' {how}; choose another folder"
    return DifferentStudyError(cause, folder)


def stored_info(folder: Path) -> dict[str, Any]:
    """What `summary.json` says, or will say. An unfinished study may record none of it."""
    if (summary := folder / "summary.json").is_file():
        return read_json(summary)
    return read_json(folder / MANIFEST).get("plan", {}).get("info", {})


def _cells_of(manifest: dict[str, Any], path: Path) -> list[list[str]]:
    cells = manifest.get("cells")
    if not isinstance(cells, list) or any(not isinstance(each, list) or len(each) != 3 for each in cells):
        raise InputError("does not list the cells of a study; choose another folder", path)
    return [list(map(str, each)) for each in cells]


class Store(ExitStack):
    """Nothing in the folder changes before `claim`. From then until the store is closed, no other run can write it."""

    def __init__(self, folder: Path, fingerprints: Fingerprints) -> None:
        super().__init__()
        self.folder, self._fingerprints = folder, fingerprints
        self.manifest, self.doubtful = read_manifest(folder, fingerprints)
        self.chunks: dict[Cell, list[ChunkFile]] = {}
        self.damaged = 0
        """The number of chunks that were found damaged, and dropped."""
        if (folder / MANIFEST).is_file() and not self.doubtful:  # a second run is turned away before it fits anything
            with locked(folder):
                pass

    def claim(self) -> None:
        """The cells that were in doubt must have been vouched for."""
        self.enter_context(locked(self.folder))
        self.manifest, doubtful = read_manifest(self.folder, self._fingerprints)  # another run may have come and gone
        if unvouched := set(doubtful) - set(self.doubtful):
            raise different_study(self.folder, min(unvouched))
        self.chunks = whole_chunks(self.folder, self._fingerprints)
        self._remove_unusable_files()

    def _remove_unusable_files(self) -> None:
        """Damaged chunks, and whatever a run that was stopped left half written."""
        kept = {file.name for files in self.chunks.values() for file in files}
        dropped = {
            kind: [file.name for file in chunk_files(self.folder, kind) if file.name not in kept] for kind in SCHEMAS
        }
        self.damaged = len(dropped["results"])
        if self.damaged:
            self.remove_summaries()
        for kind, names in dropped.items():
            remove(*(self.folder / kind / name for name in names), *(self.folder / kind).glob(".*.partial"))
        remove(*self.folder.glob(".*.partial"))

    def save_manifest(self) -> None:
        write_json(self.manifest, self.folder / MANIFEST)

    def remove_summaries(self) -> None:
        """A folder has a `summary.json` only while that covers all of its chunks."""
        remove(*(self.folder / name for name in _SUMMARIES))

    @property
    def last_replicate(self) -> int:
        return max((file.replicates[-1] for files in self.chunks.values() for file in files), default=0)

    def missing(self, cell: Cell, wanted: range) -> list[range]:
        """The stretches of the wanted replicates that no chunk holds."""
        gaps, start = [], wanted.start
        for file in self.in_order(cell):
            gaps.append(range(start, min(file.replicates.start, wanted.stop)))
            start = max(start, file.replicates.stop)
        return [gap for gap in (*gaps, range(start, wanted.stop)) if gap]

    def in_order(self, cell: Cell) -> list[ChunkFile]:
        return sorted(self.chunks[cell], key=lambda file: file.replicates.start)

    def add(self, cell: Cell, chunk: Chunk) -> None:
        self.chunks[cell].append(ChunkFile.write(self.folder, cell, chunk))
