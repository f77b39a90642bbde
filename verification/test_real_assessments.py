"""simest against the answers of 44 public SS3 assessments, which were chosen before any was tried."""

import json
from pathlib import Path

import pytest

import simest

ASSESSMENTS = Path(__file__).resolve().parents[2] / "shared" / "reference" / "assessments"
FOLDERS = sorted(path.parent for path in ASSESSMENTS.glob("*/expected"))
AUTHORS_TOLERANCE, SSB_TOLERANCE, REFITTED_TOLERANCE, REFITTED_SSB_TOLERANCE = 0.02, 2e-5, 1e-3, 0.02

pytestmark = pytest.mark.skipif(not FOLDERS, reason="the reference material is not in ../shared/reference")


def answers(folder):
    return json.loads((folder / "expected" / "values.json").read_text())


def those(is_wanted):
    return pytest.mark.parametrize("folder", list(filter(is_wanted, FOLDERS)), ids=lambda folder: folder.name)


def is_in_3_24(folder):
    return answers(folder)["answer_of"].startswith("3.24")


def ssb_errors(result, expected):
    """Relative, in the model's years and in its forecast. One model's authors stored none."""
    tables = [table.query("quantity == 'ssb'") for table in (result.timeseries, result.forecast) if len(table)]
    ours = {str(year): value for table in tables for year, value in zip(table["year"], table["value"], strict=True)}
    return [abs(ours[year] / value - 1) for year, value in expected.get("ssb", {}).items() if year in ours and value]


@those(lambda folder: (folder / "expected" / "ss3.par").exists())
def test_answer_at_the_given_parameters(folder):
    """Where the authors' release differs from 3.30.25, only its objective was stored."""
    expected, par = answers(folder), folder / "expected" / "ss3.par"
    result = simest.fit(folder, parameters=par, estimate=False, hessian=False, report=False)
    stored = expected.get("stored_objective") or expected["objective"]
    assert result.objective == pytest.approx(stored, abs=AUTHORS_TOLERANCE, rel=1e-7)
    if abs(stored - expected["objective"]) > AUTHORS_TOLERANCE:
        return
    if expected["answer_of"] == "3.30.25":
        assert result.objective == pytest.approx(expected["objective"], abs=1e-3, rel=1e-7)
    assert max(ssb_errors(result, expected), default=0) <= SSB_TOLERANCE


@those(is_in_3_24)
def test_fit_of_3_24_files(folder):
    result = simest.fit(folder, hessian=False, report=False)
    expected = answers(folder)
    assert result.converged
    assert result.objective - expected["objective"] <= REFITTED_TOLERANCE * abs(expected["objective"])
    error = max(ssb_errors(result, expected), default=0)
    if error > REFITTED_SSB_TOLERANCE and result.objective < expected["objective"] - AUTHORS_TOLERANCE:
        pytest.xfail(f"the fit finds a lower optimum than the authors', at which SSB is {error:.0%} from theirs")
    assert error <= REFITTED_SSB_TOLERANCE
