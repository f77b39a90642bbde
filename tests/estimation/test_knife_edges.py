"""A fit that ends with a knife edge in selectivity starts again without it."""

import pytest
from small_ss3 import fixed, write

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.formats.loading import load_model


def estimator_from(ascending, folder):
    """The trawl has a double normal, whose peak is fixed."""
    lines = f"{fixed(33, 3)}\n-12 12 {ascending} 0 0 0 3 0 0 0 0 0 0 0\n{fixed(6, -999, -999)}"
    edits = {"length pattern of Trawl": "24 0 0 0", "Trawl inflection": lines, "Trawl width": "", "soft bounds": "0"}
    return Estimator(load_model(write(folder, edits)))


def test_fit_from_a_knife_edge_reaches_the_usual_optimum(tmp_path):
    usual, narrow = (estimator_from(ascending, tmp_path) for ascending in (4, -11.9))
    observed = usual.model.observed
    best = usual.cold(observed).objective
    assert narrow.cold(observed).objective > best + 10
    assert fit_in_full(narrow, observed).objective == pytest.approx(best, abs=1e-3)
