"""Chunks of replicates, shared out to workers, and tried again where a worker dies."""

import math
import pickle
import threading
import traceback
import uuid
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from simest.errors import InputError
from simest.studies.records import Chunk, Event, Keep, Record, Replicator
from simest.studies.running.workers import WorkerLostError, Workers

_LARGEST_CHUNK, _SHORT_CHUNK = 100, 10  # they shorten towards the end of a cell
_MOST_LOSSES = 20  # in a row, beyond one for each worker
_DIED = "its worker died each time that it was tried"

_resident: dict[str, Replicator] = {}  # the traced models that this worker used last
_one_at_a_time = threading.Lock()  # a Dask worker may have several threads, and a tape serves only one


class Prepared(Protocol):
    """A cell of a study, ready to be sent to a worker."""

    def replicator(self) -> Replicator: ...


Work = Sequence[tuple[Prepared, Sequence[range]]]
"""Cells, each with the stretches of replicates that it lacks."""

Finished = tuple[int, Chunk]
"""A chunk, with the position of its cell in the work."""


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
            except MemoryError:
                raise  # it says more about the machine than about the replicate, and must not be stored as a result
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                message = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
                record.events.append(Event("error", message=message))
            events += [(replicate, event) for event in record.events]
    return Chunk(replicator.rows, replicates, values, events)


def run_chunks(work: Work, workers: Workers | None) -> Iterator[Finished]:
    """Yields each chunk as it is finished. Without workers, all are computed in this process."""
    if workers:
        yield from _Dispatcher(workers).run(work)
        return
    for position, (cell, stretches) in enumerate(work):
        replicator = cell.replicator()
        yield from ((position, compute(replicator, replicates)) for replicates in _chunks(stretches, None))


def _chunks(stretches: Sequence[range], workers: Workers | None) -> Iterator[range]:
    """Small enough that the workers finish together. Each is cut when it is needed, since a cluster may have grown."""
    total = left = sum(map(len, stretches))
    for rest in stretches:
        while rest:
            size = min(math.ceil(total / (8 * (workers.capacity() if workers else 1))), _LARGEST_CHUNK)
            if workers:
                size = min(size, max(math.ceil(left / (2 * workers.capacity())), _SHORT_CHUNK))
            yield (chunk := rest[:size])
            rest, left = rest[size:], left - len(chunk)


class _Task(NamedTuple):
    """All that a worker needs, so that it reads no file."""

    position: int
    token: str
    cell: bytes
    replicates: range
    given_up: bool = False


def _in_worker(task: _Task) -> Chunk:
    with _one_at_a_time:
        if task.token not in _resident:
            _resident.clear()
            with threadpool_limits(1):
                _resident[task.token] = _unpacked(task.cell).replicator()
        replicator = _resident[task.token]
        if not task.given_up:
            return compute(replicator, task.replicates)
        events = [(task.replicates[0], Event("error", message=_DIED))]
        return Chunk(replicator.rows, task.replicates, np.full((1, len(replicator.rows), 3), np.nan), events)


def _unpacked(cell: bytes) -> Prepared:
    try:
        return pickle.loads(cell)
    except ImportError as error:
        raise InputError(f"a worker cannot import '{error.name}', which your own parts use; install it there") from None


class _Dispatcher:
    def __init__(self, workers: Workers) -> None:
        self.workers, self._losses = workers, 0

    def run(self, work: Work) -> Iterator[Finished]:
        """A lost chunk is tried again replicate by replicate. One that is lost even when it runs alone has failed."""
        lost = yield from self._round(self._tasks(work))
        lost = yield from self._round(
            task._replace(replicates=range(each, each + 1)) for task in lost for each in task.replicates
        )
        for task in lost:
            if (yield from self._round([task])) and (yield from self._round([task._replace(given_up=True)])):
                raise self._hopeless()

    def _tasks(self, work: Work) -> Iterator[_Task]:
        for position, (cell, stretches) in enumerate(work):
            token, packed = uuid.uuid4().hex, self.workers.pack(cell)
            yield from (_Task(position, token, packed, replicates) for replicates in _chunks(stretches, self.workers))

    def _round(self, tasks: Iterable[_Task]) -> Generator[Finished, None, list[_Task]]:
        """Tries each task once, and returns those that were lost."""
        waiting, running, lost = iter(tasks), dict[Future[Chunk], _Task](), list[_Task]()
        self._top_up(running, waiting)
        while running:
            done = [(running.pop(future), future) for future in wait(running, 1, FIRST_COMPLETED).done]
            self._top_up(running, waiting)  # so the workers are busy while the caller stores a chunk
            for task, future in done:
                if chunk := self._outcome(future):
                    yield task.position, chunk
                else:
                    lost.append(task)
        return lost

    def _top_up(self, running: dict[Future[Chunk], _Task], waiting: Iterator[_Task]) -> None:
        for _, task in zip(range(self.workers.capacity() - len(running)), waiting, strict=False):
            running[self.workers.submit(_in_worker, task)] = task

    def _outcome(self, future: Future[Chunk]) -> Chunk | None:
        try:
            chunk, self._losses = self.workers.result(future), 0
        except (WorkerLostError, MemoryError):
            self._losses += 1
            if self._losses > _MOST_LOSSES + self.workers.capacity():
                raise self._hopeless() from None
            return None
        return chunk

    @staticmethod
    def _hopeless() -> InputError:
        return InputError("the workers keep dying, most likely for want of memory; use fewer --jobs, or give them more")
