"""What counts as a failure of a result that was written all the same."""

from typing import TypeVar

import pandas as pd

from simest.errors import FailureError
from simest.studies.results import (
    ComparisonResult,
    DemoResult,
    DiagnosisResult,
    FitResult,
    McmcResult,
    Result,
    StudyResult,
)

Outcome = TypeVar("Outcome", bound=Result | pd.DataFrame)


def judged(result: Outcome, strict: bool) -> Outcome:
    """Return the result, or raise `FailureError` if `strict` is set and a fit, replicate or chain in it failed."""
    if strict and (found := _failures(result)):
        raise FailureError("; ".join(found), result)
    return result


def none_finished(result: Result) -> bool:
    """Whether every replicate of a study ended in an error."""
    if isinstance(result, DemoResult):
        return none_finished(result.selftest) and none_finished(result.closed_loop)
    return isinstance(result, StudyResult) and result.info["failed_replicates"] == _replicates(result)


def _replicates(study: StudyResult) -> int:
    return int(study.info["replicates"]) * len(study.info["operating_models"]) * len(study.info["procedures"])


def _failures(result: Result | pd.DataFrame) -> list[str]:
    if isinstance(result, DemoResult):
        return [each for part in (result.fit, result.selftest, result.closed_loop) for each in _failures(part)]
    if isinstance(result, ComparisonResult):
        return _failures(result.ranking)
    if isinstance(result, StudyResult):
        replicates = _share(result.info["failed_replicates"], _replicates(result), "replicates ended in an error")
        return replicates + _share(result.info["failed_fits"], result.info["fits"], "fits failed")
    if isinstance(result, DiagnosisResult):
        converged, asked = result.tables["refits"]["converged"], result.info["replicates"]
        bootstraps = 2 * asked
        return [
            *_share((~converged).sum(), len(converged), "fits and profiles of the real data failed"),
            *_share(asked - result.info["calibrating_fits"], asked, "fits of simulated data failed"),
            *_share(bootstraps - result.info["bootstrap_fits"], bootstraps, "bootstrap fits failed"),
        ]
    if isinstance(result, FitResult | McmcResult):
        subject = "the fit" if isinstance(result, FitResult) else "the chains"
        return [] if result.converged else [f"{subject} did not converge"]
    assert isinstance(result, pd.DataFrame)
    return [f"the fit of '{name}' did not converge" for name in result.loc[~result["converged"], "model"]]


def _share(count: int, total: int, what: str) -> list[str]:
    return [f"{count:,} of {total:,} {what}"] if count else []
