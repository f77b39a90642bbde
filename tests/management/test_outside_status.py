"""An assessment by another program, whose status is built from its estimates."""

import numpy as np
import pytest

import simest

POINTS = {"f_msy": 0.2, "ssb_msy": 300.0}


@pytest.mark.parametrize("ssb0", [None, 400.0, 300 * np.e, 1500.0])
def test_its_equilibria_are_its_reference_points(ssb0):
    start = simest.OutsideStatus(2000, ssb=50.0, msy=90.0, ssb0=ssb0, **POINTS)

    def settled(f):
        status = start
        for _ in range(600):
            status = status.after(status.catch_at(f))
        return status

    assert (settled(0.2).ssb, settled(0.2).catch_at(0.2)) == pytest.approx((300, 90))
    assert settled(0).ssb == pytest.approx(ssb0 or 600, rel=1e-6)
    assert settled(0.1).ssb == pytest.approx(start.reference(0.1).ssb)
    assert start.reference(0.19).catch < start.reference("msy").catch > start.reference(0.21).catch


def test_schaefers_curve_gives_the_textbook_values():
    status = simest.OutsideStatus(2000, ssb=150.0, ssb0=600.0, biomass=300.0, f=0.1, targets={"spr45": 0.15}, **POINTS)
    assert status.reference("b40").f == pytest.approx(0.4 * (1 - 0.4))
    assert status.reference("spr45")[:3] == pytest.approx((0.15, 0.15 * 2 * 375, 375))
    assert status.reference(0.5).ssb == 0
    assert status.after_status_quo_f().ssb == pytest.approx(150 * np.exp(0.4 * (1 - 0.25) - 0.1))
    assert status.scaled(2).depletion == 0.5
    assert 0 <= status.after(1e9).after(1e9).after(0).ssb < 1


@pytest.mark.parametrize("wrong", [{"ssb": np.nan}, {"f_msy": -1}, {"msy": np.inf}, {"f": np.nan}, {"ssb0": 200}])
def test_an_impossible_estimate_is_a_failed_assessment(wrong):
    with pytest.raises(simest.AssessmentError, match=next(iter(wrong))):
        simest.OutsideStatus(2000, **{"ssb": 1, **POINTS, **wrong})


class Outside(simest.Assessment):
    """It sees 10,000 t at the start of the year before, and fails in 2004."""

    def assess(self, case):
        ssb = np.nan if case.year == 2004 else 10_000
        return simest.OutsideStatus(case.year - 1, ssb=ssb, f_msy=0.1, ssb_msy=20_000, assessed_in=case.year)


def test_a_closed_loop_counts_its_failures_and_what_it_perceived(loop, paths):
    result = loop({"p": {"assessment": Outside(), "rule": {"kind": "constant_f", "f": "msy"}}}, years=4)
    assert (result.info["failed_fits"], result.info["failed_replicates"]) == (1, 0)
    quota, ssb = paths(result, "quota")[0], paths(result, "ssb", "estimate")[0]
    assert ssb[1] == pytest.approx(10_000 * np.exp(0.2 * (1 - 0.25) - quota[0] / 10_000))
    np.testing.assert_allclose(quota, 0.1 * ssb[[0, 1, 1, 3]])
    metrics = result.summary.set_index("metric")["value"]
    assert metrics["perceived_p_kobe_green"] == 0
    assert "perceived_risk_1" not in metrics


@pytest.mark.parametrize(
    ("rule", "needed"), [({"kind": "constant_f", "f": "spr45"}, "spr45"), ({"kind": "ramp", "f": 0.1}, "`ssb0`")]
)
def test_what_a_rule_needs_and_the_status_lacks_is_named(loop, rule, needed):
    result = loop({"p": {"assessment": Outside(), "rule": rule}}, years=1)
    assert needed in result.fits["message"].item()


@pytest.mark.slow
def test_it_goes_with_measures_on_single_fleets(loop, paths):
    rule = {"kind": "constant_f", "f": "msy"}
    result = loop({"p": {"assessment": Outside(), "rule": rule, "fleets": {"fishery": {"minimum_size": 40}}}}, years=2)
    np.testing.assert_allclose(paths(result, "quota"), 0.1 * paths(result, "ssb", "estimate"))
