"""Which estimation model AIC chooses, among those that were fitted to the same data."""

import math
from typing import Any

from simest.reporting.blocks import Table
from simest.reporting.study import AIC, ReportedStudy
from simest.reporting.wording import counted, listed, rest_in_tables

Contest = dict[str, Any]
"""An `operating_model`, the `data` that some estimation `models` share, and the `parameters` of each of those."""

_MOST_SENTENCES, _MOST_TABLES = 6, 40
_COUNTING = "A deviation counts as one parameter, and its penalty stays in the objective."


def choice_findings(study: ReportedStudy) -> list[str]:
    contests = [contest for contest in _contests(study) if _replicates(study, contest)]
    sentences = [_sentence(study, contest) for contest in contests[:_MOST_SENTENCES]]
    return sentences + rest_in_tables(len(contests), _MOST_SENTENCES, "AIC comparison")


def choice_tables(study: ReportedStudy) -> list[Table]:
    contests = _contests(study)
    return [_table(study, contest, folded=len(contests) > _MOST_SENTENCES) for contest in contests[:_MOST_TABLES]]


def _contests(study: ReportedStudy) -> list[Contest]:
    return study.info.get("aic", [])


def _sentence(study: ReportedStudy, contest: Contest) -> str:
    model = contest["operating_model"]
    shares = {name: study.statistic((model, name), AIC, "chosen") for name in contest["models"]}
    largest = max(shares.values(), key=lambda share: share.value)
    best = [name for name, share in shares.items() if math.isclose(share.value, largest.value)]
    others = listed(name for name in shares if name not in best)
    choice = f"{listed(best)} equally often, each" if len(best) > 1 else f"{best[0]} over {others}"
    replicates = counted(_replicates(study, contest), "replicate")
    return f"On {model}, AIC chooses {choice} in {largest.as_percent()} of {replicates}."


def _table(study: ReportedStudy, contest: Contest, folded: bool) -> Table:
    rows = []
    for name, criterion in contest["models"].items():
        cell = contest["operating_model"], name
        chosen, behind = (study.statistic(cell, AIC, metric) for metric in ("chosen", "mean_difference"))
        rows.append((name, str(criterion["parameters"]), chosen.as_percent(), behind.as_number()))
    caption = (
        f"All are fitted to {listed(contest['data'], 12)}. Only replicates in which all converged count, of which "
        f"there are {_replicates(study, contest):,}. ± is one Monte Carlo standard error. {_COUNTING}"
    )
    columns = ("Estimation model", "Parameters", "Chosen", "Mean AIC above the lowest")
    title = f"Choice by AIC on {contest['operating_model']}: {listed(contest['models'], last='or')}"
    return Table(title, columns, rows, caption, folded=folded)


def _replicates(study: ReportedStudy, contest: Contest) -> int:
    """The number of replicates in which every model of an AIC comparison converged."""
    rows = study.rows((contest["operating_model"], next(iter(contest["models"]))))
    return int(rows.loc[rows["quantity"] == AIC, "replicates"].to_numpy().max(initial=0))
