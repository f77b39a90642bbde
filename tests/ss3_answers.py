"""Compares a variation of the small model with the answers of Stock Synthesis.

Those in fixtures/ss3_answers are from version 3.30.25, run with -maxfn 0 -nohess on the edited files, at the values
that `unsettled` gives. It prints the objective in full, and all else to six digits. A benchmark is blank where
docs/ss3.md lists a difference.
"""

import csv
import functools

import numpy as np
import pytest
from small_ss3 import SMALL, unsettled, write

from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model
from simest.population.history import QUANTITIES


@functools.cache
def answers(subject):
    with (SMALL.parent / "ss3_answers" / f"{subject}.csv").open() as file:
        return {row.pop("variation"): {k: float(v) for k, v in row.items() if v} for row in csv.DictReader(file)}


def assert_agrees(folder, edits, expected):
    """In the objective and the last SSB, and in the catch at each benchmark that the answers have."""
    model = unsettled(load_model(write(folder, edits)))
    estimator = Estimator(model)
    objective, gradient = estimator.objective(estimator.start)
    assert objective == pytest.approx(expected["objective"], abs=1e-6)
    assert np.isfinite(gradient).all()
    ssb = estimator.objective.outputs(estimator.start).quantities[QUANTITIES.index("ssb")]
    assert ssb[-1] == pytest.approx(expected["ssb"], rel=1e-5)
    end = estimator.objective.terminal_state(estimator.start)
    for name in expected.keys() & model.benchmarks.targets.keys():
        catch = estimator.reference_points.at(model.benchmarks.targets[name], end).catch
        assert catch == pytest.approx(expected[name], rel=1e-3), name
