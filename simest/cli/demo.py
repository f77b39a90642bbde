from pathlib import Path

import simest
from simest.cli.options import Jobs, NoReport, Out, show


def demo(out: Out = Path("simest-demo"), jobs: Jobs = None, no_report: NoReport = False) -> None:
    """Fit red snapper, self-test it, and compare harvest rules."""
    show(simest.demo(out, jobs=jobs, report=not no_report))
