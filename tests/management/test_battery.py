"""The battery of `battery.py` on the shipped models, and on a few drawn ones. `verification/` has many more."""

import battery
import pytest
from hypothesis import HealthCheck, Phase, given, settings

import simest

SLOWER = [pytest.param(name, marks=pytest.mark.slow) for name in ("li2021", "crab_size", "cod_age_size", "reef_fish")]


@pytest.fixture(scope="module", params=["groundfish", "red_snapper", *SLOWER])
def shipped(request):
    fitted = simest.fit(request.param, hessian=False).parameters
    return simest.read_model(request.param).with_values(dict(zip(fitted["name"], fitted["value"], strict=True)))


@pytest.mark.parametrize("check", battery.CHECKS)
def test_a_shipped_model(shipped, check):
    check(shipped)


@pytest.mark.slow
@settings(max_examples=4, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(battery.models(), battery.operating_settings())
def test_a_drawn_model(model, operating):
    battery.run_all(model, operating)
