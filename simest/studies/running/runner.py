"""Chunks of replicates, shared out to workers, and tried again where a worker dies."""

import math
import pickle
import threading
import traceback
import uuid
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from simest.errors import InputError
from simest.formats.outputs import UnwritableError
from simest.formats.plugins import blame_plugin
from simest.studies.records import MAY_BE_BLANK, TRUTH, Chunk, Event, Keep, Record, Replicator, blank_values
from simest.studies.running.progress import Progress
from simest.studies.running.workers import WorkerLostError, Workers, capacity_of

_LARGEST_CHUNK, _SHORT_CHUNK = 100, 10  # they shorten towards the end of a cell
_CHUNKS_PER_WORKER = 8  # of one cell, at the least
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
    """Run some replicates of one cell, and return them as a chunk.

    A replicate that raises, or whose truth is not finite, is recorded with no values, and stops no other.
    """
    values, events = blank_values(len(replicates), len(replicator.rows)), []
    with threadpool_limits(1), np.errstate(all="ignore"):
        for i, replicate in enumerate(replicates):
            record = Record()
            try:
                replicator.run(replicate, record, keep)
                values[i] = _checked_values(record, replicator)
            except (MemoryError, UnwritableError):
                raise  # it says more about the machine than about the replicate, and must not be stored as a result
            except (Exception, SystemExit) as error:  # a user's part may call sys.exit
                record.events.append(Event("error", message=_with_its_place(error)))
            events += [(replicate, event) for event in record.events]
    return Chunk(replicator.rows, replicates, values, events)


def _checked_values(record: Record, replicator: Replicator) -> np.ndarray:
    assert record.values is not None
    truth = record.values[: len(record.values) - record.without_truth, TRUTH]
    for row in np.flatnonzero(~np.isfinite(truth)).tolist():
        if (quantity := replicator.rows[row][0]) not in MAY_BE_BLANK:
            raise FloatingPointError(f"the true {quantity} is {truth[row]}")
    return record.values


def _with_its_place(error: BaseException) -> str:
    """An error's message with its file and line: the last in the user's code that it came through, if any."""
    if isinstance(error, InputError) and error.file:
        return f"{error.cause} ({', '.join(filter(None, (Path(error.file).name, error.place)))})"
    if blamed := blame_plugin(error):
        return _with_its_place(blamed)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


def run_with_progress(task: str, work: Work, workers: Workers | None, progress: Progress) -> Iterator[Finished]:
    """Run chunks as `run_chunks` does, and show progress. A chunk counts once the caller has dealt with it."""
    progress.start(task, sum(len(stretch) for _, stretches in work for stretch in stretches))
    for position, chunk in run_chunks(work, workers):
        yield position, chunk
        progress.advance(len(chunk.replicates))


def run_chunks(work: Work, workers: Workers | None) -> Iterator[Finished]:
    """Yields each chunk as it is finished. Without workers, all are computed in this process."""
    if workers:
        yield from _Dispatcher(workers).run(work)
        return
    for position, (cell, stretches) in enumerate(work):
        replicator = cell.replicator()
        yield from ((position, compute(replicator, replicates)) for replicates in _chunks(stretches, None))


def _chunks(stretches: Sequence[range], workers: Workers | None) -> Iterator[range]:
    """Cut ranges of replicates into chunks small enough that the workers finish together.

    Each is cut when it is needed, since a cluster may have grown.
    """
    total = left = sum(map(len, stretches))
    for rest in stretches:
        while rest:
            size = min(math.ceil(total / (_CHUNKS_PER_WORKER * capacity_of(workers))), _LARGEST_CHUNK)
            if workers:
                size = min(size, max(math.ceil(left / (2 * workers.capacity())), _SHORT_CHUNK))
            chunk, rest = rest[:size], rest[size:]
            left -= len(chunk)
            yield chunk


class _Task(NamedTuple):
    """A chunk to compute, with all that a worker needs, so that it reads no file."""

    position: int  # of its cell in the work
    token: str  # tells a worker whether it has traced this cell already
    cell: bytes
    replicates: range
    given_up: bool = False  # the worker only records the failure, for which it needs the cell's rows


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
        return Chunk(replicator.rows, task.replicates, blank_values(1, len(replicator.rows)), events)


def _unpacked(cell: bytes) -> Prepared:
    try:
        return pickle.loads(cell)
    except ImportError as error:
        raise InputError(f"a worker cannot import '{error.name}', which your own parts use; install it there") from None


class _Dispatcher:
    def __init__(self, workers: Workers) -> None:
        self.workers, self._losses = workers, 0

    def run(self, work: Work) -> Iterator[Finished]:
        """Run the work on the workers, and yield each finished chunk.

        A lost chunk is tried again replicate by replicate. One that is lost even when it runs alone has failed.
        """
        lost = yield from self._round(self._tasks(work))
        lost = yield from self._round(
            task._replace(replicates=range(each, each + 1)) for task in lost for each in task.replicates
        )
        for task in lost:
            lost_alone = yield from self._round([task])
            if lost_alone and (yield from self._round([task._replace(given_up=True)])):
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
        for task in islice(waiting, max(self.workers.capacity() - len(running), 0)):
            running[self.workers.submit(_in_worker, task)] = task

    def _outcome(self, future: Future[Chunk]) -> Chunk | None:
        """The chunk that a finished task computed, or None if it was lost."""
        try:
            chunk = self.workers.result(future)
        except (WorkerLostError, MemoryError):
            self._losses += 1
            if self._losses > _MOST_LOSSES + self.workers.capacity():
                raise self._hopeless() from None
            return None
        self._losses = 0
        return chunk

    @staticmethod
    def _hopeless() -> InputError:
        return InputError("the workers keep dying, most likely for want of memory; use fewer --jobs, or give them more")
