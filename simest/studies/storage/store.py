"""A study's folder: its manifest, its lock, and which chunks are finished."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from simest.errors import InputError
from simest.formats.inputs import require_no_input
from simest.formats.outputs import LOCK, RESULTS_VERSION, locked, read_json, remove, write_json
from simest.formats.provenance import build, numpy_release
from simest.formats.whole_folders import finish_replacing, replacing
from simest.studies.records import Cell, Chunk, stretches
from simest.studies.storage.chunks import ChunkFile, chunk_files, prefix_of, whole_chunks
from simest.studies.storage.tables import SCHEMAS

MANIFEST = "study.json"
_SUMMARIES = (
    "summary.json",
    "summary.csv",
    "differences.csv",
    "search.csv",
    "value_of_information.csv",
    "bias.csv",
    "report.html",
    "explorer.html",
)
_DESCRIPTIONS = ("audit.csv", "history.csv")

Fingerprints = Mapping[Cell, Sequence[str]]
"""Of each cell: its own, then any by which an earlier simest knew the same cell."""

OwnCode = Mapping[Cell, str | None]
"""Of each cell that has a user's own parts: the hash of their files, or None where that is not known."""


class DifferentStudyError(InputError):
    """A folder holds a study that the one in hand cannot go on from."""


def different_study(
    folder: Path, cell: Cell, how: str = "has other settings, data, code or seed there", *reasons: str
) -> InputError:
    what = f"holds a different study: '{cell[0]}' with '{cell[1]}' {how}."
    return DifferentStudyError(" ".join([what, *reasons, "This folder is left as it is; choose a new folder."]), folder)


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


def _read_manifest(folder: Path) -> dict[str, Any]:
    """Read a study's manifest, which is empty for a new folder. A folder that holds other files is refused."""
    if (folder / MANIFEST).is_file():
        return read_json(folder / MANIFEST)
    if folder.is_file() or (folder.is_dir() and any(not each.name.startswith(".") for each in folder.iterdir())):
        raise InputError("already holds something that is not a study; choose an empty or new folder", folder)
    return {}


def _joined(parts: Sequence[Chunk]) -> Chunk:
    replicates = [replicate for part in parts for replicate in part.replicates]
    events = [event for part in parts for event in part.events]
    return Chunk(parts[0].rows, replicates, np.concatenate([part.values for part in parts]), events)


class Store(ExitStack):
    """The folder of a study, with its manifest and its finished chunks.

    Nothing in the folder changes before `claim`. From then until the store is closed, no other run can write it.
    """

    def __init__(self, folder: Path, fingerprints: Fingerprints, own_code: OwnCode) -> None:
        super().__init__()
        self.folder, self._fingerprints, self._own_code = folder, fingerprints, own_code
        self.chunks: dict[Cell, list[ChunkFile]] = {}
        self.damaged = 0
        """The number of chunks that were found damaged, and dropped."""
        self.failed: dict[Cell, list[range]] = {}
        """The replicates that ended in an error, in chunks that also hold finished ones."""
        self._renewals: dict[ChunkFile, list[Chunk]] = {}  # of each chunk that is being computed anew, its parts so far
        self._claimed = False
        self._open()

    def _open(self) -> None:
        self.stored = _read_manifest(self.folder)
        """The manifest as it was found."""
        cells = _cells_of(self.stored, self.folder / MANIFEST) if self.stored else []
        self._stored_fingerprints = {(model, procedure): fingerprint for model, procedure, fingerprint in cells}
        self.doubtful = [cell for cell in self._stored_fingerprints if self._is_in_doubt(cell)]
        """The cells whose replicates may not be what this study gives. Their tunings are not kept."""
        self._found_chunks = chunk_files(self.folder) if self.doubtful else []
        doubted = {procedure for _, procedure in self.doubtful}
        searches = {
            key: {name: each for name, each in self.stored.get(key, {}).items() if name not in doubted}
            for key in ("tunings", "trials")
        }
        self.manifest: dict[str, Any] = {
            "format_version": RESULTS_VERSION,
            **self.stored,
            **searches,
            "build": build(),
            "numpy": numpy_release(),
            "cells": [[*cell, known[0]] for cell, known in self._fingerprints.items()],
            "own_code": {prefix_of(cell): code for cell, code in self._own_code.items()},
        }

    def _is_in_doubt(self, cell: Cell) -> bool:
        """Whether a stored cell must be computed again to show that it belongs to this study.

        A cell that is certainly another is refused at once. A fingerprint also changes with simest's settings.
        """
        if cell not in self._fingerprints:
            raise different_study(self.folder, cell, "is there, but not in this one")
        same_build = self.stored.get("build") == build()
        if cell in self._own_code:
            code = self._own_code[cell]
            if not code or code != self.stored.get("own_code", {}).get(prefix_of(cell)):
                return True
        elif same_build and not self.has_same_fingerprint(cell):
            raise different_study(self.folder, cell)
        return not (same_build and self.stored.get("numpy") == numpy_release() and self.has_same_fingerprint(cell))

    def has_same_fingerprint(self, cell: Cell) -> bool:
        return self._stored_fingerprints[cell] in self._fingerprints[cell]

    def require_idle(self) -> None:
        """Refuse a folder that another run is writing, before anything is fitted.

        No lock is added to a folder that may yet be refused.
        """
        if (self.folder / LOCK).is_file():
            with locked(self.folder):
                pass

    def claim(self) -> None:
        """Lock the folder for this run, and take stock of its chunks.

        The cells that were in doubt must have been vouched for.
        """
        self.enter_context(locked(self.folder))
        if self.doubtful:
            changed = (_read_manifest(self.folder), chunk_files(self.folder)) != (self.stored, self._found_chunks)
        else:
            self._open()  # another run may have come and gone
            changed = bool(self.doubtful)
        if changed:
            raise InputError("another run has written here meanwhile; run the command again", self.folder)
        require_no_input(self.folder / name for name in (*_SUMMARIES, *_DESCRIPTIONS))
        finish_replacing(self.folder)
        self._claimed = True
        self.chunks = whole_chunks(self.folder, self._fingerprints)
        self._remove_unusable_files()
        self._find_failures()

    def _find_failures(self) -> None:
        """Find the replicates that failed, so that they are tried again.

        A chunk with nothing but errors is dropped, and so is a tuning that no finished replicate rests on.
        """
        for cell, files in self.chunks.items():
            self.failed[cell] = []
            for file in list(files):
                if len(failed := file.failed()) < len(file.replicates):
                    self.failed[cell] += stretches(failed)
                else:
                    self.remove_summaries()
                    remove(*file.paths())
                    files.remove(file)
        begun = {procedure for (_, procedure), files in self.chunks.items() if files}
        for name in self.manifest["trials"].keys() - begun:
            trials = self.manifest["trials"][name]
            self.manifest["trials"][name] = {value: each for value, each in trials.items() if each[0] is not None}
            self.manifest["tunings"].pop(name, None)

    def renew_chunks_without(self, kind: str) -> None:
        """Have the chunks that lack one of the tables computed anew, as those of an earlier version may."""
        for cell, files in self.chunks.items():
            for file in (each for each in files if not each.has(kind)):
                others = [each for each in self.failed[cell] if each.start not in file.replicates]
                self.failed[cell], self._renewals[file] = [*others, file.replicates], []

    def _remove_unusable_files(self) -> None:
        """Remove damaged chunks, and whatever a run that was stopped left half written."""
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
        if self._claimed:  # a tuning may be repeated before, to compare with what is stored
            write_json(self.manifest, self.folder / MANIFEST)

    def replacing_summaries(self) -> AbstractContextManager[Path]:
        """Replace the summaries all at once. Yields the folder in which to write the new ones."""
        return replacing(self.folder, _SUMMARIES)

    def remove_summaries(self) -> None:
        """Remove the summaries, since a folder has a `summary.json` only while that covers all of its chunks."""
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
        """Store a finished chunk.

        Replicates that had failed are replaced. The old file goes only when the new one is there.
        """
        files = self.chunks[cell]
        old = next((file for file in files if chunk.replicates[0] in file.replicates), None)
        if old in self._renewals:
            parts = self._renewals[old]
            parts.append(chunk)
            if sum(len(part.replicates) for part in parts) < len(old.replicates):
                return
            chunk = _joined(sorted(self._renewals.pop(old), key=lambda part: part.replicates[0]))
        elif old:
            chunk = old.with_replaced(chunk)
        files.append(ChunkFile.write(self.folder, cell, chunk))
        if old:
            files.remove(old)
            if old not in files:
                remove(*old.paths())
