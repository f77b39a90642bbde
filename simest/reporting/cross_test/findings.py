"""What a self-test, a bootstrap or a cross-test found, in words."""

from collections.abc import Callable
from functools import partial

import pyarrow.compute as pc
import scipy

from simest.reporting.cross_test.aic import choice_findings
from simest.reporting.cross_test.causes import cause_findings
from simest.reporting.diagnostics.checks import CHECKS
from simest.reporting.failures import caution_findings, failure_findings, precision_findings
from simest.reporting.study import Cell, ReportedStudy
from simest.reporting.wording import Measured, counted, known, listed, percent, rest_in_tables, year_in_words
from simest.studies.storage.chunks import prefix_of

TITLES = {"selftest": "Self-test", "bootstrap": "Bootstrap", "cross_test": "Cross-test"}
_MOST_LINES = 4
_SHORTFALL = 0.01  # of a year's catch; less can be left by the solver for F

_WIDEST_CLEAR = 0.2  # an interval of the relative error that is wider rules out too little
_FEWEST_FOR_COVERAGE = 50  # with fewer fits, a true coverage of 85% would usually pass


def findings(study: ReportedStudy) -> list[str]:
    opening = f"{TITLES[study.info['kind']]} of {study.size}. {_design(study, _recruitment)} {_design(study, _catches)}"
    return [
        opening,
        *_shortfalls(study),
        *accuracy(study),
        *_other_biases(study),
        *cause_findings(study, partial(_is_biased, study)),
        *choice_findings(study),
        *_alarms(study),
        *caution_findings(study),
        *failure_findings(study),
        *precision_findings(study),
    ]


def accuracy(study: ReportedStudy) -> list[str]:
    """The bias of the final year's spawning biomass, and how often its interval holds the truth."""
    if not any(known(study.statistic(cell, "ssb", "median_relative_error").value) for cell in study.cells):
        return ["No fit converged, so bias and coverage are unknown."]
    if len(study.cells) == 1:
        return _accuracy_of_one(study, study.cells[0])
    errors = " (± Monte Carlo error)" if study.info["replicates"] > 1 else ""
    covers = any(known(study.statistic(cell, "ssb", "coverage_95").value) for cell in study.cells)
    coverage = ", and how often its 95% interval holds the truth" if covers else ""
    lines = [f"Median relative error of the final year's SSB{errors}{coverage}:"]
    for group in study.groups[:_MOST_LINES]:
        each = (f"{name} {_in_brief(study, (group, name))}" for name in study.procedures)
        lines.append(f"{'On' if group in study.models else 'With the operating models'} {group}: {listed(each)}.")
    return lines + rest_in_tables(len(study.groups), _MOST_LINES, "operating model")


def _alarms(study: ReportedStudy) -> list[str]:
    sentences = []
    for model, procedure in study.cells:
        if rates := study.alarm_rates((model, procedure)):
            told = ", ".join(f"{CHECKS[name].title.lower()} {_in_whole_percent(rate)}" for name, rate in rates.items())
            sentences.append(f"How often each check rejects {procedure} on {model}, against 5% by chance: {told}.")
    return sentences[:_MOST_LINES] + rest_in_tables(len(sentences), _MOST_LINES, "such pair")


def _in_whole_percent(rate: Measured) -> str:
    return f"{rate.value:.0%} ± {rate.error:.0%}" if known(rate.error) else f"{rate.value:.0%}"


def _accuracy_of_one(study: ReportedStudy, cell: Cell) -> list[str]:
    error, coverage = (study.statistic(cell, "ssb", metric) for metric in ("median_relative_error", "coverage_95"))
    subject = f"SSB in {year_in_words(study.final_year(cell))}"
    if (fits := _converged(study, cell)) == 1:
        return [f"{subject} has a relative error of {percent(error.value, '+')}; one fit gives no Monte Carlo error."]
    amount = f"{error.as_percent('+')} (Monte Carlo error)"
    bias = f"{subject} has a median relative error of {amount}: {judged_bias(error, fits)}."
    if not known(coverage.value):
        return [bias, "The fits have no standard errors, so coverage is unknown."]
    verdict = judged_coverage(coverage.value, fits)
    return [bias, f"Its 95% interval holds the truth in {coverage.as_percent()} of converged fits: {verdict}."]


def judged_bias(error: Measured, fits: int) -> str:
    lower, upper = error.interval_from(fits)
    if lower > 0:
        return "too high"
    if upper < 0:
        return "too low"
    return "no clear bias" if upper - lower < _WIDEST_CLEAR else "too few replicates to tell"


def judged_coverage(share: float, fits: int) -> str:
    """A verdict on interval coverage, by a binomial test at the 5% level. It holds even if every interval covers."""
    covered = round(share * fits)
    chance_of_at_most = scipy.special.bdtr  # scipy.stats is slow to import
    if chance_of_at_most(covered, fits, 0.95) < 0.025:
        return "too seldom"
    if chance_of_at_most(fits - covered, fits, 0.05) < 0.025:
        return "more often than it should"
    return "in line with 95%" if fits >= _FEWEST_FOR_COVERAGE else "too few replicates to tell"


def _other_biases(study: ReportedStudy) -> list[str]:
    if len(study.cells) > 1 or _converged(study, study.cells[0]) < 2:
        return []
    names = {"depletion": "final depletion", "f": "final F", "msy": "MSY", "f_msy": "Fmsy"}
    errors = {name: study.statistic(study.cells[0], each, "median_relative_error") for each, name in names.items()}
    told = [f"{error.as_percent('+')} in {name}" for name, error in errors.items() if known(error.value)]
    return [f"Other median relative errors are {listed(told)}."] if told else []


def _is_biased(study: ReportedStudy, cell: Cell, quantity: str) -> bool:
    error = study.statistic(cell, quantity, "median_relative_error")
    return known(error.error) and judged_bias(error, _converged(study, cell)) in ("too high", "too low")


def _converged(study: ReportedStudy, cell: Cell) -> int:
    counts = study.counts(cell)
    return counts.fits - counts.failed_fits


def _in_brief(study: ReportedStudy, cell: Cell) -> str:
    error, coverage = (study.statistic(cell, "ssb", metric) for metric in ("median_relative_error", "coverage_95"))
    if not known(error.value):
        return "has no converged fit" if study.replicates(cell) else "has not begun"
    return error.as_percent("+") + (f" (covers {coverage.value:.0%})" if known(coverage.value) else "")


def _design(study: ReportedStudy, describe: Callable[[ReportedStudy, str], str]) -> str:
    """One clause for each way in which the operating models were set up."""
    ways: dict[str, list[str]] = {}
    for name in study.models:
        ways.setdefault(describe(study, name), []).append(name)
    return " ".join(f"{way}." if len(ways) == 1 else f"{way} ({listed(names, 3)})." for way, names in ways.items())


def _recruitment(study: ReportedStudy, name: str) -> str:
    settings = study.settings["operating_models"][name]
    if not (study.models[name]["has_deviations"] or settings.get("recruitment_error")):
        return "No recruitments are redrawn, as the model estimates no deviations"
    if settings["keep_recruitment"]:
        return "The fitted recruitments are kept"
    return "Recruitments are redrawn" if settings["process_error"] else "Recruitment follows the curve"


def _catches(study: ReportedStudy, name: str) -> str:
    settings = study.settings["operating_models"][name]
    if settings.get("history"):
        return "F is as the scenario states, and makes new catches"
    return "The observed catches are kept" if settings["keep_catch"] else "The fitted F is kept, and makes new catches"


def _shortfalls(study: ReportedStudy) -> list[str]:
    """A sentence on the simulated populations that could not yield the observed catches.

    Every estimation model meets the same populations, so each is counted once.
    """
    keeping = [name for name, settings in study.settings["operating_models"].items() if settings["keep_catch"]]
    if not keeping:
        return []
    cells = [max(((name, other) for other in study.procedures), key=study.replicates) for name in keeping]
    prefixes, fell_short = set(map(prefix_of, cells)), pc.field("quantity") == "shortfall_share"
    short = sum(
        len(file.read().results.filter(fell_short & (pc.field("truth") > _SHORTFALL))["replicate"].unique())
        for file in study.result.stored_chunks()
        if file.prefix in prefixes
    )
    total = counted(sum(map(study.replicates, cells)), "simulated population")
    return [f"In {short:,} of {total}, over {_SHORTFALL:.0%} of some year's catch could not be taken."]
