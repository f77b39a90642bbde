"""A closed loop's reference points: which they are, what they follow, and what the user is told of them."""

import battery
import numpy as np
import pytest
from battery import PERFECT, at_f

import simest

PROXY = {"benchmarks.msy_basis": "spr", "benchmarks.spr_target": 0.45}
HIGHER_M = {"mortality.rate": {"kind": "step", "factor": 1.5}}


class Pulse(simest.Change):
    def factors(self, years, streams, process):
        return np.where(years == 2005, 3.0, 1.0)


def said(result):
    return " ".join(simest.findings(result))


def test_msy_is_true_msy_and_the_proxy_has_its_own_name(loop, paths):
    metrics = {name: {"kind": "not_overfishing", "relative_to": name} for name in ("msy", "proxy")}
    procedures = {name: at_f(name) for name in ("msy", "proxy", "spr45")}
    result = loop(procedures, 3, scenario={"metrics": metrics}, set=PROXY, process_error=False)
    np.testing.assert_allclose(paths(result, "f_ratio", procedure="msy"), 1)
    np.testing.assert_allclose(paths(result, "f_proxy_ratio", procedure="proxy"), 1)
    np.testing.assert_allclose(paths(result, "f", procedure="proxy"), paths(result, "f", procedure="spr45"))
    at_fmsy = result.summary.query("procedure == 'msy' and year.isna()").set_index("metric")["value"]
    assert at_fmsy[["msy", "proxy"]].tolist() == [1, 0]
    assert "true MSY here, in rules and metrics alike, and not the model's proxy, spr45" in said(result)


def test_a_model_without_a_proxy_records_no_ratio_to_one_unless_a_metric_asks(loop, paths):
    plain = loop({"p": at_f("proxy")}, 2)
    assert "f_proxy_ratio" not in set(plain.results["quantity"])
    assert "proxy" not in said(plain)
    asked = loop({"p": at_f("proxy")}, 2, scenario={"metrics": {"m": {"kind": "kobe_green", "relative_to": "proxy"}}})
    np.testing.assert_array_equal(paths(asked, "ssb_proxy_ratio"), paths(asked, "ssb_ratio"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"benchmarks.curve_anchor": "benchmarks", "mortality.rate.blocks": [{"years": [1995, 2001], "value": 0.14}]},
        {"benchmarks.biology_years": [1971, 1971], "mortality.rate.blocks": [{"years": [1995, 2001], "value": 0.14}]},
        {"recruitment.regime": {"value": 0, "blocks": [{"years": [1998, 2001], "value": -0.4}]}},
    ],
)
def test_true_msy_is_that_of_the_dynamics_whatever_the_benchmarks_say(loop, paths, changes):
    result = loop({str(by): at_f("msy", by) for by in (0.95, 1, 1.05)}, 400, set=changes, process_error=False)
    assert paths(result, "ssb_ratio", procedure="1")[0, -1] == pytest.approx(1, abs=1e-5)
    assert result.results.query("quantity == 'catch' and year == 2401").set_index("procedure")["truth"].idxmax() == "1"
    assert "equilibria of its own dynamics" in result.audit["operating"].tolist()


def test_a_pulse_makes_yearly_points_jump_and_the_findings_say_so(loop, paths):
    def pulsed(reference_points):
        changes = {"mortality.rate": Pulse()}
        return loop({"p": at_f("spr40")}, 8, changes=changes, reference_points=reference_points, process_error=False)

    yearly, fixed, averaged = map(pulsed, ("yearly", "fixed", {"kind": "moving_average", "years": 20}))
    assert paths(yearly, "f")[0, 3] > 3 * paths(yearly, "f")[0, 2]
    assert "The true reference points jump on truth: Fmsy goes from" in said(yearly)
    assert np.ptp(paths(fixed, "f")) < 1e-9
    at_mean_m = loop({"p": at_f("spr40")}, 1, changes={"mortality.rate": {"kind": "step", "factor": 1.1}})
    np.testing.assert_allclose(paths(averaged, "f")[0, 3:], paths(at_mean_m, "f")[0, 0])
    assert "jump" not in said(fixed) + said(averaged)


def test_a_fitted_model_keeps_fixed_points_from_its_first_assessment(loop):
    seen = {"fixed": [], "yearly": []}

    class Watching(simest.Rule):
        name: str

        def advise(self, evidence):
            seen[self.name].append(evidence.status.reference("msy").ssb)
            return 2000.0

    assessed = {"assessment": {"kind": "model"}}
    loop({name: {**assessed, "rule": Watching(name=name), "reference_points": name} for name in seen}, 3)
    assert len(set(seen["fixed"])) == 1
    assert len(set(seen["yearly"])) == 3
    assert seen["fixed"][0] == pytest.approx(seen["yearly"][0])


def test_dynamic_b0_is_the_stock_that_was_never_fished(loop, paths, groundfish):
    dynamic = {"reference_points": {"dynamic_b0": True}, "changes": HIGHER_M}
    assessed = {
        "assessment": {"kind": "model"},
        "rule": {"kind": "forty_ten"},
        "reference_points": {"dynamic_b0": True},
    }
    fished = loop({"p": assessed}, 3, **dynamic)
    no_catch = {"data.catch.value": 0 * groundfish.data["catch"].value}
    unfished = loop({"p": at_f(0)}, 3, set=no_catch, changes=HIGHER_M)
    np.testing.assert_allclose(paths(fished, "ssb") / paths(fished, "depletion"), paths(unfished, "ssb"))
    assert paths(fished, "depletion", "estimate")[0, 0] == pytest.approx(paths(fished, "depletion")[0, 0], rel=1e-3)
    past, never = (each.history.set_index(["quantity", "year"])["value"] for each in (fished, unfished))
    np.testing.assert_allclose(past["ssb"] / past["depletion"], never["ssb"])


def test_the_two_names_for_unfished_mean_the_same_in_a_forecast_and_a_loop(loop, paths, groundfish):
    model = groundfish.with_settings({"mortality.rate.blocks": [{"years": [1998, 2010], "value": 0.12}]})
    catches = {}
    for name in ("unfished_first_year", "unfished_benchmark"):
        forecast = {"years": 1, "f": "spr45", "rule": {"buffer_on": "catch", "kind": "alaska", "relative_to": name}}
        fit = simest.fit(model.with_settings({"forecast": forecast}), estimate=False, hessian=False)
        rule = {"kind": "ramp", "f": "spr45", "relative_to": name}
        metrics = {"metrics": {"m": {"kind": "risk", "limit": 0.2, "relative_to": name}}}
        result = loop(
            {"p": {"assessment": PERFECT, "rule": rule}}, 1, scenario=metrics, model=model, process_error=False
        )
        catches[name] = paths(result, "catch")[0, 0]
        assert catches[name] == pytest.approx(fit.forecast.query("quantity == 'catch'")["value"].item(), rel=1e-3)
        assert result.summary.query("metric == 'm'")["value"].item() == (name == "unfished_first_year")
    assert catches["unfished_benchmark"] > 1.5 * catches["unfished_first_year"]


@pytest.mark.parametrize("kind", ["beverton_holt", "ricker_steepness", "ricker_power", "shepherd"])
def test_a_steepness_of_a_fifth_has_no_msy_and_fails_no_replicate(loop, paths, groundfish, kind):
    curve = groundfish.recruitment.as_dict() | {"kind": kind, "steepness": 0.7}
    del curve["flat_top"]
    curve |= {"shape": 1.0} if kind in ("ricker_power", "shepherd") else {}
    changes = {"recruitment.steepness": {"kind": "step", "factor": 0.1, "year": 2003}}
    fixed_quota = {"p": {"rule": {"kind": "constant_catch", "catch": 500}}}
    result = loop(fixed_quota, 3, 2, set={"recruitment": curve}, changes=changes)
    assert result.info["failed_replicates"] == 0
    assert (paths(result, "ssb_ratio")[:, 0] > 0).all()
    assert (paths(result, "ssb_ratio")[:, 1:] == 0).all()


def test_a_yield_without_a_peak_is_a_finding(loop):
    late = {"recruitment.steepness": 1, "fleets.fishery.youngest_age": 30}
    assert "yield still rises at an F of 3" in said(loop({"p": at_f(0.1)}, 1, set=late))


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        ({**at_f(0.1), "reference_points": "moving_average"}, "reference_points.years: goes with"),
        ({"rule": {"kind": "constant_catch", "catch": 1}, "reference_points": "fixed"}, "needs an assessment"),
        ({**at_f(0.1), "intermediate_year": "status_quo_f"}, "management_lag"),
    ],
)
def test_a_choice_that_could_have_no_effect_is_refused(loop, procedure, message):
    with pytest.raises(simest.InputError, match=message):
        loop({"p": procedure})


def test_newborn_that_spawn_in_a_fits_equilibria_do_not_in_the_truths(groundfish):
    mature_at_birth = {"kind": "at_age", "values": [0.5] + [1.0] * 40, "first_age": 0, "newborn_spawn": True}
    battery.fmsy_settles_at_msy(groundfish.with_settings({"maturity": mature_at_birth, "mortality.rate": 0.5}))
    counting_them = {"maturity": mature_at_birth, "forecast": {"years": 3, "recruits_spawn": True}}
    _, audit = battery.run(groundfish.with_settings(counting_them), {"p": battery.at_f(0.1)}, 1)
    assert "forecast.recruits_spawn" in audit["setting"].tolist()


def test_true_msy_allows_for_an_offset_to_spawning_biomass(groundfish):
    battery.fmsy_settles_at_msy(groundfish.with_settings({"recruitment.spawning_offset": 500}))


def test_true_fmsy_is_no_higher_than_a_shared_quota_can_bring_about(red_snapper):
    changes = {"fishing.max_f": 0.2, "recruitment.steepness": 1, "mortality": {"kind": "constant", "rate": 1}}
    tables, _ = battery.run(red_snapper.with_settings(changes), {"msy": battery.at_f("msy")}, 3)
    np.testing.assert_allclose(tables["msy"][["f", "f_ratio"]], [[0.2, 1]] * 3, rtol=1e-6)
