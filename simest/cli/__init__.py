"""The commands. Each is a thin wrapper over the function of its name, which is imported only when it runs."""

import atexit
import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated

import typer

import simest
from simest.cli import (
    advise,
    bootstrap,
    check,
    compare,
    convert,
    demo,
    diagnose,
    fit,
    init,
    mcmc,
    report,
    run,
    selftest,
    simulate,
)
from simest.cli.console import spell_what_cannot_be_shown
from simest.errors import FailureError, InputError

BAD_INPUT, FAILED = 2, 4

app = typer.Typer(
    help="Self-tests, bootstraps and management strategy evaluation for fisheries stock assessments.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    check.check,
    fit.fit,
    selftest.selftest,
    bootstrap.bootstrap,
    run.run,
    advise.advise,
    diagnose.diagnose,
    compare.compare,
    mcmc.mcmc,
    simulate.simulate,
    convert.convert,
    report.report,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"simest {simest.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """The options that come before a command."""


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _collect_garbage_seldom()
    spell_what_cannot_be_shown()
    try:
        with _termination_as_ctrl_c():
            app(arguments, prog_name="simest")
    except FailureError as error:
        print(f"simest: error: {error}", file=sys.stderr)
        sys.exit(FAILED)
    except MemoryError:
        print("simest: error: out of memory; use a smaller model, or a machine with more", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except (Exception, SystemExit) as error:
        bad_input = error if isinstance(error, InputError) else _plugin_at_fault(error)
        if not bad_input:
            raise
        print(f"simest: error: {bad_input}", file=sys.stderr)
        sys.exit(BAD_INPUT)


def _plugin_at_fault(error: BaseException) -> InputError | None:
    """The error restated as the fault of a plug-in, or None if no plug-in caused it.

    Every command ends in `SystemExit`, so nothing is imported for this where no plug-in can have run.
    """
    plugins = sys.modules.get("simest.formats.plugins")
    return plugins.blame_plugin(error) if plugins else None


def _collect_garbage_seldom() -> None:
    """Make garbage collection rare, in a process that runs only simest.

    Searching the imported libraries for garbage would take a quarter of the time of a fit.
    """
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


@contextmanager
def _termination_as_ctrl_c() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that the log of a job that a batch queue ends says how to resume."""
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            undo.callback(signal.signal, signal.SIGTERM, previous)
        yield
