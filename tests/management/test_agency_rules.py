"""The rules of particular agencies, against numbers worked by hand from their published definitions."""

import numpy as np
import pytest
from battery import PERFECT, at_f

import simest


def first_year(loop, paths, rule, quantity="quota", **operating):
    return paths(
        loop({"p": {"assessment": PERFECT, "rule": rule}}, 1, process_error=False, **operating), quantity
    ).item()


@pytest.mark.parametrize(
    ("variant", "f", "target", "limit"), [("40-10", "spr45", 0.4, 0.1), ("25-5", "spr30", 0.25, 0.05)]
)
def test_the_councils_rule_cuts_the_catch_and_not_f(loop, paths, variant, f, target, limit):
    full, depletion = (first_year(loop, paths, at_f(f)["rule"], quantity) for quantity in ("quota", "depletion"))
    assert limit < depletion < target
    expected = full * target / depletion * (depletion - limit) / (target - limit)
    assert first_year(loop, paths, {"kind": "forty_ten", "variant": variant}) == pytest.approx(expected)


def test_a_plug_in_can_keep_the_name_forty_ten(monkeypatch):
    monkeypatch.setattr(simest.Rule, "kinds", dict(simest.Rule.kinds))

    class Own(simest.Rule, kind="forty_ten"):
        pass

    assert type(simest.Rule.read({"kind": "forty_ten"})) is Own


def test_tier_3_has_b40_and_f40_of_the_same_biology(loop, paths):
    """With recruitment that fishing does not lower, F40% leaves the stock at B40%, and so is never cut."""
    procedures = {"tier": {"assessment": PERFECT, "rule": {"kind": "alaska_tier3"}}, "f40": at_f("spr40")}
    changes = {"mortality.rate": {"kind": "step", "factor": 1.5}}
    result = loop(procedures, 100, set={"recruitment.steepness": 1}, changes=changes, process_error=False)
    assert paths(result, "f", procedure="tier")[0, -1] == pytest.approx(paths(result, "f", procedure="f40")[0, -1])


def test_tier_3_can_leave_out_early_recruitments(loop, paths):
    result = loop({"p": at_f("spr40")}, 1, process_error=False)
    history = result.history.pivot(index="year", columns="quantity", values="value")
    points = simest.fit("groundfish", hessian=False).reference_points
    b40 = 0.4 * points["ssb0"] / points["r0"] * history["recruitment"].loc[1990:].mean()
    expected = paths(result, "f").item() * (paths(result, "ssb").item() / b40 - 0.05) / 0.95
    found = first_year(loop, paths, {"kind": "alaska_tier3", "recruitment_from": 1990}, "f")
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("limit", "outcome"), [(0.21, "sloped"), (0.222, "to the limit"), (0.3, "closed")])
def test_below_blim_ices_asks_where_the_stock_will_be(loop, paths, limit, outcome):
    rule = {"kind": "ices", "trigger": 0.4, "relative_to": "unfished_first_year"}
    rules = {"sloped": rule, "ices": {**rule, "limit": limit, "below_limit": "forecast"}}
    result = loop({name: {"assessment": PERFECT, "rule": each} for name, each in rules.items()}, 2, process_error=False)
    (sloped, advised), (now, later) = (
        (paths(result, "quota", procedure=name)[0, 0] for name in rules),
        paths(result, "depletion", procedure="ices")[0],
    )
    assert now < limit
    if outcome == "to the limit":
        assert 0 < advised < sloped
        assert later == pytest.approx(limit, rel=1e-6)
    else:
        assert advised == {"sloped": sloped, "closed": 0}[outcome]


@pytest.mark.parametrize(
    ("category", "sigmas"), [(1, [0.5, 0.5, 0.5375, 1.175]), (2, [1, 1, 1.075, 2]), (3, [2, 2, 2, 2])]
)
def test_the_sigma_of_p_star_grows_up_to_that_of_category_3(loop, paths, category, sigmas):
    rule = {"kind": "p_star", "category": category, "rule": {"kind": "constant_catch", "catch": 1000}}
    result = loop({"p": {"assessment": {**PERFECT, "every": 20, "between": "project"}, "rule": rule}}, 20)
    z_at_45_percent = -0.125661347
    np.testing.assert_allclose(
        paths(result, "quota")[0, [0, 1, 2, 19]], 1000 * np.exp(z_at_45_percent * np.array(sigmas))
    )
