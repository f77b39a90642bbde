"""What has been released keeps working: names, arguments, flags and stored results."""

import os
import re
import subprocess
import sys
from pathlib import Path

import interface
import pandas as pd
import pytest
from folders import FIXTURES, ROOT
from mishaps import SMALL

import simest
import simest.api

RELEASES = sorted((FIXTURES / "interface").glob("*.txt"))


def by_name(lines):
    return {name.strip(): set(words.split()) for name, _, words in (line.partition("|") for line in lines)}


def test_the_public_interface_is_the_one_that_was_chosen():
    """To add to it, raise the version, and save what `python tests/interface.py` prints under the new one."""
    pinned = (FIXTURES / "interface" / f"{simest.__version__}.txt").read_text(encoding="utf-8")
    assert interface.lines() == pinned.splitlines()
    assert set(simest.__all__) == {*simest.api.__all__, "math", "plot"}
    assert dir(simest.plot) == sorted(simest.plot.__all__)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_a_release_offered_is_gone(release):
    now, then = by_name(interface.lines()), by_name(release.read_text(encoding="utf-8").splitlines())
    assert {name: words - now[name] for name, words in then.items() if words - now[name]} == {}


@pytest.mark.parametrize(
    ("kind", "opening"), [("selftest", "Self-test of 3"), ("diagnosis", "Converged"), ("mcmc", "Not converged")]
)
def test_stored_results_keep_opening(kind, opening):
    """`test_figures.py` makes their reports."""
    result = simest.read_results(FIXTURES / "results_v1" / kind)
    assert (result.info["kind"], result.info["format_version"]) == (kind, 1)
    assert simest.findings(result)[0].startswith(opening)


def test_the_citation_has_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.search(r"(?m)^version: (.+)$", citation)[1] == simest.__version__


def test_a_fit_gives_its_summary_as_tidy_tables():
    fit = simest.read_results(FIXTURES / "results_v1" / "fit")
    points = fit.reference_table.set_index("quantity")
    assert points.loc["msy"].tolist() == [fit.reference_points["msy"], fit.info["reference_points_se"]["msy"]]
    assert fit.components["value"].sum() == pytest.approx(fit.objective)
    posterior = simest.read_results(FIXTURES / "results_v1" / "mcmc")
    assert posterior.reference_table.columns.tolist() == ["quantity", "value", "se", "lower_95", "upper_95"]
    assert posterior.reference_table.set_index("quantity").to_dict("index") == posterior.info["reference_points"]


def test_findings_refuse_what_is_no_result():
    with pytest.raises(simest.InputError, match="as from `read_results`, found 'out'"):
        simest.findings("out")


WITHOUT_FORK_OR_UTF8 = """
import multiprocessing, os, sys
import simest, simest.cli
if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    os.fork = None
    model = simest.read_model(sys.argv[1])
    simest.fit(simest.convert(model.with_settings({"name": "\\u9c48"}), "my stock"), "a fit", report=False)
    simest.cli.main(["selftest", "my stock", "--out", "a study", "-n", "2", "--jobs", "2"])
"""


@pytest.mark.slow
def test_nothing_needs_fork_or_a_utf8_locale(tmp_path):
    """Any text that simest reads or writes without naming its encoding gives a warning here."""
    (tmp_path / "script.py").write_text(WITHOUT_FORK_OR_UTF8, encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    watched = {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONPATH": str(Path(simest.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "script.py", SMALL], cwd=tmp_path, env=os.environ | ascii_only | watched, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert not re.search(rb"simest[/\\][\w/\\]+\.py:\d+: EncodingWarning", done.stderr)
    assert b"0 of 2 fits failed" in done.stdout
    page = (tmp_path / "a study" / "report.html").read_text(encoding="utf-8")
    assert "Self-test of 鱈" in page and "Île fictive" in page
    assert set(pd.read_csv(tmp_path / "a study" / "summary.csv")["operating_model"]) == {"鱈"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simest.selftest("groundfish", 10), "out: expected the path of a folder, found 10; for replicates"),
        (lambda: simest.convert("groundfish", None), "out: expected the path of a folder, found None"),
        (lambda: simest.report(None), "folder: expected the path of a folder"),
        (lambda: simest.demo(None), "out: expected the path of a folder"),
        (lambda: simest.init("groundfish", 1.5), "folder: expected the path of a folder"),
        (lambda: simest.compare(["groundfish", "red_snapper"]), "expected a dict"),
        (lambda: simest.selftest("groundfish", n=0), "n: "),
        (lambda: simest.selftest("groundfish", weighting="frances"), "weighting: "),
    ],
)
def test_a_slip_in_an_argument_is_named_by_that_argument(call, message):
    with pytest.raises(simest.InputError, match=f"^{message}"):
        call()
