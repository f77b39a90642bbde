"""The commands. Each is a thin wrapper over the function of its name, which is imported only when it runs."""

import io
import sys

import typer

from simest.cli import bootstrap, check, convert, demo, fit, init, report, run, selftest, simulate
from simest.errors import InputError

BAD_INPUT = 2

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
    simulate.simulate,
    convert.convert,
    report.report,
):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console need not know every character of a name
    try:
        app(arguments, prog_name="simest")
    except Exception as error:
        from simest.formats.plugins import blame_plugin

        if not (known := error if isinstance(error, InputError) else blame_plugin(error)):
            raise
        print(f"simest: error: {known}", file=sys.stderr)
        sys.exit(BAD_INPUT)
