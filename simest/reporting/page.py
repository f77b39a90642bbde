"""From a result to its page."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from simest.formats.outputs import atomically
from simest.reporting.background import provenance_table
from simest.reporting.blocks import Contents, Section
from simest.reporting.canvas import data_uri
from simest.reporting.closed_loop.contents import closed_loop_contents
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.cross_test.contents import cross_test_contents
from simest.reporting.diagnostics.contents import diagnosis_contents
from simest.reporting.fit.contents import fit_contents
from simest.reporting.mcmc.contents import mcmc_contents
from simest.reporting.sentences import findings
from simest.reporting.study import ReportedStudy, is_closed_loop
from simest.studies.results import DemoResult, DiagnosisResult, FitResult, McmcResult, Result, StudyResult


class PagePart(NamedTuple):
    """One result and its contents on a page. The demo's page has three parts, and any other page has one."""

    result: Result
    contents: Contents


def write_page(result: Result) -> Path:
    if isinstance(result, DemoResult):
        parts = [PagePart(each, contents_of(each)) for each in (result.fit, result.selftest, result.closed_loop)]
        body = [Section(contents.title, findings(each), contents.figures, contents.tables) for each, contents in parts]
    else:
        contents = contents_of(result)
        parts = [PagePart(result, contents)]
        body = [Section("Figures", figures=contents.figures), Section("Tables", tables=contents.tables)]
    sections = [Section("Findings", findings(result)), *body, *_background(parts)]
    page = (
        templates()
        .get_template("report.html")
        .render(
            title=title_of(result, parts[0].contents),
            description=parts[0].contents.description,
            sections=[section for section in sections if section.sentences or section.figures or section.tables],
        )
    )
    path = result.folder / "report.html"
    with atomically(path) as partial:
        partial.write_text(page, encoding="utf-8")
    return path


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
    assert isinstance(result, StudyResult)
    return (
        closed_loop_contents(ReportedLoop(result))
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
