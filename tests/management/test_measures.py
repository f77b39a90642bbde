"""Measures by season and area, measures that start later, the fleets' behaviour, and advice from a rule."""

from functools import cache
from types import SimpleNamespace

import fisheries
import numpy as np
import plain_fishery as plain
import pytest
from fisheries import COD, by_fleet, quota, total
from numpy.testing import assert_allclose

import simest
from simest.management.fleets import parts_of_quotas
from simest.management.procedure import Procedure
from simest.model.quota import Quota, search_for_effort
from simest.studies.replicates.managed_stock import new_blocks_of

pytestmark = pytest.mark.slow

PERFECT = {"kind": "perfect"}
YEARS = np.array(plain.MANAGED)
AREAS = {"trawl": "north", "line": "north", "anglers": "south"}


class ShortSeason(simest.Rule):
    """Sets the anglers' season by depletion, and the others' quota."""

    def advise(self, evidence):
        anglers = {"season_length": evidence.status.depletion, "minimum_size": 30 + evidence.year % 2 * 10}
        return simest.Advice(200, fleets={"anglers": anglers})


@cache
def yearly():
    when = [{"below": 0.6, "closed": True}, {"from_year": 2013, "effort": 0.25}]
    procedures = {
        "status_quo": {"rule": {"kind": "none"}},
        "effort_only": {"fleets": {"trawl": {"effort": 0.5}}},
        "later": quota(520, assessment=PERFECT, fleets={"anglers": {"effort": 1, "when": when}}),
        "lagged": quota(200, management_lag=2, fleets={"anglers": {"closed": True, "until_year": 2011}}),
        "advice": {"assessment": PERFECT, "rule": ShortSeason()},
        "buffered": {"assessment": PERFECT, "rule": {"kind": "p_star", "rule": ShortSeason()}},
        "attainment": quota(400, fleets={"trawl": {"attainment": 0.8}, "line": {"attainment_fall": 0.5}}),
        "ceiling": quota(400, fleets={"trawl": {"max_effort": 0.9}, "anglers": {"effort": 3, "max_effort": 2}}),
        "payback": quota(200, fleets={"line": {"catch": 50, "bias": 1.5, "payback": 1}}),
        "discarding": quota(
            200, fleets={"line": {"catch": 50, "bias": 1.5, "excess": "discarded", "discard_mortality": 0.4}}
        ),
        "too_much": quota(100, fleets={"line": {"catch": 1e5}}),
        "allocated": quota(
            200,
            implementation={"allocation": {"trawl": 0.75, "line": 0.25}},
            fleets={"anglers": {"catch": 40, "counts_against_quota": True}},
        ),
        "unassessed": quota(300, fleets={"anglers": {"effort": 0.5, "counts_against_quota": True}}),
        "new_gear": quota(200, fleets={"line": {"gear": {"age_selectivity.values": plain.SELECTIVITY[0].tolist()}}}),
    }
    return fisheries.run(procedures, record=["effort", "mean_weight"])


def test_without_a_quota_fleets_keep_their_effort():
    assert_allclose(by_fleet(yearly(), "status_quo", "effort"), 1)
    assert_allclose(by_fleet(yearly(), "effort_only", "effort"), [[0.5, 1, 1]] * len(YEARS))
    assert np.isnan(total(yearly(), "effort_only", "quota")).all()
    assert yearly().summary.query("procedure == 'effort_only' and metric == 'closures'")["value"].item() == 0


def test_measures_follow_the_status_and_the_year():
    is_low = total(yearly(), "later", "depletion") < 0.6
    assert 0 < is_low[YEARS < 2013].mean() < 1
    assert_allclose(by_fleet(yearly(), "later", "effort")[:, 2], np.where(YEARS >= 2013, 0.25, ~is_low))


def test_measures_start_with_the_first_advice():
    assert YEARS[by_fleet(yearly(), "lagged", "f")[:, 2] == 0].tolist() == [2009, 2010, 2011]
    assert_allclose(total(yearly(), "lagged", "catch"), total(yearly(), "lagged", "quota"))


def test_a_rule_can_return_advice():
    assert_allclose(by_fleet(yearly(), "advice", "effort")[:, 2], total(yearly(), "advice", "depletion"))
    assert_allclose(by_fleet(yearly(), "advice", "catch")[:, :2].sum(1), 200)
    discarded = (by_fleet(yearly(), "advice", "dead_discards") / by_fleet(yearly(), "advice", "catch"))[:, 2]
    assert discarded[YEARS % 2 == 1].min() > 2 * discarded[YEARS % 2 == 0].max()
    assert_allclose(total(yearly(), "buffered", "quota"), 200 * 0.9391, rtol=1e-4)


def test_attainment_is_a_shortfall_that_no_other_fleet_makes_up():
    quotas, catch = (by_fleet(yearly(), "attainment", each) for each in ("quota", "catch"))
    falling = np.minimum(plain.COD.catches[-1, 1] / quotas[:, 1], 1) ** 0.5
    assert falling.max() < 0.98
    assert_allclose(catch / quotas, np.transpose([0.8 + 0 * falling, falling, 1 + 0 * falling]), rtol=1e-7)
    assert_allclose(by_fleet(yearly(), "attainment", "shortfall_attainment"), quotas - catch, atol=1e-5)


def test_a_ceiling_on_effort_holds_under_a_quota_and_under_an_effort():
    quotas, catch = (by_fleet(yearly(), "ceiling", each) for each in ("quota", "catch"))
    assert_allclose(by_fleet(yearly(), "ceiling", "effort")[:, [0, 2]], [[0.9, 2]] * len(YEARS))
    assert_allclose(catch[:, 1], quotas[:, 1])
    assert_allclose(by_fleet(yearly(), "ceiling", "shortfall_max_effort")[:, 0], (quotas - catch)[:, 0])


def test_an_overage_is_paid_back():
    quotas = [50.0]
    for _ in YEARS[1:]:
        quotas.append(50 - 0.5 * quotas[-1])
    assert_allclose(by_fleet(yearly(), "payback", "quota")[:, 1], quotas)
    assert_allclose(by_fleet(yearly(), "payback", "catch")[:, 1], 1.5 * np.array(quotas))


def test_fish_beyond_a_quota_can_be_discarded_and_some_survive():
    landings, dead = (by_fleet(yearly(), "discarding", each)[:, 1] for each in ("landings", "dead_discards"))
    assert_allclose(landings, 50, rtol=1e-7)
    assert_allclose(dead, 0.4 * 25, rtol=0.02)


def test_a_catch_that_cannot_be_taken_is_a_shortfall_of_that_fleet():
    catch, shortfall = (by_fleet(yearly(), "too_much", each)[0] for each in ("catch", "shortfall_max_f"))
    assert_allclose(catch + shortfall, by_fleet(yearly(), "too_much", "quota")[0], rtol=1e-6)
    assert shortfall.tolist() == [0, pytest.approx(1e5 - catch[1]), 0]
    assert by_fleet(yearly(), "too_much", "f")[0, 1] == pytest.approx(4)


def test_an_allocation_divides_what_is_left_of_the_quota():
    assert_allclose(by_fleet(yearly(), "allocated", "catch"), [[120, 40, 40]] * len(YEARS))


def test_without_an_assessment_last_years_catch_is_expected():
    catch = by_fleet(yearly(), "unassessed", "catch")
    assert_allclose(300 - catch[:, :2].sum(1), [0.5 * plain.COD.catches[-1, 2], *catch[:-1, 2]])


def test_a_new_gear_selects_as_its_parameters_say():
    weights = by_fleet(yearly(), "new_gear", "mean_weight")
    assert_allclose(weights[:, 1], weights[:, 0])


def test_an_operating_model_sets_overcatch_and_all_procedures_meet_the_same_errors():
    procedures = {
        name: quota(200, fleets={"line": {"catch": catch, "bias": 9}}) for name, catch in (("a", 20), ("b", 40))
    }
    result = fisheries.run(procedures, {"fleets": {"line": {"bias": 1.2, "sd": 0.3}}}, replicates=60)
    rows = result.by_fleet.query("fleet == 'line' and quantity == 'catch'").groupby("procedure")["truth"]
    errors = rows.get_group("a").to_numpy() / 20
    assert_allclose(rows.get_group("b") / 40, errors, rtol=1e-7)
    assert errors.mean() == pytest.approx(1.2, abs=4 * 1.2 * 0.31 / np.sqrt(len(errors)))
    assert np.log(errors).std() == pytest.approx(0.3, rel=0.13)


def test_a_constant_fmsy_under_a_size_limit_settles_at_its_reference_points():
    limits = {name: {"minimum_size": 45, "discard_mortality": 0.2} for name in plain.FLEETS}
    result = fisheries.run({"p": {"assessment": PERFECT, "rule": {"kind": "constant_f"}, "fleets": limits}}, years=90)
    assert [total(result, "p", each)[-1] for each in ("f_ratio", "ssb_ratio")] == pytest.approx([1, 1], abs=1e-4)


@cache
def structured():
    """Two areas and two seasons, with equal catches in the seasons."""
    settings = COD.as_dict()
    for name, area in AREAS.items():
        source = settings["data"][name]
        rows = {
            "year": np.repeat(source["year"], 2),
            "in_season": [1, 2] * 6,
            "value": np.repeat(source["value"], 2) / 4,
        }
        settings["data"][name] = {"kind": "catch", "fleet": name, "sd": 0.01, **rows}
        settings["fleets"][name]["area"] = area
    model = simest.Model.read(settings | {"seasons": [6, 6], "areas": {"north": {}, "south": {}}})
    procedures = {
        "usual": {"rule": {"kind": "none"}},
        "season_lost": {"fleets": {"trawl": {"seasons": {2: {"closed": True}}}}},
        "season_moved": {"fleets": {"trawl": {"seasons": {2: {"closed": True, "moved": 1}}}}},
        "short": {"fleets": {"trawl": {"season_length": 0.5, "moved": 0.2}}},
        "area_moved": {"areas": {"south": {"closed": True, "moved": 0.5, "moved_to": ["line"]}}},
        "area_quota": quota(30, areas={"north": {"catch": 90}}),
        "by_season": quota(60, fleets={"line": {"seasons": {1: {"catch": 5}, 2: {"catch": 15}}}}),
    }
    metrics = {"south": {"kind": "level", "quantity": "ssb", "area": "south"}}
    return fisheries.run(procedures, {"model": model}, years=2, metrics=metrics)


def test_the_effort_of_a_closure_is_lost_or_moved():
    usual = by_fleet(structured(), "usual", "f")[0]
    assert by_fleet(structured(), "season_lost", "f")[0, 0] / usual[0] == pytest.approx(0.5, abs=0.05)
    assert_allclose(by_fleet(structured(), "season_moved", "f")[0], usual)
    assert_allclose(by_fleet(structured(), "short", "f")[0], usual * [0.6, 1, 1])
    assert_allclose(by_fleet(structured(), "area_moved", "f")[0], [usual[0], usual[1] + 0.5 * usual[2], 0])


def test_quotas_by_area_and_by_season_are_taken_together():
    catch = by_fleet(structured(), "area_quota", "catch")
    assert_allclose([catch[:, :2].sum(1), catch[:, 2]], [[90, 90], [30, 30]])
    catch = by_fleet(structured(), "by_season", "catch")
    assert_allclose([catch[:, 1], catch[:, [0, 2]].sum(1)], [[20, 20], [60, 60]])


def test_areas_add_up_to_the_totals_and_have_metrics():
    result = structured()
    summed = result.by_area.query("procedure == 'area_quota'").groupby(["quantity", "year"])["truth"].sum()
    for quantity in ("ssb", "catch", "landings"):
        assert_allclose(summed[quantity], total(result, "area_quota", quantity))
    south = result.by_area.query("procedure == 'area_moved' and area == 'south' and quantity == 'ssb'")["truth"]
    assert result.summary.query("procedure == 'area_moved' and metric == 'south'")["value"].item() == pytest.approx(
        south.mean()
    )
    assert "south" in set(result.differences["metric"])


def test_an_assessment_learns_of_a_size_limit_or_does_not_and_the_audit_says_which():
    fleets = {"trawl": {"minimum_size": 55, "discard_mortality": 0.5, "from_year": 2008, "until_year": 2011}}
    procedures = {
        name: quota(250, assessment={"kind": "model", "every": 3, "new_blocks": name == "learns"}, fleets=fleets)
        for name in ("learns", "does_not")
    }
    result = fisheries.run(procedures)
    assert_allclose(total(result, "learns", "ssb", "estimate"), total(result, "learns", "ssb"), rtol=1e-6)
    errors = total(result, "does_not", "ssb", "estimate") / total(result, "does_not", "ssb") - 1
    assert np.abs(errors).max() > 1e-3  # a thousand times the tolerance above
    said = result.audit.query("setting == 'fleets.trawl'").set_index("procedure")["estimation"].to_dict()
    assert said == {"learns": "gets a new block of selectivity", "does_not": "gets no new block of selectivity"}


def test_a_change_of_gear_gives_the_estimation_model_a_block_to_estimate(groundfish):
    fleets = {"fishery": {"gear": {"length_selectivity.inflection": 60}, "from_year": 1995}}
    procedure = Procedure.read({"assessment": {"kind": "model"}, "fleets": fleets})
    model = new_blocks_of(procedure, groundfish, np.arange(1990, 2010)).applied_to(groundfish)
    (block,) = model.fleets["fishery"].length_selectivity.inflection.blocks
    assert (block.years, block.value, block.phase) == ((1995, 2001), 60, 2)


def test_a_model_file_can_state_its_own_regulations(tmp_path):
    model = COD.with_settings({"fleets.anglers.regulations": [{"from_year": 2004, "minimum_size": 40}]})
    fit = simest.fit(simest.convert(model, tmp_path / "model"), estimate=False, hessian=False)
    table = fit.by_fleet.pivot_table("value", ["fleet", "year"], "quantity")
    assert (table.loc["anglers", "dead_discards"] > 0).tolist() == [False] * 3 + [True] * 3
    assert_allclose(table.loc["anglers", "landings"], plain.COD.catches[:, 2])
    totals = fit.timeseries.pivot_table("value", "year", "quantity")
    assert_allclose(table.groupby("year")[["catch", "f"]].sum(), totals[["catch", "f"]])


def test_a_fleet_that_takes_nothing_has_no_part_of_a_quota_unless_its_whole_group_takes_nothing():
    members = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]])
    plan = SimpleNamespace(members=members, holders=np.eye(4), taken=lambda catches: catches)
    plan.own_catches, plan.shares_of_quota = np.array([0, 10]), np.array([1, 0])
    quotas, _ = parts_of_quotas(plan, np.array([7.0, 0, 0, 0]), 100, 100, np.ones(4))
    assert quotas.tolist() == [100, 0, 5, 5]


def test_a_quota_is_met_beside_a_group_that_fishes_at_its_cap_in_vain():
    """The first fleet lands nothing, and its F of 5 leaves few fish for the other, which fishes after it."""

    def catches_at(f):
        left = np.exp(-f[0].sum())
        return np.array([[[0, 0], [0, left * -np.expm1(-f[1, 1])]]])

    shares = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1.0]]])
    wanted = Quota(np.array([1, 1e-3]), shares, np.ones((1, 2, 2)), np.zeros((2, 2)), np.full(2, 5.0))
    assert_allclose(search_for_effort([(wanted, catches_at)]), [5, -np.log1p(-1e-3 * np.exp(5))])
