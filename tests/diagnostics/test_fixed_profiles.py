"""Profiles over a parameter that the model fixes."""

import pytest

import simest
from simest.diagnostics.profiles import profile_interval, profile_of_fixed

NAME = "mortality.rate"


def test_each_point_is_the_fit_at_that_value(groundfish):
    points = profile_of_fixed(groundfish, NAME)
    assert all(point.converged for point in points)
    assert groundfish.mortality.rate.value in [point.value for point in points]
    at_the_end = simest.fit(groundfish, set={NAME: points[0].value}, hessian=False)
    assert points[0].objective == pytest.approx(at_the_end.objective, abs=1e-4)
    at_the_limit = simest.fit(groundfish, set={NAME: profile_interval(points)[1]}, hessian=False)
    assert at_the_limit.objective - min(point.objective for point in points) == pytest.approx(1.92, abs=0.03)


@pytest.mark.slow
def test_a_diagnosis_reports_it(groundfish, tmp_path):
    result = simest.diagnose(groundfish, tmp_path, 0, peels=0, jitters=0, profiles=[NAME], jobs=1)
    freed = simest.fit(groundfish, set={f"{NAME}.phase": 3}, hessian=False).parameters.set_index("name")["value"]
    (row,) = result.tables["intervals"].query("quantity == @NAME").itertuples()
    assert row.estimate == pytest.approx(freed[NAME], rel=1e-3)
    assert f"{NAME} is fixed. The objective is lowest at" in (tmp_path / "report.html").read_text("utf-8")
