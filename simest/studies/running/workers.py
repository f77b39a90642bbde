"""What the runner asks of its workers, and the processes on this machine that usually are them."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from simest.formats.own_modules import packed

Outcome = TypeVar("Outcome")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_OWN_FILES, _FILES_PER_WORKER = 256, 16


class WorkerLostError(Exception):
    """The process that had a task died."""


class Workers(Protocol):
    def capacity(self) -> int:
        """The number of tasks that the workers should hold now. It is never 0."""

    def pack(self, cell: object) -> bytes:
        """Pickle a cell in a form that the workers can open."""

    def submit(self, function: Callable[[Any], Outcome], task: object) -> Future[Outcome]: ...

    def result(self, future: Future[Outcome]) -> Outcome:
        """The result of a task that is done. Raises what the task raised, or `WorkerLostError`."""

    def close(self) -> None:
        """Drop whatever is running, and end every process that was started."""


def capacity_of(workers: Workers | None) -> int:
    """The number of tasks that can run at once: 1 without workers."""
    return workers.capacity() if workers else 1


class Processes:
    """The worker processes on this machine.

    Each process is a pool of its own. In one shared pool, a death would end the chunks of all the others too.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pools: dict[ProcessPoolExecutor, Future[Any]] = {}  # with the last task of each
        self._their_end, self._our_end = multiprocessing.Pipe(duplex=False)
        _allow_open_files(_OWN_FILES + _FILES_PER_WORKER * jobs)

    def capacity(self) -> int:
        return self._jobs

    def pack(self, cell: object) -> bytes:
        return packed(cell)

    def submit(self, function: Callable[[Any], Outcome], task: object) -> Future[Outcome]:
        for pool in [pool for pool, last in self._pools.items() if last.done()]:
            try:
                return self._give(pool, function, task)
            except BrokenProcessPool:
                pool.shutdown(kill_workers=True)
                del self._pools[pool]
        pool = ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(self._their_end,), env=ONE_THREAD)
        return self._give(pool, function, task)

    def result(self, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except BrokenProcessPool:
            raise WorkerLostError from None

    def close(self) -> None:
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        self._our_end.close()
        self._their_end.close()

    def _give(self, pool: ProcessPoolExecutor, function: Callable[[Any], Outcome], task: object) -> Future[Outcome]:
        self._pools[pool] = pool.submit(function, task)
        return self._pools[pool]


def _follow_parent(pipe: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends: its side of the pipe then closes."""

    def wait_and_exit() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_exit, daemon=True).start()


def _allow_open_files(count: int) -> None:
    """Raise the limit on open files, since a machine with very many cores needs more pipes than the default."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
