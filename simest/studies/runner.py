"""Chunks of replicates, shared out to workers."""

import math
import traceback
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from simest.studies.records import Event, Keep, Record, Replicator

_LARGEST_CHUNK = 100
_resident: dict[str, Replicator] = {}  # the traced models that this process used last


class Cell(Protocol):
    def replicator(self) -> Replicator: ...


class Chunk(NamedTuple):
    rows: list[tuple[str, int | None]]
    replicates: Sequence[int]
    values: np.ndarray  # (replicate, row, 3)
    events: list[tuple[int, Event]]


def compute(replicator: Replicator, replicates: Sequence[int], keep: Keep | None = None) -> Chunk:
    """A replicate that raises, or whose truth is not finite, is recorded with no values, and stops no other."""
    values, events = np.full((len(replicates), len(replicator.rows), 3), np.nan), []
    with threadpool_limits(1), np.errstate(all="ignore"):
        for i, replicate in enumerate(replicates):
            record = Record()
            try:
                replicator.run(replicate, record, keep)
                assert record.values is not None
                for row in np.flatnonzero(~np.isfinite(record.values[:, 0]))[:1]:
                    raise FloatingPointError(f"the true {replicator.rows[row][0]} is {record.values[row, 0]}")
                values[i] = record.values
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                message = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
                record.events.append(Event("error", message=message))
            events += [(replicate, event) for event in record.events]
    return Chunk(replicator.rows, replicates, values, events)


def run_chunks(work: Sequence[tuple[Cell, Sequence[int]]], jobs: int) -> Iterator[tuple[int, Chunk]]:
    """Yields each chunk as it is finished, with the position of its cell in `work`."""
    tasks = []
    for position, (cell, replicates) in enumerate(work):
        token = uuid.uuid4().hex
        tasks += [joblib.delayed(_in_worker)(position, token, cell, chunk) for chunk in _chunks(replicates, jobs)]
    try:
        with joblib.parallel_config(backend="loky", inner_max_num_threads=1, max_nbytes=None):
            yield from joblib.Parallel(max(min(jobs, len(tasks)), 1), return_as="generator_unordered", batch_size=1)(
                tasks
            )
    finally:
        _resident.clear()


def _chunks(replicates: Sequence[int], jobs: int) -> Iterator[Sequence[int]]:
    """Runs of consecutive replicates, small enough that the workers finish together."""
    size = min(math.ceil(len(replicates) / (8 * jobs)), _LARGEST_CHUNK)
    start = 0
    for end in range(1, len(replicates) + 1):
        if end == len(replicates) or end - start == size or replicates[end] != replicates[end - 1] + 1:
            yield replicates[start:end]
            start = end


def _in_worker(position: int, token: str, cell: Cell, replicates: Sequence[int]) -> tuple[int, Chunk]:
    if token not in _resident:
        _resident.clear()
        _resident[token] = cell.replicator()
    return position, compute(_resident[token], replicates)
