"""Assessments, rules and implementation, each seen through a closed loop."""

import numpy as np
import pytest
from battery import at_f

import simest
from simest.estimation.estimator import Estimator

PERFECT = {"kind": "perfect"}
FMSY = {"kind": "constant_f", "f": "msy"}


def quota(catch, **implementation):
    return {"rule": {"kind": "constant_catch", "catch": catch}, "implementation": implementation}


class Scripted(simest.Rule, kind="test_scripted"):
    needs_assessment = False
    catches: tuple[float, ...]

    def advise(self, evidence):
        return self.catches[evidence.year - 2002]


def test_constant_fmsy_on_simple_settles_at_the_msy_of_ss3(reference, loop, paths):
    simple = reference / "ss3" / "Simple"
    result = loop({"p": {"assessment": PERFECT, "rule": FMSY}}, 200, model=simple, estimate=True, process_error=False)
    assert paths(result, "catch")[0, -1] == pytest.approx(3017.14, rel=1e-4)
    assert paths(result, "ssb")[0, -1] == pytest.approx(16256.1, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("stock", ["groundfish", "red_snapper"])
def test_no_fishing_and_an_impossible_quota_both_give_finite_results(request, loop, paths, stock):
    assessed = {"assessment": {"kind": "model", "every": 4}}
    zero_f = {**assessed, "rule": {"kind": "constant_f", "f": 0}}
    result = loop({"none": zero_f, "all": {**assessed, **quota(1e12)}}, 9, 2, model=request.getfixturevalue(stock))
    assert result.info["failed_replicates"] == 0
    assert (np.isfinite(result.results["truth"]) & (result.results["truth"] >= 0)).all()
    assert (result.results["estimate"].dropna() >= 0).all()
    assert (result.fits.query("procedure == 'none'")["outcome"] == "converged").all()
    assert (paths(result, "catch", procedure="none") == 0).all()
    assert (paths(result, "shortfall", procedure="all") > 0.99e12).all()


@pytest.mark.slow
@pytest.mark.parametrize("target", ["msy", "spr45", "b35", "f0.1", 0.07])
def test_each_f_target_is_met_in_equilibrium(loop, paths, target):
    def settled(rule):
        result = loop({"p": {"assessment": PERFECT, "rule": rule}}, 250, process_error=False)
        return {name: paths(result, name)[0, -1] for name in ("f", "ssb", "recruitment", "depletion", "catch")}

    def per_recruit(f, name):
        state = settled({"kind": "constant_f", "f": f})
        return state[name] / state["recruitment"]

    state = settled({"kind": "constant_f", "f": target})
    if target == "msy":
        assert all(settled({**FMSY, "multiplier": by})["catch"] < state["catch"] for by in (0.97, 1.03))
    elif target == "spr45":
        assert state["ssb"] / state["recruitment"] / per_recruit(0, "ssb") == pytest.approx(0.45, rel=1e-5)
    elif target == "b35":
        assert state["depletion"] == pytest.approx(0.35, rel=1e-5)
    elif target == "f0.1":
        slope = (per_recruit(state["f"] + 1e-3, "catch") - per_recruit(state["f"] - 1e-3, "catch")) / 2e-3
        assert slope / (per_recruit(1e-5, "catch") / 1e-5) == pytest.approx(0.1, rel=2e-3)
    else:
        assert state["f"] == pytest.approx(0.07)


def test_constant_escapement_closes_below_its_level_and_then_holds_it(loop, paths):
    rule = {"kind": "constant_escapement", "escapement": 0.3, "relative_to": "unfished"}
    result = loop({"p": {"assessment": PERFECT, "rule": rule}}, 12)
    assert paths(result, "catch")[0, 0] == 0
    np.testing.assert_allclose(paths(result, "depletion")[0, 6:], 0.3, rtol=1e-3)


def test_index_rules_follow_the_index(loop, paths, groundfish):
    index, last = groundfish.data["trawl_index"], groundfish.data["catch"].value[-1]
    target = {"kind": "index_target", "index": "trawl_index", "recent": 2, "gain": 0.5, "target_years": [1977, 1983]}
    slope = {"kind": "index_slope", "index": "trawl_index", "recent": 4, "gain": 2}
    result = loop({"target": {"rule": target}, "slope": {"rule": slope}}, 1)
    ratio = index.value[-2:].mean() / index.value[:3].mean()
    trend = np.polyfit(index.year[-4:], np.log(index.value[-4:]), 1)[0]
    assert paths(result, "quota", procedure="target") == pytest.approx(last * (1 + 0.5 * (ratio - 1)))
    assert paths(result, "quota", procedure="slope") == pytest.approx(last * (1 + 2 * trend))


def test_a_shortcut_has_its_bias_spread_and_autocorrelation(loop, paths):
    shortcut = {"kind": "shortcut", "bias": 1.2, "sd": 0.3, "autocorrelation": 0.6}
    result = loop({"p": {"assessment": shortcut, "rule": FMSY}}, 20, 150)
    ratio = paths(result, "ssb", "estimate") / paths(result, "ssb")
    errors = np.log(ratio)
    assert ratio.mean() == pytest.approx(1.2, rel=0.03)
    assert errors.std() == pytest.approx(0.3, rel=0.06)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.05)


def test_a_model_assessment_tracks_the_truth_and_a_wrong_one_does_not(loop, paths):
    procedures = {
        name: {"assessment": {"kind": "model", "every": 3, "set": {"mortality.rate": rate}}, "rule": FMSY}
        for name, rate in (("right", 0.1), ("wrong", 0.2))
    }
    result = loop(procedures, 7, 4)
    right, wrong = (
        np.median(paths(result, "biomass", "estimate", name) / paths(result, "biomass", procedure=name))
        for name in procedures
    )
    assert result.info["fits"] == 2 * 4 * 3
    assert right == pytest.approx(1, abs=0.1)
    assert wrong > 1.3
    gaps = (result.fits["objective"] - result.fits["cold_objective"]).abs().dropna()
    assert gaps[result.fits["procedure"] == "right"].max() < 1e-6
    assert (result.info["cold_checks"], result.info["cold_disagreements"]) == (8, (gaps > 1e-3).sum())


def test_between_assessments_the_advice_stands_or_is_projected(loop, paths):
    procedures = {
        name: {"assessment": {**PERFECT, "every": 3, "between": name}, "rule": FMSY} for name in ("hold", "project")
    }
    result = loop(procedures, process_error=False)
    assert [len(set(run)) for run in paths(result, "quota", procedure="hold").reshape(2, 3)] == [1, 1]
    np.testing.assert_allclose(paths(result, "f_ratio", procedure="project"), 1, rtol=1e-8)


def test_an_index_adjusts_the_advice_between_assessments(loop, paths):
    seen = {}

    class Watching(simest.Rule):
        def advise(self, evidence):
            seen.update(zip(*evidence.data.index("trawl_index"), strict=True))
            return 2000.0

    procedure = {"assessment": {**PERFECT, "every": 3}, "rule": Watching(), "sampling": {"trawl_index": {"every": 1}}}
    result = loop({"p": {**procedure, "interim": {"kind": "index", "index": "trawl_index", "gain": 0.5}}}, 4)
    expected = [2000, *(2000 * (seen[year] / seen[2001]) ** 0.5 for year in (2002, 2003)), 2000]
    np.testing.assert_allclose(paths(result, "quota")[0], expected)


def test_under_a_management_lag_the_intermediate_years_are_projected(loop, paths, groundfish):
    result = loop({"p": {"assessment": PERFECT, "rule": FMSY, "management_lag": 2}}, process_error=False)
    np.testing.assert_allclose(paths(result, "catch")[0, :2], groundfish.data["catch"].value[-1])
    np.testing.assert_allclose(paths(result, "f_ratio")[0, 2:], 1, rtol=1e-8)


def failing_in_2003(monkeypatch, *methods):
    """Make some of the estimator's ways to fit fail in that year's assessment."""

    def failing(fit):
        def in_its_place(self, *arguments):
            optimum = fit(self, *arguments)
            optimum.converged = self.model.years[1] != 2002
            return optimum

        return in_its_place

    for method in methods:
        monkeypatch.setattr(Estimator, method, failing(getattr(Estimator, method)))


def test_a_fit_that_fails_from_the_last_assessment_is_made_cold(monkeypatch, loop, paths):
    procedure = {"assessment": {"kind": "model"}, "rule": FMSY}
    unbroken = paths(loop({"p": procedure}, 3), "quota")[0]
    failing_in_2003(monkeypatch, "warm")
    result = loop({"p": procedure}, 3)
    np.testing.assert_allclose(paths(result, "quota")[0], unbroken, rtol=1e-4)
    assert result.fits["best_start"].tolist() == ["warm", "cold", "warm"]
    assert "1 fit failed at first, and 1 of those converged from other starts." in simest.findings(result)
    assert unbroken[1] != pytest.approx(unbroken[0], rel=1e-2)


@pytest.mark.parametrize(
    "policy", [{}, {"on_failure": "retry_cold"}, {"on_failure": "fallback", "fallback": quota(123)["rule"]}]
)
def test_what_follows_a_fit_that_fails_from_every_start(monkeypatch, loop, paths, policy):
    failing_in_2003(monkeypatch, "warm", "cold")
    result = loop({"p": {"assessment": {"kind": "model"}, "rule": FMSY, **policy}}, 3)
    first, second, _ = paths(result, "quota")[0]
    assert second == (123 if "fallback" in policy else first)
    assert (result.info["fits"], result.info["failed_fits"], result.fits["retries"].max()) == (3, 1, 4)


def test_an_assessment_of_ones_own_can_fail_too(loop, paths):
    class Sometimes(simest.Assessment):
        sees_truth = True

        def assess(self, case):
            if case.year == 2003:
                raise simest.AssessmentError("no funding")
            return case.truth.scaled(2)

    result = loop({"p": {"assessment": Sometimes(), "rule": FMSY}}, 3)
    assert result.fits[["year", "message"]].to_numpy().tolist() == [[2003, "no funding"]]
    assert result.info["failed_fits"] == 1
    assert paths(result, "quota")[0, 1] == paths(result, "quota")[0, 0]


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"max_increase": 0.1, "max_decrease": 0.5}, [2000, 2200, 1100, 550, 605]),
        ({"max_increase": 0.1}, [2000, 2200, 100, 0, 3000]),
        ({"floor": 500, "cap": 3500}, [2000, 3500, 500, 500, 3000]),
        ({"max_decrease": 0.5, "limits_above": 0.9}, [2000, 4000, 100, 0, 3000]),
    ],
)
def test_limits_on_the_quota(loop, paths, limits, expected):
    advice = [2000, 4000, 100, 0, 3000]
    result = loop({"p": {"assessment": PERFECT, "rule": Scripted(catches=advice), "implementation": limits}}, 5)
    np.testing.assert_allclose(paths(result, "advice")[0], advice)
    np.testing.assert_allclose(paths(result, "catch")[0], expected)


@pytest.mark.parametrize("failure", [False, True])
def test_a_held_quota_meets_the_limit_on_change_once(loop, paths, groundfish, failure):
    class Sometimes(simest.Assessment):
        sees_truth = True

        def assess(self, case):
            if failure and case.year == 2005:
                raise simest.AssessmentError("no funding")
            return case.truth

    procedure = {**at_f(0.001), "assessment": Sometimes(every=3), "implementation": {"max_decrease": 0.15}}
    cuts = np.repeat([1, 1, 2] if failure else [1, 2, 3], 3)
    expected = groundfish.data["catch"].value[-1] * 0.85**cuts
    np.testing.assert_allclose(paths(loop({"p": procedure}, 9), "quota")[0], expected)


def test_an_interim_adjustment_starts_from_the_quota_and_not_from_the_advice(loop, paths, groundfish):
    procedure = {**at_f(0.001), "assessment": {**PERFECT, "every": 3}, "implementation": {"max_decrease": 0.15}}
    procedure["interim"] = {"kind": "index", "index": "trawl_index", "gain": 0}
    np.testing.assert_allclose(paths(loop({"p": procedure}, 3), "quota"), 0.85 * groundfish.data["catch"].value[-1])


@pytest.mark.parametrize(
    ("implementation", "expected"),
    [
        ({"bias": 0.8}, [800, 800, 800, 800]),
        ({"bias": 0.8, "banking": 0.1}, [800, 880, 880, 880]),
        ({"bias": 1.05, "borrowing": 0.1}, [1050, 997.5, 1000.125, 999.99375]),
        ({"banking": 0.1, "borrowing": 0.2, "alternate": True}, [900, 1300, 700, 1300]),
    ],
)
def test_bias_banking_and_borrowing(loop, paths, implementation, expected):
    np.testing.assert_allclose(paths(loop({"p": quota(1000, **implementation)}, 4), "catch")[0], expected)


def test_implementation_error_is_mean_unbiased(loop, paths):
    catch = paths(loop({"p": quota(500, sd=0.4)}, 20, 150), "catch")
    assert catch.mean() == pytest.approx(500, rel=0.025)
    assert np.log(catch).std() == pytest.approx(0.4, rel=0.05)


def test_each_fleet_lands_its_allocation(loop, red_snapper):
    reported = {}

    class Watching(simest.Rule):
        needs_assessment = False

        def advise(self, evidence):
            reported.update({name: source.value[-1] for name, source in evidence.data.sources.items()})
            return 400.0

    shares = {"advice_is": "landings", "allocation": {"handline": 0.25, "headboat": 0, "recreational": 0.75}}
    procedure = {"rule": Watching(), "implementation": shares, "sampling": {"handline_catch": {"sd": 1e-9}}}
    loop({"p": procedure}, 2, model=red_snapper)
    assert reported["handline_catch"] == pytest.approx(100)
    assert reported["headboat_catch"] == reported["headboat_discards_catch"] == 0
    assert reported["recreational_discards_catch"] > 0


def test_years_that_the_data_lack_are_projected_with_their_dead_catch(loop, paths, red_snapper):
    procedures = {
        kind: {"assessment": {"kind": "model", "data_lag": 3}, "rule": FMSY, "implementation": {"advice_is": kind}}
        for kind in ("dead_catch", "landings")
    }
    result = loop(procedures, 1, model=red_snapper, process_error=False)
    dead, landed = (paths(result, "biomass", "estimate", kind) for kind in procedures)
    np.testing.assert_allclose(landed, dead, rtol=1e-9)
    np.testing.assert_allclose(landed, paths(result, "biomass", procedure="landings"), rtol=0.1)


@pytest.mark.parametrize("advice_is", ["dead_catch", "landings"])
@pytest.mark.parametrize("shares", [(0.1, 0.6, 0.3), (1, 0, 0)])
def test_a_rule_and_its_projection_know_the_allocation(loop, paths, red_snapper, advice_is, shares):
    allocation = dict(zip(("handline", "headboat", "recreational"), shares, strict=True))
    procedure = {"assessment": {**PERFECT, "every": 4, "between": "project"}, "rule": FMSY}
    procedure["implementation"] = {"advice_is": advice_is, "allocation": allocation}
    result = loop({"p": procedure}, 4, model=red_snapper, process_error=False)
    np.testing.assert_allclose(paths(result, "f_ratio"), 1, rtol=1e-5)
    np.testing.assert_allclose(paths(result, "ssb", "estimate"), paths(result, "ssb"), rtol=1e-6)
