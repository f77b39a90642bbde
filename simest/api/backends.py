"""Where a study's replicates are computed."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal, get_args

import joblib

from simest.errors import InputError, suggestion
from simest.studies.running.workers import Processes, Workers

Backend = Literal["local", "dask"]


@dataclass(frozen=True)
class Placement:
    """The arguments `jobs`, `backend` and `scheduler`, which are checked before any work is done."""

    jobs: int | None
    backend: Backend = "local"
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError("must be 1 or more", place="jobs")
        if self.backend not in get_args(Backend):
            raise InputError(f"unknown back end; {suggestion(str(self.backend), get_args(Backend))}", place="backend")
        if self.scheduler is not None and self.backend != "dask":
            raise InputError("needs `--backend dask`", place="scheduler")
        if self.scheduler == "":  # as from a shell variable that was never set
            raise InputError("is empty; give the address that `dask scheduler` prints", place="scheduler")
        if self.backend == "dask" and not find_spec("distributed"):
            raise InputError('Dask is not installed; add the extra: pip install "simest[dask]"', place="backend")

    def workers(self, say: Callable[[str], None]) -> AbstractContextManager[Workers | None]:
        """Open the local or Dask workers. With one local job there are none, and this process does the work."""
        jobs = self.jobs or joblib.cpu_count()
        if self.backend == "local":
            return closing(Processes(jobs)) if jobs > 1 else nullcontext()
        from simest.studies.running.cluster import Cluster  # Dask is an extra

        if self.scheduler and self.jobs:
            say("note: --jobs has no effect with --scheduler, where the cluster's workers are used.")
        return closing(Cluster(jobs, self.scheduler, say))
