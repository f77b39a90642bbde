"""What each search over two settings chose, and whether fresh replicates bear it out, in words."""

from collections.abc import Mapping
from typing import Any

from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.wording import counted, listed

_MOST_SEARCHES = 6


def search_findings(loop: ReportedLoop, only_missed: bool = False) -> list[str]:
    searches = [each for each in loop.info.get("searches", {}).items() if not (only_missed and each[1]["reached"])]
    return [_finding(loop, name, found) for name, found in searches[:_MOST_SEARCHES]]


def _finding(loop: ReportedLoop, name: str, found: Mapping[str, Any]) -> str:
    pair = listed(f"{setting} = {value:.4g}" for setting, value in found["values"].items())
    tried = counted(len(found["trials"]), "pair")
    if found["reached"]:
        best = f"{'highest' if found['maximised'] else 'lowest'} {found['goal']}"
        choice = f"Of {tried}, {pair} gave {name} the {best}{' within the limits' if found['limits'] else ''}."
    else:
        choice = f"None of {tried} met the limits of the search for {name}, so it ran at the nearest, {pair}."
    return " ".join(filter(None, [choice, _confirmation(loop, name, found), _on_an_edge(found), _failures(found)]))


def _confirmation(loop: ReportedLoop, name: str, found: Mapping[str, Any]) -> str:
    rows = loop.result.search
    rows = rows[(rows["procedure"] == name) & (rows["stage"] == "confirmation")]
    cell = found["operating_model"], name
    values = listed(f"{metric} {loop.written(cell, metric)}" for metric in rows["metric"])
    verdict = f", which {'meets' if rows['meets_limits'].all() else 'does not meet'} the limits" * bool(found["limits"])
    return f"The study's own fresh replicates give {values}{verdict}."


def _on_an_edge(found: Mapping[str, Any]) -> str:
    tried = {setting: [trial["values"][setting] for trial in found["trials"]] for setting in found["settings"]}
    edges = [
        setting for setting, value in found["values"].items() if value in (min(tried[setting]), max(tried[setting]))
    ]
    return (
        f"The chosen pair is at the end of the range of {listed(edges)}, so a wider range may do better."
        if edges
        else ""
    )


def _failures(found: Mapping[str, Any]) -> str:
    failed = [trial for trial in found["trials"] if trial["failed_replicates"]]
    return f'Replicates ended in an error in {counted(len(failed), "trial")}: "{failed[0]["error"]}".' if failed else ""
