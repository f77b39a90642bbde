"""The catch equation and the control rule, by hand, and a change to each that the whole model must follow."""

import numpy as np
import pytest
from part_examples import BASE

from simest.fishing import catch_equation, methods
from simest.fishing.control_rule import forty_ten_ramp, linear_ramp
from simest.model.objective import Objective


def test_baranov_by_hand():
    f, selectivity, numbers = np.array([0.3]), np.array([[[0.5, 1.0]]]), np.array([[100.0, 50.0]])
    z = catch_equation.total_mortality(0.1, catch_equation.fishing_mortality(f, selectivity), 0.5)
    catch = catch_equation.baranov_catch(f, selectivity, catch_equation.mean_abundance(numbers, z, 0.5))
    by_hand = 100 * 0.075 / 0.175 * (1 - np.exp(-0.175)) + 50 * 0.15 / 0.25 * (1 - np.exp(-0.25))
    assert catch == pytest.approx([by_hand])


def test_the_solver_follows_a_changed_equation(monkeypatch):
    def outputs():
        objective = Objective(BASE.with_settings({"fishing": {"kind": "exact"}}))
        return objective.outputs(objective.table.start[objective.table.estimated])

    usual = outputs()
    monkeypatch.setattr(methods, "mean_abundance", lambda numbers, z, duration: numbers * duration * np.exp(-z / 2))
    changed = outputs()
    np.testing.assert_allclose(changed.predicted["catch"].value[[0, 1, 4]], [20, 35, 30], rtol=1e-9)
    assert (changed.f[[0, 1, 4]] > 1.001 * usual.f[[0, 1, 4]]).all()


def test_the_two_ramps_at_a_depletion_of_a_quarter():
    assert (linear_ramp(0.25, 0.1, 0.4), forty_ten_ramp(0.25, 0.1, 0.4)) == pytest.approx((0.5, 0.8))
