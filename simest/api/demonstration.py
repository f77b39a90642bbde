"""`demo`."""

import time

from simest.api.arguments import as_folder
from simest.api.failures import judged
from simest.api.fitting import fit
from simest.api.folders import require_free
from simest.api.reporting import report as write_report
from simest.api.studying import run, selftest
from simest.formats.loading import Location, shipped_models, shipped_scenarios
from simest.formats.outputs import RESULTS_VERSION, write_json
from simest.formats.whole_folders import require_writable
from simest.studies.results import DemoResult

_SELFTEST_REPLICATES, _LOOP_REPLICATES = 60, 24


def demo(
    out: Location = "simest-demo", *, jobs: int | None = None, report: bool = True, strict: bool = False
) -> DemoResult:
    """Fit South Atlantic red snapper, self-test the fit, and compare harvest rules in a closed loop.

    Parameters
    ----------
    out : str or path
        The folder for the results. It gets the subfolders `fit`, `selftest` and `closed_loop`.
    jobs : int, optional
        The number of worker processes; by default, one for each core. The results do not depend on it.
    report : bool
        Whether to write `report.html` in `out`.
    strict : bool
        Whether a failed fit or replicate raises `FailureError`. Otherwise failures are counted in the result's `info`.

    Returns
    -------
    DemoResult
        The results of the fit, the self-test and the closed loop.

    Raises
    ------
    InputError
        If `out` cannot be written, or holds other results.
    FailureError
        With `strict`, if any fit or replicate failed. All results are written first.

    Examples
    --------
    >>> demo = simest.demo("simest-demo")  # doctest: +SKIP
    """
    started, folder = time.perf_counter(), as_folder(out, "out")
    require_writable(folder)
    require_free(folder, "demo", ["report.html", "explorer.html"])
    model, scenario = shipped_models()["red_snapper"], shipped_scenarios()["red_snapper_rebuilding"]
    # The studies come first, so that an earlier demo which cannot be resumed keeps its fit.
    run(scenario, folder / "closed_loop", _LOOP_REPLICATES, jobs=jobs, report=False)
    selftest(model, folder / "selftest", _SELFTEST_REPLICATES, jobs=jobs, report=False)
    fit(model, folder / "fit", report=False)
    summary = {"format_version": RESULTS_VERSION, "kind": "demo", "seconds": time.perf_counter() - started}
    write_json(summary, folder / "summary.json")
    if report:
        write_report(folder)
    return judged(DemoResult(folder), strict)
