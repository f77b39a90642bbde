"""From a result to its page."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from simest.formats.outputs import atomically
from simest.reporting.background import provenance_table
from simest.reporting.blocks import Contents, Section
from simest.reporting.canvas import data_uri
from simest.reporting.closed_loop.contents import closed_loop_contents
from simest.reporting.closed_loop.performance import Loop
from simest.reporting.cross_test.contents import cross_test_contents
from simest.reporting.diagnostics.contents import diagnosis_contents
from simest.reporting.fit.contents import fit_contents
from simest.reporting.mcmc.contents import mcmc_contents
from simest.reporting.sentences import findings
from simest.reporting.study import Study
from simest.studies.results import DemoResult, DiagnosisResult, FitResult, McmcResult, Result, StudyResult


def write_page(result: Result) -> Path:
    opening = Section("Findings", findings(result))
    title, description, body = _of_demo(result) if isinstance(result, DemoResult) else _of_one(result)
    sections = [section for section in (opening, *body) if section.sentences or section.figures or section.tables]
    page = templates().get_template("report.html").render(title=title, description=description, sections=sections)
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
    closed = result.info["kind"] == "closed_loop"
    return closed_loop_contents(Loop(result)) if closed else cross_test_contents(Study(result))


def _of_one(result: Result) -> tuple[str, str, list[Section]]:
    contents = contents_of(result)
    body = [Section("Figures", figures=contents.figures), Section("Tables", tables=contents.tables)]
    return title_of(result, contents), contents.description, [*body, *_background([(result, contents)])]


def _of_demo(demo: DemoResult) -> tuple[str, str, list[Section]]:
    parts = [(result, contents_of(result)) for result in (demo.fit, demo.selftest, demo.closed_loop)]
    body = [Section(part.title, findings(result), part.figures, part.tables) for result, part in parts]
    return title_of(demo, parts[0][1]), parts[0][1].description, [*body, *_background(parts)]


def title_of(result: Result, contents: Contents) -> str:
    if isinstance(result, DemoResult):
        return f"From assessment to harvest rule: {result.fit.info['model']['name']}"
    return contents.title + " (partial)" * ("partial" in result.info)


def _background(parts: Sequence[tuple[Result, Contents]]) -> list[Section]:
    return [
        Section("Audit", tables=[part.audit for _, part in parts if part.audit]),
        Section("Notes", list(dict.fromkeys(note for _, part in parts for note in part.notes))),
        Section("Provenance", tables=[provenance_table(result.info, part.title) for result, part in parts]),
    ]
