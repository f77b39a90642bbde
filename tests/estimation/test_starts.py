"""Flat directions, saddles and several starts."""

from dataclasses import replace

import numpy as np
import pytest

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.minimiser import Optimum
from simest.estimation.starts import RETRIES, Attempts
from simest.streams import Streams
from simest.studies.replicates.cross_test import CrossTest


def test_a_flat_direction_is_held_and_costs_only_its_own_standard_errors(groundfish):
    """A block over all the years adds to ln q, so that only their sum is known."""
    twice = {"blocks": [{"years": [1971, 2001], "value": 0, "phase": 1}], "block_effect": "add"}
    flat = simest.fit(groundfish.with_settings({f"data.trawl_index.log_q.{key}": each for key, each in twice.items()}))
    assert flat.converged
    assert "Flat, and so held and without a standard error: data.trawl_index.log_q" in flat.info["verdict"]
    without = flat.parameters.query("phase > 0 and se.isna()")["name"].tolist()
    assert without == ["data.trawl_index.log_q", "data.trawl_index.log_q.block_1971"]
    plain = simest.fit(groundfish)
    np.testing.assert_allclose(flat.timeseries["se"], plain.timeseries["se"], rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(flat.reference_table["se"], plain.reference_table["se"], rtol=1e-3, atol=1e-6)


def test_a_search_that_stopped_on_a_saddle_goes_on(groundfish, monkeypatch):
    """The gradient is 0 at the top of a hump that is added at the optimum."""
    estimator = Estimator(groundfish)
    top = estimator.cold(groundfish.observed)
    i, tape = estimator.names.index("recruitment.deviations.2001"), estimator.objective.tape
    with_outputs, plain = tape.run_with_gradient, type(estimator.objective).__call__

    def hump(x):
        height = 50 * np.exp(-((x[i] - top.x[i]) ** 2))
        return height, -2 * (x[i] - top.x[i]) * height * (np.arange(len(x)) == i)

    def objective(self, x):
        return tuple(own + added for own, added in zip(plain(self, x), hump(x), strict=True))

    monkeypatch.setattr(type(estimator.objective), "__call__", objective)
    monkeypatch.setattr(
        tape,
        "run_with_gradient",
        lambda estimates: {"estimates": with_outputs(estimates=estimates)["estimates"] + hump(estimates)[1]},
    )
    top = replace(top, objective=top.objective + 50)
    assert Estimate.at(estimator, top, True).uncertainty.unidentified[0] == "recruitment.deviations.2001"
    lower = Estimate.off_saddles(estimator, top, True)
    assert lower.converged and lower.optimum.objective < top.objective - 10


@pytest.mark.parametrize(
    ("outcomes", "starts", "best", "made"),
    [
        ([(5, True), (1, True)], 1, 0, 1),
        ([(5, True), (1, True), (1, True)], 3, 1, 3),
        ([(860, False), (145, True)], 1, 1, 2),
        ([(144.5, False), (145, True)], 1, 1, 2),
        ([(140, False), (145, True), (140, True)], 1, 2, 3),
        ([(np.nan, False), (9, False), (7, False), (8, False), (9, False)], 1, 2, 1 + RETRIES),
    ],
)
def test_which_start_is_kept(groundfish_estimator, monkeypatch, outcomes, starts, best, made):
    x = groundfish_estimator.start
    optima = [Optimum(x, objective, 0 * x, np.eye(len(x)), converged, 1) for objective, converged in outcomes]
    later = iter(optima[1:])
    monkeypatch.setattr(Estimator, "cold", lambda *_: next(later))
    attempts = Attempts(groundfish_estimator, {}, Streams(1, 1), [lambda: optima[0]])
    assert attempts.until_converged(starts).optimum is optima[best]
    assert len(attempts.made) == made


@pytest.fixture(scope="module")
def groundfish_estimator(groundfish):
    return Estimator(groundfish)


def test_pilots_that_show_two_optima_give_each_replicate_several_starts(groundfish, monkeypatch):
    refit = CrossTest.refit

    def worse_when_warm(self, observed, start):
        optimum = refit(self, observed, start)
        return replace(optimum, objective=optimum.objective + 3) if start else optimum

    monkeypatch.setattr(CrossTest, "refit", worse_when_warm)
    monkeypatch.setattr("simest.studies.replicates.pilots._MOST_WORK", 0)
    several, one = (simest.bootstrap(groundfish, n=2, jobs=1, hessian=False, starts=starts) for starts in (None, 1))
    np.testing.assert_allclose(several.fits["objective"], one.fits["objective"] - 3, atol=1e-5)
    said = " ".join(simest.findings(several))
    assert "The pilot fits showed several optima, so each of those replicates had 3 starts" in said
    assert "the cold start did better in 2 fits and the warm one in 0, by up to 3.00 in the objective" in said
    assert "With `--starts 3`" in simest.findings(one)[-1] and "--starts" not in said


@pytest.mark.slow
def test_sablefish_has_the_standard_errors_that_its_authors_published(reference):
    """They are those of `ss_summary.sso` in pfmc-assessments/sablefish, models/2023/base/base."""
    published = {1890: 54013.6, 1930: 41642.5, 1970: 46170.9, 2000: 24322.1, 2022: 32762.2}
    fit = simest.fit(reference / "assessments" / "sablefish_2023")
    errors = fit.timeseries.query("quantity == 'ssb'").set_index("year")["se"]
    assert fit.converged and "Flat" in fit.info["verdict"]
    np.testing.assert_allclose(errors[list(published)], list(published.values()), rtol=0.01)
