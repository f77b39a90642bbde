"""Independent tasks for the workers, where one that fails stops no other."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from simest.studies.running.workers import WorkerLostError, Workers

Task = Callable[[], Any]


class Failure(NamedTuple):
    message: str


def outcomes(tasks: Sequence[Task], workers: Workers | None, advance: Callable[[int], None]) -> list[Any]:
    """What each task returned, or its `Failure`, in their order. Without workers, they run in this process."""
    found = {}
    for position, outcome in _in_parallel(tasks, workers) if workers else enumerate(map(_attempt, tasks)):
        found[position] = outcome
        advance(1)
    return [found[position] for position in range(len(tasks))]


def _in_parallel(tasks: Sequence[Task], workers: Workers) -> Iterator[tuple[int, Any]]:
    waiting, running = enumerate(tasks), dict[Future[Any], int]()
    while True:
        for position, task in islice(waiting, max(workers.capacity() - len(running), 0)):
            running[workers.submit(_unpack_and_attempt, workers.pack(task))] = position
        if not running:
            return
        for future in wait(running, 1, FIRST_COMPLETED).done:
            try:
                outcome = workers.result(future)
            except WorkerLostError:
                outcome = Failure("its worker died")
            yield running.pop(future), outcome


def _unpack_and_attempt(packed: bytes) -> Any:
    return _attempt(pickle.loads(packed))


def _attempt(task: Task) -> Any:
    try:
        with threadpool_limits(1), np.errstate(all="ignore"):
            return task()
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")
