"""`demo`."""

import time
from pathlib import Path

from simest.api.fitting import fit
from simest.api.reporting import report as write_report
from simest.api.studying import run, selftest
from simest.errors import InputError
from simest.formats.loading import Location, shipped_models, shipped_scenarios
from simest.formats.outputs import RESULTS_VERSION, read_json, write_json
from simest.studies.results import DemoResult

_SELFTEST_REPLICATES, _LOOP_REPLICATES = 60, 24


def demo(out: Location = "simest-demo", *, jobs: int | None = None, report: bool = True) -> DemoResult:
    """Fit South Atlantic red snapper, self-test the fit, and compare harvest rules with a refit in the loop."""
    started, folder, model = time.perf_counter(), Path(out), shipped_models()["red_snapper"]
    ours = (folder / "summary.json").is_file() and read_json(folder / "summary.json").get("kind") == "demo"
    for name in ("summary.json", "report.html"):
        if (folder / name).exists() and not ours:
            raise InputError("is not from an earlier demo, and is left as it is; choose another folder", folder / name)
    fit(model, folder / "fit", report=False)
    selftest(model, folder / "selftest", _SELFTEST_REPLICATES, jobs=jobs, report=False)
    run(
        shipped_scenarios()["red_snapper_rebuilding"], folder / "closed_loop", _LOOP_REPLICATES, jobs=jobs, report=False
    )
    summary = {"format_version": RESULTS_VERSION, "kind": "demo", "seconds": time.perf_counter() - started}
    write_json(summary, folder / "summary.json")
    if report:
        write_report(folder)
    return DemoResult(folder)
