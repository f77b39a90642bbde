"""The findings of any result."""

from simest.reporting.advice import findings as advice
from simest.reporting.closed_loop import findings as closed_loop
from simest.reporting.closed_loop.mixed_fishery import reported_loop
from simest.reporting.closed_loop.objectives import objective_findings
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.comparison import findings as comparison
from simest.reporting.cross_test import findings as cross_test
from simest.reporting.diagnostics import findings as diagnosis
from simest.reporting.failures import failure_findings, partial_findings
from simest.reporting.fit import findings as fit
from simest.reporting.mcmc import findings as mcmc
from simest.reporting.study import ReportedStudy, is_closed_loop
from simest.reporting.wording import printable
from simest.studies.results import (
    AdviceResult,
    ComparisonResult,
    DemoResult,
    DiagnosisResult,
    FitResult,
    McmcResult,
    Result,
    StudyResult,
)


def findings(result: Result) -> list[str]:
    """A few plain sentences, computed from the results. Each fits on one line of output."""
    if isinstance(result, DemoResult):
        sentences = _of_demo(result)
    elif isinstance(result, FitResult):
        sentences = fit.findings(result)
    elif isinstance(result, DiagnosisResult):
        sentences = diagnosis.findings(result)
    elif isinstance(result, McmcResult):
        sentences = mcmc.findings(result)
    elif isinstance(result, AdviceResult):
        sentences = advice.findings(result)
    elif isinstance(result, ComparisonResult):
        sentences = comparison.findings(result)
    elif isinstance(result, StudyResult):
        sentences = _of_study(result)
    else:
        raise TypeError(f"there is no report for {result!r}")
    return [printable(sentence) for sentence in sentences]


def _of_study(result: StudyResult) -> list[str]:
    study = reported_loop(result) if is_closed_loop(result) else ReportedStudy(result)
    sentences = partial_findings(study)
    if result.info["replicates"]:  # a study that has only just begun has none
        sentences += closed_loop.findings(study) if isinstance(study, ReportedLoop) else cross_test.findings(study)
    return sentences


def _of_demo(demo: DemoResult) -> list[str]:
    """The main findings of each part of the demo, with all of its failures."""
    selftest, loop = ReportedStudy(demo.selftest), reported_loop(demo.closed_loop)
    verdict = [] if demo.fit.converged else [fit.verdict(demo.fit)]
    return [
        " ".join([f"Fit of {demo.fit.info['model']['name']}.", *verdict, fit.depletion(demo.fit)]),
        *fit.status(demo.fit),
        " ".join([f"Self-test of {selftest.size}.", *cross_test.accuracy(selftest), *failure_findings(selftest)]),
        *closed_loop.verdict(loop),
        *closed_loop.comparison(loop),
        *objective_findings(loop),
        *failure_findings(loop),
    ]
