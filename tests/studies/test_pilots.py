"""The start of a cross-test's replicates, and the shortcuts that must not change what a study finds."""

from dataclasses import replace

import numpy as np
import pytest

import simest
from simest.management.implementation import Implementation, lookahead_under
from simest.management.status import Status
from simest.streams import Streams
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import ProcessErrorSampler, condition
from simest.studies.running.runner import compute
from simest.studies.scenario.settings import OperatingModel


def bootstrap_cell(model):
    truth = condition(OperatingModel(model=model, keep_recruitment=True), model)
    return CrossTestCell(truth, model, seed=1, hessian=False, starts=1).with_pilot()


def from_the_pilot_itself(cell):
    """With every replicate started at the pilot's own optimum, and no shortcut."""
    return replace(cell, typical=None, raises_small_starts=False)


def fits(cell, replicates):
    """(2, replicate): the objective, and the number of gradients."""
    events = compute(cell.replicator(), replicates).events
    return np.array([(event.objective, event.evaluations) for _, event in events]).T


@pytest.fixture(scope="module")
def cell(reference):
    return bootstrap_cell(simest.read_model(reference / "ss3" / "Simple"))


def test_the_mean_of_the_pilots_reaches_the_same_optima_sooner(cell):
    typical, single = (fits(each, range(6, 16)) for each in (cell, from_the_pilot_itself(cell)))
    np.testing.assert_allclose(typical[0], single[0], rtol=0, atol=1e-6)
    assert typical[1].sum() < 0.9 * single[1].sum()


@pytest.mark.slow
def test_a_pilot_at_an_odd_optimum_is_left(reference):
    odd = bootstrap_cell(simest.read_model(reference / "ss3" / "growth_timevary"))
    typical, single = (fits(each, range(6, 10))[0] for each in (odd, from_the_pilot_itself(odd)))
    assert typical.mean() < single.mean() - 0.5


def test_a_start_too_small_for_a_replicates_catches_is_raised(groundfish):
    cell = CrossTestCell(condition(OperatingModel(model=groundfish), groundfish), groundfish, 1, False).with_pilot()
    values = {**cell.pilot.values, "recruitment.log_r0": cell.pilot.values["recruitment.log_r0"] - 3}
    small = replace(cell, typical=None, pilot=cell.pilot._replace(values=values))
    usual, raised, left = (fits(each, range(6, 9)) for each in (cell, small, from_the_pilot_itself(small)))
    np.testing.assert_allclose(raised[0], usual[0], rtol=0, atol=1e-6)
    assert raised[1].sum() < left[1].sum()


def test_an_autoregression_is_the_same_year_by_year():
    streams, years = Streams(1, 1), range(2000, 2010)
    backwards = [streams.autocorrelated_in("error", 2000, year, 0.6) for year in (2003, *years[::-1])]
    assert backwards[:0:-1] == Streams(1, 1).autocorrelated("error", years, 0.6).tolist()


@pytest.mark.parametrize("f", [0.0, 0.3, 9.0])
def test_a_catch_has_the_same_outcome_whether_or_not_its_f_was_given(groundfish, f):
    now = (
        ProcessErrorSampler(condition(OperatingModel(model=groundfish), groundfish)).truth(Streams(1, 1)).terminal_state
    )
    lookahead = lookahead_under(Implementation(), groundfish)
    asked, fresh = (Status(lookahead, now, now.year) for _ in range(2))
    catch = asked.catch_at(f)
    np.testing.assert_allclose(asked.describe(catch), fresh.describe(catch), rtol=1e-9)


def test_a_costly_model_has_one_pilot(cell, monkeypatch):
    monkeypatch.setattr("simest.studies.replicates.pilots._MOST_WORK", 50)
    assert cell.typical and cell.with_pilot().typical is None
