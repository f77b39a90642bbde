"""What every long call needs: a folder for its results, a progress bar, and one BLAS thread."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from threadpoolctl import threadpool_limits

from simest.api.arguments import as_folder
from simest.autodiff import kernels_are_ready
from simest.formats.loading import Location
from simest.formats.outputs import unwritable
from simest.formats.plugins import blame_plugin
from simest.formats.whole_folders import require_writable

_WORTH_SAYING = 30  # seconds

_shows_progress = ContextVar("shows_progress", default=True)


class Session:
    """The results folder and the progress display of one call.

    Progress goes to standard error: as a bar in a terminal or notebook, and otherwise as a few plain lines.
    """

    def __init__(self, out: Location | None, bar: Progress) -> None:
        self.temporary = None
        """Without `out`, the folder lasts as long as this does, and so the result keeps hold of it."""
        if out is None:
            self.temporary = tempfile.TemporaryDirectory(prefix="simest-")
            out = self.temporary.name
        self.folder = as_folder(out, "out")
        require_writable(self.folder)
        self._bar, self._task = bar, bar.add_task("", visible=False)
        self._name, self._done, self._total = "", 0, 0
        self._started, self._has_said_how_long = 0.0, False

    def start(self, task: str, total: int | None = None) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(escape(task), total=total)
        self._name, self._done, self._total = task, 0, total or 0
        self._started, self._has_said_how_long = time.monotonic(), False

    def advance(self, steps: int) -> None:
        self._bar.advance(self._task, steps)
        before, self._done = self._done, self._done + steps
        if not self._bar.disable:
            return
        left = (time.monotonic() - self._started) * (self._total - self._done) / max(self._done, 1)
        is_long = left > _WORTH_SAYING
        if self._quarter(self._done) > self._quarter(before) or (is_long and not self._has_said_how_long):
            how_long = f"; at this pace, the rest will take about {_duration(left)}" * is_long
            self.say(f"{self._name}: {self._done} of {self._total}{how_long}")
            self._has_said_how_long |= is_long

    def say(self, message: str) -> None:
        self._bar.console.out(message, highlight=False)

    def _quarter(self, done: int) -> int:
        return 4 * done // self._total


def _duration(seconds: float) -> str:
    unit, name = (3600, "hours") if seconds > 2 * 3600 else (60, "minutes") if seconds > 120 else (1, "seconds")
    return f"{seconds / unit:,.0f} {name}"


@contextmanager
def without_progress() -> Iterator[None]:
    """For calls that are steps of another, which has the progress bar."""
    token = _shows_progress.set(False)
    try:
        yield
    finally:
        _shows_progress.reset(token)


@contextmanager
def session(out: Location | None) -> Iterator[Session]:
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    live = (console.is_terminal or console.is_jupyter) and _shows_progress.get()
    if not kernels_are_ready():
        console.out("Compiling the numerical kernels. This happens once, and takes under a minute.", highlight=False)
    with (
        Progress(*columns, console=console, transient=True, disable=not live, redirect_stdout=False) as bar,
        threadpool_limits(1),
    ):
        run = Session(out, bar)
        try:
            yield run
        except OSError as error:
            path = Path(str(error.filename))
            if not path.is_relative_to(run.folder) or error.filename is None or blame_plugin(error):
                raise
            raise unwritable(error, path) from None
