"""What went wrong in a study, and how sure its numbers are."""

import pandas as pd

from simest.reporting.blocks import Table
from simest.reporting.starts import start_findings
from simest.reporting.study import Cell, ReportedStudy
from simest.reporting.wording import counted, listed, number

COUNT_COLUMNS = ("Failed fits", "Failed replicates")
_MOST_MESSAGES, _MOST_CAUTIONS = 10, 5


def failure_findings(study: ReportedStudy) -> list[str]:
    info, sentences = study.info, []
    if info["fits"]:
        sentence = f"{info['failed_fits']:,} of {counted(info['fits'], 'fit')} failed"
        if info["cold_checks"]:
            checks = counted(info["cold_checks"], "cold-start check")
            sentence += f"; {info['cold_disagreements']} of {checks} found a different optimum"
        sentences += [f"{sentence}.", *start_findings(study)]
    if info["failed_replicates"]:
        total = counted(sum(map(study.replicates, study.cells)), "replicate")
        first = _failures(study).query("outcome == 'error'").iloc[0]
        sentences.append(
            f"{info['failed_replicates']:,} of {total} in all ended in an error, and are left out of every summary. "
            f"The first was replicate {first['replicate']} of {first['procedure']} on {first['operating_model']}: "
            f'"{first["message"]}".'
        )
    return sentences


def caution_findings(study: ReportedStudy) -> list[str]:
    """The first few warnings about what a study's design keeps it from showing."""
    cautions = study.info.get("cautions", [])
    hidden = len(cautions) - _MOST_CAUTIONS
    return cautions[:_MOST_CAUTIONS] + ([f"The report's notes have {hidden:,} more such cautions."] * (hidden > 0))


def partial_findings(study: ReportedStudy) -> list[str]:
    if not (partial := study.info.get("partial")):
        return []
    done, planned = sum(map(study.replicates, study.cells)), partial["planned"] * len(study.cells)
    sentence = (
        f"These results are partial: {done:,} of {counted(planned, 'replicate')} in all are finished. "
        "Unless the study is still running, run its command again to resume."
    )
    left_out = f"Your own metrics have no values until it has finished: {listed(partial['left_out'])}."
    return [sentence, left_out] if partial["left_out"] else [sentence]


def precision_findings(study: ReportedStudy) -> list[str]:
    if not (goal := study.info.get("precision")):
        return []
    outcome = "was met" if goal["reached"] else "was not met"
    largest = "none is known" if goal["achieved"] is None else f"the largest is {number(goal['achieved'])}"
    return [
        f"The precision goal, a Monte Carlo error of at most {goal['mc_se']:g} in {goal['metric']}, {outcome}: "
        f"{largest} after {study.size}."
    ]


def counts_beside(study: ReportedStudy, cell: Cell) -> tuple[str, str]:
    """The entries under `COUNT_COLUMNS`, which go beside every summary."""
    counts = study.counts(cell)
    fits = f"{counts.failed_fits:,} of {counts.fits:,}" if counts.fits else "no fits"
    return fits, f"{counts.failed_replicates:,} of {study.replicates(cell):,}"


def failure_table(study: ReportedStudy) -> Table:
    rows = []
    if study.has_failures:
        by_message = _failures(study).groupby("message", sort=False)
        messages = by_message.first().assign(count=by_message["count"].sum()).nlargest(_MOST_MESSAGES, "count")
        for each in messages.itertuples():
            where = f"replicate {each.replicate} of {each.procedure} on {each.operating_model}"
            rows.append((each.Index, "replicate" if each.outcome == "error" else "fit", where, f"{each.count:,}"))
    caption = f"The commonest messages, {_MOST_MESSAGES} at most."
    return Table("Failures", ("Message", "What failed", "First seen in", "Count"), rows, caption, word_columns=3)


def _failures(study: ReportedStudy) -> pd.DataFrame:
    failed = study.events[study.events["outcome"] != "converged"]
    return failed.sort_values(["replicate", "operating_model", "procedure"], kind="stable")
