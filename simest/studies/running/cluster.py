"""The workers of a Dask cluster, reached through joblib's Dask back end."""

import asyncio
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle
import dask
import distributed
from joblib.parallel import BatchedCalls, get_active_backend, parallel_config

from simest.errors import InputError
from simest.formats.own_modules import packed
from simest.formats.provenance import numpy_release, simest_version
from simest.parameters.settings import Part
from simest.studies.running.workers import ONE_THREAD, Outcome, WorkerLostError

_LOCAL = {
    "distributed.nanny.pre-spawn-environ": ONE_THREAD,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_SECONDS_BETWEEN_COUNTS = 1


class Cluster:
    """The workers of a Dask cluster. Without a scheduler's address, it starts `jobs` workers on loopback.

    Tasks go to the back end one by one. `joblib.Parallel` would wait for ever on a task that Dask has given up, and
    would leave idle the workers that a queue starts late.
    """

    def __init__(self, jobs: int, scheduler: str | None, say: Callable[[str], None]) -> None:
        self._scheduler, self._say = scheduler, say
        self._threads, self._counted_at = -1, -float("inf")
        with ExitStack() as opened:
            address = scheduler or opened.enter_context(_local_cluster(jobs, opened))
            try:
                self._client = opened.enter_context(distributed.Client(address, set_as_default=False))
            except (OSError, ValueError) as error:
                cause = f"no Dask scheduler answers at {scheduler}: {error}"
                raise InputError(f"{cause}; give the address that `dask scheduler` prints", place="scheduler") from None
            with parallel_config(backend="dask", client=self._client, wait_for_workers_timeout=0):
                self._backend = get_active_backend()[0]
            self._backend.start_call()
            opened.callback(self._backend.stop_call)
            opened.callback(self._backend.abort_everything)
            self._opened = opened.pop_all()

    def capacity(self) -> int:
        """The number of tasks to hand out: two for each thread, so that none waits for the network.

        With no workers it is one, which asks the cluster for some.
        """
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            try:
                before, self._threads = self._threads, self._backend.effective_n_jobs(-1)
            except (OSError, RuntimeError, AttributeError):  # the last two are from a client that has closed itself
                raise self._cut_off() from None
            self._counted_at = time.monotonic()
            if before and not self._threads:
                self._say("The cluster has no workers. Waiting for some to join.")
        return max(2 * self._threads, 1)

    def pack(self, cell: object) -> bytes:
        """Pickle a cell with the modules of users' own parts, since the workers may not have those files."""
        registered = cloudpickle.list_registry_pickle_by_value()
        with ExitStack() as undo:
            for module in {module for module in _modules_of(Part) if module.__name__ not in registered}:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
            return packed(cell)

    def submit(self, function: Callable[[Any], Outcome], task: object) -> Future[Outcome]:
        call = BatchedCalls([(_on_same_version, (_versions(), function, task), {})], (self._backend, None))
        return self._backend.submit(call, callback=lambda _: None)

    def result(self, future: Future[Any]) -> Any:
        if isinstance(error := future.exception(), distributed.KilledWorker):
            raise WorkerLostError
        if error:  # the task never began
            cause = f"the cluster cannot take simest's tasks: {type(error).__name__}: {error}"
            raise InputError(f"{cause}; install the same simest for the scheduler and every worker")
        if isinstance(future.result(), CancelledError | asyncio.CancelledError):
            raise self._cut_off()
        return self._backend.retrieve_result_callback(future.result())[0]

    def close(self) -> None:
        self._opened.close()

    def _cut_off(self) -> InputError:
        return InputError(f"the Dask scheduler{f' at {self._scheduler}' if self._scheduler else ''} no longer answers")


def _local_cluster(jobs: int, opened: ExitStack) -> distributed.LocalCluster:
    opened.enter_context(dask.config.set(_LOCAL))
    opened.callback(_restore_environment, dict(os.environ))  # Dask sets its workers' variables in this process
    return distributed.LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        silence_logs=logging.CRITICAL,
        preload=[__name__],
    )


def dask_setup(worker: object) -> None:
    """Make a worker of a local cluster ignore Ctrl-C, which is left to the parent. Dask calls this in each."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _restore_environment(before: dict[str, str]) -> None:
    for name in os.environ.keys() - before.keys():
        del os.environ[name]
    os.environ.update(before)


def _modules_of(family: type[Part]) -> Iterator[ModuleType]:
    """The modules that define users' own subclasses of a family of parts."""
    for part in family.__subclasses__():
        if not part.__module__.startswith("simest.") and part.__module__ in sys.modules:
            yield sys.modules[part.__module__]
        yield from _modules_of(part)


def _versions() -> dict[str, str]:
    """The versions of the packages that decide a replicate. Another numpy may draw other numbers from a stream."""
    return {"simest": simest_version(), "numpy": numpy_release()}


def _on_same_version(ours: dict[str, str], function: Callable[[Any], Outcome], task: object) -> Outcome:
    for name, theirs in _versions().items():
        if theirs != ours[name]:
            raise InputError(f"a worker has {name} {theirs}, but this is {ours[name]}; install the same everywhere")
    return function(task)
