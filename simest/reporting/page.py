"""From a result to its page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from simest.formats.outputs import atomically
from simest.reporting.advice.contents import advice_contents
from simest.reporting.background import provenance_table
from simest.reporting.blocks import Contents, Section
from simest.reporting.canvas import data_uri
from simest.reporting.closed_loop.contents import closed_loop_contents
from simest.reporting.closed_loop.mixed_fishery import reported_loop
from simest.reporting.comparison.contents import comparison_contents
from simest.reporting.cross_test.contents import cross_test_contents
from simest.reporting.diagnostics.contents import diagnosis_contents
from simest.reporting.explorer.page import write_explorer
from simest.reporting.fit.contents import fit_contents
from simest.reporting.mcmc.contents import mcmc_contents
from simest.reporting.sentences import findings
from simest.reporting.study import ReportedStudy, is_closed_loop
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


class PagePart(NamedTuple):
    """One result and its contents on a page. The demo's page has three parts, and any other page has one."""

    result: Result
    contents: Contents


def write_page(result: Result) -> Path:
    """Write the report, and for a closed loop the explorer too. Returns the path of the report."""
    each = (result.fit, result.selftest, result.closed_loop) if isinstance(result, DemoResult) else (result,)
    parts = [PagePart(part, contents_of(part)) for part in each]
    sections = [*(_of_the_demo(result, parts) if len(parts) > 1 else _of_one(*parts[0])), *_background(parts)]
    page = (
        templates()
        .get_template("report.html")
        .render(
            title=title_of(result, parts[0].contents),
            description=parts[0].contents.description,
            sections=list(filter(None, sections)),
        )
    )
    path = result.folder / "report.html"
    with atomically(path) as partial:
        partial.write_text(page, encoding="utf-8")
    if parts[-1].contents.overview and isinstance(loop := parts[-1].result, StudyResult):
        write_explorer(reported_loop(loop), result.folder / "explorer.html")
    return path


def _of_one(result: Result, contents: Contents) -> list[Section]:
    opening = Section("", overview=contents.overview) if contents.overview else Section("Findings", findings(result))
    listed = [Section("Figures", figures=contents.figures), Section("Tables", tables=contents.tables)]
    return [opening, *(contents.sections or listed)]


def _of_the_demo(demo: Result, parts: Sequence[PagePart]) -> list[Section]:
    """The findings and the closed loop's conclusion, and then each step on the way there."""
    *steps, (_, loop) = parts
    return [
        Section("Findings", findings(demo)),
        Section(loop.title, overview=loop.overview),
        *(Section(each.title, findings(result), each.figures, each.tables) for result, each in steps),
        *(replace(section, title=f"Closed loop: {section.title.lower()}") for section in loop.sections),
    ]


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simest.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_uri"] = data_uri
    return environment


def contents_of(result: Result) -> Contents:
    if isinstance(result, FitResult):
        return fit_contents(result)
    if isinstance(result, DiagnosisResult):
        return diagnosis_contents(result)
    if isinstance(result, McmcResult):
        return mcmc_contents(result)
    if isinstance(result, AdviceResult):
        return advice_contents(result)
    if isinstance(result, ComparisonResult):
        return comparison_contents(result)
    assert isinstance(result, StudyResult)
    return (
        closed_loop_contents(reported_loop(result))
        if is_closed_loop(result)
        else cross_test_contents(ReportedStudy(result))
    )


def title_of(result: Result, contents: Contents) -> str:
    if isinstance(result, DemoResult):
        return f"From assessment to harvest rule: {result.fit.info['model']['name']}"
    return f"{contents.title} (partial)" if "partial" in result.info else contents.title


def _background(parts: Sequence[PagePart]) -> list[Section]:
    notes = dict.fromkeys(note for part in parts for note in part.contents.notes)
    return [
        Section("Audit", tables=[part.contents.audit for part in parts if part.contents.audit]),
        Section("Notes", list(notes)),
        Section("Provenance", tables=[provenance_table(part.result.info, part.contents.title) for part in parts]),
    ]
