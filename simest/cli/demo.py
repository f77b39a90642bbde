from pathlib import Path

import simest
from simest.cli.options import Jobs, NoReport, Out, Strict, conclude


def demo(
    out: Out = Path("simest-demo"), jobs: Jobs = None, no_report: NoReport = False, strict: Strict = False
) -> None:
    """Fit red snapper, self-test it, and compare harvest rules."""
    conclude(simest.demo(out, jobs=jobs, report=not no_report), strict)
