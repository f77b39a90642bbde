"""The battery of `tests/battery.py` on every reference model that reads, and on many drawn ones."""

from pathlib import Path

import battery
import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings

import simest

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
FOLDERS = sorted(
    path for kind in ("ss3", "iscam", "iscam_current", "assessments") for path in REFERENCE.glob(f"{kind}/*/expected")
)


@pytest.fixture(scope="module", params=FOLDERS, ids=lambda path: path.parent.name)
def model(request, full):
    """At its program's own parameters."""
    if not full:
        pytest.skip("needs --full")
    try:
        return simest.read_model(request.param.parent, next(request.param.glob("*.par"), None))
    except simest.InputError as error:
        pytest.skip(f"the model is refused: {error.cause}")


@pytest.mark.parametrize("check", [*battery.CHECKS, battery.a_lagged_assessment_runs])
def test_a_reference_model(model, check):
    check(model)


@pytest.mark.parametrize("batch", range(6))
def test_drawn_models(batch, full):
    if not full:
        pytest.skip("needs --full")

    @seed(batch)
    @settings(
        max_examples=10, deadline=None, database=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(battery.models(), battery.operating_settings())
    def check(model, operating):
        battery.run_all(model, operating)

    check()
