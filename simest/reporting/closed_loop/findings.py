"""What a closed loop found, in words."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from simest.reporting.closed_loop.conclusion import conclusion, stand_ins
from simest.reporting.closed_loop.mixed_fishery import choke_findings
from simest.reporting.closed_loop.objectives import objective_findings
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.reference_points import jumps, reference_point_findings
from simest.reporting.closed_loop.searches import search_findings
from simest.reporting.differences import is_clear
from simest.reporting.failures import caution_findings, failure_findings, partial_findings, precision_findings
from simest.reporting.wording import counted, known, listed, rest_in_tables, with_unit

_MOST_PROCEDURES, _MOST_PAIRS = 6, 2


def findings(loop: ReportedLoop) -> list[str]:
    """The conclusion, then the numbers behind it, and last what qualifies them."""
    tunings = [_tuning(loop, name, tuning) for name, tuning in loop.info["tunings"].items()]
    return [
        *verdict(loop),
        *_for_each_stock(loop, comparison),
        *choke_findings(loop),
        *objective_findings(loop),
        *_for_each_stock(loop, reference_point_findings),
        *tunings[:_MOST_PROCEDURES],
        *search_findings(loop),
        *precision_findings(loop),
        *caution_findings(loop),
        *failure_findings(loop),
    ]


def verdict(loop: ReportedLoop) -> list[str]:
    """The conclusion as one line, unless no replicate finished."""
    sentences = conclusion(loop)
    return [" ".join([*sentences, *stand_ins(loop)])] if sentences else []


def warnings(loop: ReportedLoop) -> list[str]:
    """Whatever could change the conclusion."""
    missed = [_tuning(loop, name, tuning) for name, tuning in loop.info["tunings"].items() if not tuning["reached"]]
    is_precise = (loop.info.get("precision") or {"reached": True})["reached"]
    return [
        *partial_findings(loop),
        *stand_ins(loop),
        *(failure_findings(loop) if loop.has_failures or loop.info["cold_disagreements"] else ()),
        *missed[:_MOST_PROCEDURES],
        *rest_in_tables(len(missed), _MOST_PROCEDURES, "tuning"),
        *search_findings(loop, only_missed=True),
        *(() if is_precise else precision_findings(loop)),
        *_for_each_stock(loop, jumps),
        *caution_findings(loop),
    ]


def comparison(loop: ReportedLoop) -> list[str]:
    """The sentences that compare the procedures, on the pooled operating models or else the first."""
    opening = f"Closed loop of {loop.size}, over {counted(loop.settings['years'], 'year')}"
    if loop.result.summary.empty:
        return [f"{opening}. No replicate finished, so there are no results."]
    errors = "± is the Monte Carlo error" if loop.info["replicates"] > 1 else "one replicate gives no Monte Carlo error"
    lines = [f"{opening}{_scope(loop)}. Risk is {loop.meaning('risk_1')}; {errors}."]
    lines += [_performance(loop, name) for name in loop.procedures[:_MOST_PROCEDURES]]
    return [*lines, *rest_in_tables(len(loop.procedures), _MOST_PROCEDURES, "procedure"), *_told_apart(loop)]


def confirmation(loop: ReportedLoop, name: str, tuning: dict[str, Any]) -> str:
    """The tuned metric on the study's own replicates, none of which the search has seen."""
    return loop.written((tuning["operating_model"] or loop.groups[0], name), tuning["metric"])


def _for_each_stock(loop: ReportedLoop, sentences: Callable[[ReportedLoop], list[str]]) -> list[str]:
    return [
        f"For {stock}: {sentence}" if stock else sentence
        for stock, alone in loop.stock_loops.items()
        for sentence in sentences(alone)
    ]


def _scope(loop: ReportedLoop) -> str:
    if loop.pooled:
        return f", pooled over {counted(len(loop.members(loop.groups[0])), 'operating model')}"
    return f", on {loop.groups[0]}, the first of {len(loop.models)} operating models" if len(loop.models) > 1 else ""


def _performance(loop: ReportedLoop, procedure: str) -> str:
    cell = loop.groups[0], procedure
    if not known(loop.metric(cell, loop.yield_metric).value):
        return f"{loop.label(procedure)}: no replicate finished."
    amount = with_unit(loop.written(cell, loop.yield_metric), loop.unit(loop.groups[0], loop.yield_metric))
    depletion, risk = loop.written(cell, "mean_depletion"), loop.written(cell, "risk_1")
    return f"{loop.label(procedure)}: mean {loop.yield_quantity} {amount}, mean depletion {depletion}, risk {risk}."


def _told_apart(loop: ReportedLoop) -> list[str]:
    """A sentence on which pairs of procedures the paired intervals tell apart.

    Headline metrics that leave the same pairs in doubt share a clause.
    """
    rows = loop.result.differences
    rows = rows[(rows["operating_model"] == loop.groups[0]) & rows["mc_se"].notna()]
    by_doubt: dict[str, list[str]] = {}
    for metric, name in loop.headlines.items():
        if pairs := list(rows[rows["metric"] == metric].itertuples()):
            by_doubt.setdefault(_in_doubt(loop, pairs), []).append(name)
    clauses = []
    if clear := by_doubt.pop("", None):
        clauses.append(f"tell {_all_pairs(loop, rows)} apart in {listed(clear)}")
    if by_doubt:
        doubts = (f"{doubt} in {' or '.join(names)}" for doubt, names in by_doubt.items())
        clauses.append(f"cannot tell {', nor '.join(doubts)}")
    return [f"Paired 95% intervals {', but '.join(clauses)}."] if clauses else []


def _all_pairs(loop: ReportedLoop, rows: pd.DataFrame) -> str:
    """The words for all the pairs that were compared.

    A procedure that has failed, or not yet begun, is in none of the rows.
    """
    if {*rows["procedure"], *rows["baseline"]} != set(loop.procedures):
        return "every pair that has results"
    return "the two" if len(loop.procedures) == 2 else "every pair"


def _in_doubt(loop: ReportedLoop, pairs: list[Any]) -> str:
    """The pairs whose difference may be chance, in words that can follow "cannot tell". Empty if there are none."""
    unclear = [f"{loop.label(pair.procedure)} from {loop.label(pair.baseline)}" for pair in pairs if not is_clear(pair)]
    if len(unclear) <= _MOST_PAIRS:
        return " or ".join(unclear)
    return "any pair apart" if len(unclear) == len(pairs) else f"{len(unclear)} of {len(pairs)} pairs apart"


def _tuning(loop: ReportedLoop, name: str, tuning: dict[str, Any]) -> str:
    who = loop.label(name)
    goal = f"{tuning['metric']} = {loop.as_text(tuning['metric'], tuning['target'])}"
    value = f"{tuning['setting']} = {tuning['value']:.4g}"
    if tuning["reached"]:
        search = f"{who} was tuned to {value} for {goal}"
    elif any(trial["metric"] is None for trial in tuning["trials"]):
        search = f"{who} could not be tuned to {goal}, since a trial gave no value, so it ran at {value}"
    else:
        search = f"{who} could not be tuned: its range does not enclose {goal}, so it ran at the nearer end, {value}"
    return f"{search}; the study's own fresh replicates give {confirmation(loop, name, tuning)}.{_errors_in(tuning)}"


def _errors_in(tuning: dict[str, Any]) -> str:
    """A sentence on the trial with the most replicates that failed, if any did."""
    trials = [trial for trial in tuning["trials"] if trial.get("failed_replicates")]
    if not trials:
        return ""
    worst = max(trials, key=lambda trial: trial["failed_replicates"])
    failed, total = worst["failed_replicates"], worst["replicates"]
    who = "Every replicate" if failed == total else f"{failed:,} of the {total:,} replicates"
    others = f", as did some in {counted(len(trials) - 1, 'other trial')}" if len(trials) > 1 else ""
    return f' {who} of the trial at {worst["value"]:.4g} ended in an error{others}: "{worst["error"]}".'
