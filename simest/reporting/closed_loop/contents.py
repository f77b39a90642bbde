"""The figures and tables of a closed loop, in order."""

from dataclasses import replace
from typing import Any

from simest.reporting.background import audit_table, study_notes
from simest.reporting.blocks import LONG_TABLE, Contents, Gallery, Overview, Section, Table
from simest.reporting.closed_loop import figures, fleets, kobe, projections, robustness
from simest.reporting.closed_loop.conclusion import conclusion, question
from simest.reporting.closed_loop.findings import confirmation, findings, warnings
from simest.reporting.closed_loop.information import information
from simest.reporting.closed_loop.mixed_fishery import choke_findings, choke_table
from simest.reporting.closed_loop.perception import perception
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.closed_loop.scorecard import main_metrics, objective_table, robustness_table, scorecard
from simest.reporting.closed_loop.search_maps import search_maps
from simest.reporting.differences import Compared, difference_table
from simest.reporting.failures import COUNT_COLUMNS, counts_beside, failure_table
from simest.reporting.wording import Measured, counted, or_nan, percent, titled

_MOST_FULL_TABLES = 40
_MOST_UNFOLDED = 12  # procedures that have a panel each
_MOST_FANS = 24  # on single operating models; beyond that, each has one panel of medians
_NO_FLEETS = (
    "There are no results by fleet, as the operating models share none, or an earlier version stored totals only."
)
_CAPTION = (
    "± is one Monte Carlo standard error. For an event seen in all of n replicates or in none it is 1/n, unless "
    "nothing in the study is random."
)


def closed_loop_contents(loop: ReportedLoop) -> Contents:
    title, replicates, overview = f"Closed loop on {loop.stocks}", Replicates(loop), None
    sections = [Section("Details", tables=_details(loop))]
    if not loop.result.summary.empty:
        table, trade_off = scorecard(loop, loop.groups[0]), figures.main_trade_off(replicates)
        explained = [metric for metric in main_metrics(loop) if metric not in loop.yield_metrics]
        meanings = {loop.short_name(metric): loop.description(metric) for metric in explained}
        overview = Overview(question(loop), conclusion(loop), warnings(loop), table, meanings, trade_off)
        sections[0].sentences, sections[0].folded_sentences = findings(loop), "The findings in words"
        sections = [*_subjects(replicates), *sections]
    galleries = [*([overview.figure] if overview else ()), *(each for section in sections for each in section.figures)]
    notes = [note for alone in loop.stock_loops.values() for note in study_notes(alone)]
    audit = audit_table(loop, title)
    audit.folded = bool(overview)
    return Contents(title, loop.info["description"], galleries, [], notes, audit, overview, sections)


def _subjects(replicates: Replicates) -> list[Section]:
    loop = replicates.loop
    group, metrics, (x, y) = loop.groups[0], main_metrics(loop), figures.main_axes(loop)
    others = [metric for metric in metrics if metric not in (x, y)]
    comparisons = [
        robustness.procedure_grids(loop, group, metrics),
        search_maps(loop),
        figures.trade_offs(replicates, group, others, is_wide=loop.is_crowded),
        _folded(figures.differences(loop, group, metrics)),
    ]
    stocks = [replicates if alone is loop else Replicates(alone) for alone in loop.stock_loops.values()]
    return [
        *(section for stock in stocks for section in _of_one_stock(stock)),
        Section("Choke stocks", choke_findings(loop), tables=[choke_table(loop)]),
        Section("Comparisons", figures=comparisons),
        information(loop, metrics),
        _robustness(loop, [x, y, *others[:1]]),
        Section(
            "Assessments", figures=[_folded(perception(each.loop, list(loop.pools) or [group])) for each in stocks]
        ),
    ]


def _of_one_stock(replicates: Replicates) -> list[Section]:
    loop, group = replicates.loop, replicates.loop.groups[0]
    tracks = [kobe.tracks(loop, group)] if len(loop.procedures) > kobe.MOST_TRACKS else []
    over_time = _folded(kobe.over_time(replicates, group), len(loop.procedures) > _MOST_UNFOLDED)
    sections = [
        Section("Projections", figures=_projections(loop)),
        Section("Stock status", figures=[kobe.final_status(loop, group), *tracks, over_time]),
        _fleets(replicates),
    ]
    return [replace(section, title=titled(section.title, loop.info.get("stock", ""))) for section in sections]


def _projections(loop: ReportedLoop) -> list[Gallery]:
    quantities, group = ("depletion", loop.yield_quantity), loop.groups[:1]
    fans = [projections.fans(loop, quantity, group) for quantity in quantities]
    if len(loop.procedures) <= _MOST_UNFOLDED:
        return fans
    medians = [projections.medians(loop, quantity, group, "of all procedures", is_wide=True) for quantity in quantities]
    return [*medians, *map(_folded, fans)]


def _fleets(replicates: Replicates) -> Section:
    loop, group = replicates.loop, replicates.loop.groups[0]
    gallery = _folded(fleets.catches(replicates, group), len(loop.procedures) > _MOST_UNFOLDED)
    stated = loop.info["provenance"]["operating_models"][loop.members(group)[0]]["fleets"]
    missing = len(stated) > 1 and not replicates.fleets(group)
    return Section(
        "Fleets", [_NO_FLEETS] * missing, [gallery], [fleets.fleet_table(replicates, group)], tables_first=True
    )


def _robustness(loop: ReportedLoop, metrics: list[str]) -> Section:
    """The results on the other sets, and on each operating model."""
    groups = loop.groups[1:]
    draw = projections.fans if len(groups) * len(loop.procedures) <= _MOST_FANS else projections.medians
    galleries = [
        _folded(robustness.across_models(loop, metrics), len(loop.procedures) > _MOST_UNFOLDED),
        robustness.model_grids(loop, metrics[:1]),
        *(
            _folded(draw(alone, quantity, groups, titled("on each operating model", stock or "")))
            for stock, alone in loop.stock_loops.items()
            for quantity in ("depletion", alone.yield_quantity)
        ),
    ]
    tables = [robustness_table(loop), *(scorecard(loop, pool) for pool in groups if pool in loop.pools)]
    return Section("Robustness", figures=galleries, tables=tables, tables_first=True)


def _folded(gallery: Gallery, folded: bool = True) -> Gallery:
    gallery.folded = folded
    return gallery


def _details(loop: ReportedLoop) -> list[Table]:
    rows = loop.result.differences
    rows = rows[rows["metric"].isin([*main_metrics(loop), *loop.of_each_stock("risk_1")])]
    tables = [
        _descriptions(loop),
        _meanings(loop),
        objective_table(loop),
        *map(_performance, loop.stock_loops.values()),
        *(_all_metrics(loop, group) for group in loop.groups[:_MOST_FULL_TABLES] if not loop.result.summary.empty),
        difference_table(loop, rows, lambda row: _compared(loop, row)),
        *(_trials(loop, name, tuning) for name, tuning in loop.info["tunings"].items()),
    ]
    for table in tables[1:]:
        table.folded = True
    return [*tables, failure_table(loop)]


def _descriptions(loop: ReportedLoop) -> Table:
    """What each label stands for, and the weights."""
    rows = [
        ("Procedure", loop.key_label(name), name, entry.description, "")
        for name, entry in loop.procedure_entries.items()
    ]
    for name, entry in loop.model_entries.items():
        shares = (
            f"{percent(of[name])} of {loop.group_in_words(pool)}" for pool, of in loop.pools.items() if name in of
        )
        rows.append(("Operating model", entry.label, name, entry.description, ", ".join(shares)))
    columns = ("Kind", "Label", "Name in the CSV files", "Description", "Weight")
    folded = len(rows) > LONG_TABLE or not any(row[3] for row in rows)
    return Table("The procedures and the operating models", columns, rows, word_columns=len(columns), folded=folded)


def _performance(loop: ReportedLoop) -> Table:
    metrics = [*loop.headlines, "aav_ratio_of_sums"]
    rows = [
        (*loop.labels(cell), *(loop.written(cell, name) for name in metrics), *counts_beside(loop, cell))
        for cell in loop.group_cells
    ]
    headings = (loop.heading(loop.groups[0], name) for name in metrics)
    caption = f"{loop.short_name('risk_1')} is {loop.meaning('risk_1')}. {_CAPTION}"
    if len(loop.groups) > _MOST_FULL_TABLES:
        caption += f" Tables of all metrics follow for the first {_MOST_FULL_TABLES} operating models only."
    columns = ("Operating model", "Procedure", *headings, *COUNT_COLUMNS)
    return Table(titled("Performance", loop.info.get("stock", "")), columns, rows, caption, word_columns=2)


def _all_metrics(loop: ReportedLoop, group: str) -> Table:
    cells = [(group, procedure) for procedure in loop.procedures]
    rows = [(loop.heading(group, name), *(loop.written(cell, name) for cell in cells)) for name in loop.metric_names]
    counts = zip(*(counts_beside(loop, cell) for cell in cells), strict=True)
    rows += [(heading, *each) for heading, each in zip(COUNT_COLUMNS, counts, strict=True)]
    return Table(loop.title("All metrics", group), ("Metric", *map(loop.label, loop.procedures)), rows)


def _meanings(loop: ReportedLoop) -> Table:
    rows = [(loop.short_name(name), name, loop.description(name)) for name in loop.metric_names]
    return Table("What the metrics mean", ("Metric", "Name in the CSV files", "Meaning"), rows, word_columns=3)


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
    return Table(f"Tuning of {loop.label(name)}", ("Run", tuning["setting"], tuning["metric"]), rows, caption)


def _compared(loop: ReportedLoop, row: Any) -> Compared:
    return Compared(loop.heading(row.operating_model, row.metric), loop.is_share(row.metric))
