"""The figures and tables of a closed loop, in order."""

from typing import Any

from simest.reporting.background import audit_table, study_notes
from simest.reporting.blocks import Contents, Gallery, Table
from simest.reporting.closed_loop import figures, status_figures
from simest.reporting.closed_loop.findings import confirmation
from simest.reporting.closed_loop.objectives import objective_table
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.differences import Compared, difference_table
from simest.reporting.failures import COUNT_COLUMNS, counts_beside, failure_table
from simest.reporting.wording import Measured, counted, listed, or_nan, titled

_MOST_FULL_TABLES = 40
_CAPTION = (
    "± is one Monte Carlo standard error. For an event seen in all of n replicates or in none it is 1/n, unless "
    "nothing in the study is random."
)


def closed_loop_contents(loop: ReportedLoop) -> Contents:
    title = f"Closed loop on {loop.stocks}"
    rows = loop.result.differences
    tables = [
        objective_table(loop),
        _overview(loop),
        *(_all_metrics(loop, group) for group in loop.groups[:_MOST_FULL_TABLES] if not loop.result.summary.empty),
        _meanings(loop),
        difference_table(loop, rows[rows["metric"].isin(list(loop.headlines))], lambda row: _compared(loop, row)),
        *(_trials(loop, name, tuning) for name, tuning in loop.info["tunings"].items()),
        failure_table(loop),
    ]
    return Contents(
        title, loop.info["description"], _figures(loop), tables, study_notes(loop), audit_table(loop, title)
    )


def _figures(loop: ReportedLoop) -> list[Gallery]:
    if loop.result.summary.empty:
        return []
    fans = [figures.fans(loop, quantity) for quantity in ("depletion", loop.yield_quantity)]
    others = (figures.trade_offs, figures.differences, status_figures.kobe, status_figures.perception)
    return [*fans, *(draw(loop) for draw in others)]


def _overview(loop: ReportedLoop) -> Table:
    metrics = [*loop.headlines, "aav_ratio_of_sums"]
    rows = [
        (*cell, *(loop.written(cell, name) for name in metrics), *counts_beside(loop, cell))
        for cell in loop.group_cells
    ]
    headings = (titled(loop.short_name(name), loop.unit(loop.groups[0], name)) for name in metrics)
    caption = f"Risk is {loop.meaning('risk_1')}. {_CAPTION}"
    for pool, members in loop.pools.items():
        weights = listed(f"{name} {weight:.1%}" for name, weight in members.items())
        caption += f" {pool[0].upper()}{pool[1:]} results weight the operating models: {weights}."
    if len(loop.groups) > _MOST_FULL_TABLES:
        caption += f" Tables of all metrics follow for the first {_MOST_FULL_TABLES} operating models only."
    return Table(
        "Performance", ("Operating model", "Procedure", *headings, *COUNT_COLUMNS), rows, caption, word_columns=2
    )


def _all_metrics(loop: ReportedLoop, group: str) -> Table:
    cells = [(group, procedure) for procedure in loop.procedures]
    rows = [
        (_heading(loop, group, name), *(loop.written(cell, name) for cell in cells)) for name in loop.info["metrics"]
    ]
    counts = zip(*(counts_beside(loop, cell) for cell in cells), strict=True)
    rows += [(heading, *each) for heading, each in zip(COUNT_COLUMNS, counts, strict=True)]
    columns = ("Metric", *loop.procedures)
    return Table(loop.title("All metrics", group), columns, rows, folded=group != loop.groups[0])


def _meanings(loop: ReportedLoop) -> Table:
    rows = [(name, loop.meaning(name)) for name in loop.info["metrics"]]
    return Table("What the metrics mean", ("Metric", "Meaning"), rows, word_columns=2, folded=True)


def _trials(loop: ReportedLoop, name: str, tuning: dict[str, Any]) -> Table:
    is_share, rows = loop.is_share(tuning["metric"]), []
    for trial in sorted(tuning["trials"], key=lambda trial: trial["value"]):
        metric = Measured(or_nan(trial["metric"]), or_nan(trial["mc_se"]))
        failed = (
            f" ({counted(trial['failed_replicates'], 'failed replicate')})" if trial.get("failed_replicates") else ""
        )
        written = metric.as_percent() if is_share else metric.as_number()
        rows.append(("Trial", f"{trial['value']:.4g}", written + failed))
    rows.append(("The study's own replicates", f"{tuning['value']:.4g}", confirmation(loop, name, tuning)))
    target = loop.as_text(tuning["metric"], tuning["target"])
    caption = (
        f"The target of {target} is {'enclosed' if tuning['reached'] else 'not enclosed'} by the range searched. "
        "The trials share one set of replicates, and the study uses none of them."
    )
    return Table(f"Tuning of {name}", ("Run", tuning["setting"], tuning["metric"]), rows, caption)


def _compared(loop: ReportedLoop, row: Any) -> Compared:
    return Compared(_heading(loop, row.operating_model, row.metric), loop.is_share(row.metric))


def _heading(loop: ReportedLoop, group: str, metric: str) -> str:
    return titled(metric, loop.unit(group, metric))
