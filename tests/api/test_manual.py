"""Every example in the manual runs, the reference is that of today's code, and the studies' pages are checked."""

import re
import sys
import tomllib
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import declarations
import make_reference
import pages
import pandas as pd
import pytest
from manual import ROOT, blocks, follow
from matplotlib import pyplot

import simest

DOCS = ROOT / "docs"
APART = {"extending.md", "api.md"}  # test_own_parts.py and verification/test_docstring_examples.py run theirs
PAGES = [page for page in (ROOT / "README.md", *sorted(DOCS.glob("*.md"))) if blocks(page) and page.name not in APART]
LONG = {
    "coming-from.md",
    "fitting.md",
    "production.md",
    "iscam.md",
    "tutorial-selftest.md",
    "tutorial-mse.md",
    "results.md",
    "python.md",
    "diagnostics.md",
    "fleets.md",
    "runs.md",
    "scenarios.md",
    "size.md",
    "tutorial-commission.md",
    "tutorial-data-limited.md",
}
PRINTED = {
    "diagnostics.md": ("retrospective", "lognormal"),
    "forecasts.md": ("p_ssb_below_limit",),
    "iscam.md": ("\nTrue\n",),
    "tutorial-stock.md": ("M = 0.25: MSY is",),
}


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """An empty folder, and no screen. The script for SLURM is not the main one here, so only its imports run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=None))
    pyplot.switch_backend("agg")
    yield tmp_path
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in LONG)) for page in PAGES]
)
def test_the_examples_run(page, reader, capsys):
    follow(page, reader)
    printed = capsys.readouterr().out
    assert all(text in printed for text in PRINTED.get(page.name, ())) and "converged: False" not in printed
    for name in re.findall(r'savefig\("(.+?)"\)', page.read_text(encoding="utf-8")):
        assert Path(name).stat().st_size > 5000


def test_the_tutorials_stock_is_the_same_from_a_workbook(reader):
    saved = {block.saved_as: block.text for block in blocks(DOCS / "tutorial-stock.md") if block.saved_as}
    for name, text in saved.items():
        Path(name).write_text(text, encoding="utf-8")
    with pd.ExcelWriter("stock.xlsx") as workbook:
        for sheet in ("series", "biology"):
            pd.read_csv(f"{sheet}.csv").to_excel(workbook, sheet_name=sheet, index=False)
    text = saved["stock.toml"].replace('table = "series.csv"', 'table = "stock.xlsx"\nsheet = "series"')
    Path("book.toml").write_text(text.replace('"biology.csv"', '"stock.xlsx", sheet = "biology"'), encoding="utf-8")
    assert simest.fit("book.toml").reference_points == simest.fit("stock.toml").reference_points


def test_the_examples_of_structure_and_variation_fit_together():
    examples = [block.text for block in blocks(DOCS / "models.md")]
    varying, structure = (
        tomllib.loads(next(text for text in examples if text.startswith(start)))
        for start in ("[fleets.fishery.length_selectivity.inflection]", "seasons = ")
    )
    areas = {f"{gear}.area": "north" for gear in ("fleets.fishery", "surveys.trawl", "surveys.recruits")}
    model = simest.read_model("groundfish").with_settings(structure | areas).with_settings(varying)
    assert simest.fit(model, estimate=False, hessian=False).objective < 1e7


def test_each_equation_links_to_a_function_that_exists():
    text = (DOCS / "equations.md").read_text(encoding="utf-8")
    assert text.count("$$\n\nIn the code: ") == text.count("$$") // 2 > 30
    for name, path in re.findall(r"\[`([\w.]+)`]\(\.\./(simest/[\w/]+)\.py\)", text):
        assert callable(found := attrgetter(name)(import_module(path.replace("/", ".")))) or hasattr(found, "__get__")


def test_the_reference_is_current():
    stale = [name for name, text in make_reference.pages().items() if (DOCS / name).read_text("utf-8") != text]
    assert not stale, "run: python tools/make_reference.py"


def test_every_key_has_a_meaning():
    """Or it links to a section of its own."""
    keys = [(cls, key) for cls in declarations.classes() for key in declarations.fields_of(cls)]
    undescribed = [(cls, key) for cls, key in keys if not declarations.fields_of(cls)[key].description]
    bare = [each for each in undescribed if "](" not in declarations.takes(*each)]
    assert len(keys) > 600
    assert not bare, "give each a `description` where it is declared"


def test_a_study_is_written_and_then_fails_where_its_text_disagrees(tmp_path):
    page = tmp_path / "study.md"
    page.write_text("## What it shows\n\n- It is\n  high.\n- It is wide.\n- It is red.\n\n", encoding="utf-8")
    with pytest.raises(SystemExit) as stopped:
        pages.write(page, "study.py", ["first"], {"is high": True, "is wide": False, "is long": True})
    assert str(stopped.value).splitlines()[1:] == [
        '- no longer true: "is wide"',
        '- checked, but not on the page: "is long"',
        '- not checked: "It is red."',
    ]
    pages.write(page, "study.py", ["second"], dict.fromkeys(("is high", "is wide", "is red"), True))
    assert page.read_text(encoding="utf-8").endswith(
        "red.\n\n<!-- Everything below is written by study.py. -->\n\nsecond\n"
    )
