"""Control rules and metrics, against the worked cases in the reference material."""

import json
import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from folders import ROOT

import simest
from simest import Metric, Rule
from simest.management.rules import RuleInput
from simest.model.benchmarks import Target
from simest.studies.summaries.metrics import Paths


@pytest.fixture(scope="module")
def cases(reference):
    topics = json.loads((reference / "standards" / "expected.json").read_text())
    return {
        (topic, case["name"]): (SimpleNamespace(**case["inputs"]), case["expected"])
        for topic, listed in topics.items()
        if isinstance(listed, list)
        for case in listed
    }


def advice(rule, ssb=1.0, year=2001, assessed_in=2000, targets=None, **status):
    """On a stock of unfished size 1, whose catch is its F."""

    def reference(target):
        target = Target.parse(target)
        return SimpleNamespace(f=target.level if target.basis == "f" else targets[str(target)], ssb=0.5)

    stock = SimpleNamespace(ssb=ssb, depletion=ssb, ssb0=1.0, assessed_in=assessed_in, **status)
    stock.reference, stock.catch_at = reference, lambda f: f
    return Rule.read(rule).advise(RuleInput(year, None, 0.0, stock))


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("topic", ["rule_40_10", "rule_25_5"])
def test_pacific_council_rules(cases, topic):
    given, expected = cases[topic, "catch_based"]
    rule = {"kind": "ramp", "on": "catch", "limit": given.limit, "threshold": given.target}
    assert_close([advice(rule, d, targets={"msy": given.abc}) for d in given.depletion], expected["acl"])
    given, expected = cases[topic, "f_based"]
    rule = {"kind": "ramp", "f": given.f_target, "limit": given.limit, "threshold": given.target}
    assert_close([advice(rule, d) for d in given.depletion], expected["f"])


@pytest.mark.parametrize(("settings", "key"), [({}, "max_f_abc"), ({"f": "spr35"}, "f_ofl")])
def test_alaska_tier_3(cases, settings, key):
    given, expected = cases["alaska_tier3", "tier3"]
    stock = {"targets": {"spr35": given.f35, "spr40": given.f40}, "ssb0_at_mean_recruitment": given.b40 / 0.4}
    rule = {"kind": "alaska_tier3", "alpha": given.alpha, **settings}
    assert_close([advice(rule, ssb, **stock) for ssb in given.ssb], expected[key])


@pytest.mark.parametrize("name", ["slope_to_origin", "zero_below_blim"])
def test_ices_advice_rule(cases, name):
    given, expected = cases["ices_advice_rule", name]
    rule = {"kind": "ices", "trigger": given.msy_btrigger, "limit": getattr(given, "blim", 0)}
    assert_close([advice(rule, ssb, targets={"msy": given.f_msy}) for ssb in given.ssb], expected["f"])


def test_p_star(cases):
    given, expected = cases["p_star", "constant_sigma"]
    rules = [{"kind": "p_star", "sigma": s, "p_star": p} for s, p in zip(given.sigma, given.p_star, strict=True)]
    assert_close([advice(rule, targets={"msy": given.ofl}) for rule in rules], expected["abc"])

    given, expected = cases["p_star", "sigma_growing_with_assessment_age"]
    rule = {"kind": "p_star", "sigma": given.base_sigma, "p_star": given.p_star}
    found = [advice(rule, year=year, assessed_in=given.assessment_year, targets={"msy": 1}) for year in given.years]
    assert_close(found, expected["multiplier"])


def test_precautionary_rule_has_three_zones():
    found = [advice({"kind": "precautionary"}, 0.5 * level, targets={"msy": 0.2}) for level in (0.3, 0.4, 0.6, 0.8, 2)]
    assert_close(found, [0, 0, 0.1, 0.2, 0.2])


def paths_of(**values):
    values = {name: np.array(rows, dtype=float) for name, rows in values.items()}
    count, years = next(iter(values.values())).shape
    return Paths(np.arange(years), values, np.ones(count))


def test_ices_risks(cases):
    given, expected = cases["ices_risk", "five_replicates_four_years"]
    for risk in (1, 2, 3):
        metric = Metric.read({"kind": "risk", "risk": risk, "limit": given.blim, "relative_to": "absolute"})
        assert_close(metric.evaluate(paths_of(ssb=given.ssb)).value, expected[f"risk{risk}"])


@pytest.mark.parametrize("definition", ["ratio_of_sums", "mean_relative_change"])
def test_average_annual_variation(cases, definition):
    given, expected = cases["aav", definition]
    for average in ("mean", "median"):
        metric = Metric.read({"kind": "aav", "definition": definition, "average": average})
        assert_close(metric.per_replicate(paths_of(catch=given.catch)), expected["by_replicate"])
        assert_close(metric.evaluate(paths_of(catch=given.catch)).value, expected[average])


@pytest.mark.parametrize(
    ("metric", "by_replicate"),
    [
        ({"kind": "not_overfishing"}, [0.75, 0.5]),
        ({"kind": "kobe_green"}, [0.25, 0]),
        ({"kind": "closures"}, [0.5, 0]),
        ({"kind": "rebuilt"}, [1, 0]),
        ({"kind": "years_to_rebuild"}, [2, 4]),
        ({"kind": "years_to_rebuild", "target": 0.7}, [1, 3]),
        ({"kind": "level", "quantity": "quota"}, [2.5, 5]),
    ],
)
def test_status_metrics(metric, by_replicate):
    paths = paths_of(
        ssb_ratio=[[0.5, 0.8, 1.0, 1.2], [0.5, 0.5, 0.6, 0.7]],
        f_ratio=[[0, 0, 1.0, 1.1], [2, 1.5, 0.9, 0.8]],
        ssb=[[5, 8, 10, 12], [5, 5, 6, 7]],
        quota=[[0, 0, 4, 6], [5, 5, 5, 5]],
    )
    assert_close(Metric.read(metric).per_replicate(paths), by_replicate)


def test_the_benchmark_table_of_the_2005_text(groundfish):
    """Methot (2005), section 7: at a steepness of 0.428 and an SPR of 0.592."""
    model = groundfish.with_settings({"recruitment.steepness": 0.428, "benchmarks.spr_target": 0.592})
    points = simest.fit(model, estimate=False, hessian=False).reference_points
    assert points["recruitment_spr"] / points["r0"] == pytest.approx(0.654, abs=5e-4)
    assert points["ssb_spr"] / points["ssb0"] == pytest.approx(0.387, abs=5e-4)


@pytest.mark.slow
def test_the_three_findings_of_appendix_b():
    """Limits are three Monte Carlo standard errors, over the 20 data sets of the text."""
    study = runpy.run_path(str(ROOT / "reports" / "appendix_b.py"))
    model = study["morph_model"]()
    ssb, lengths = study["spawning_biomass"](model, next(iter(study["CASES"])), 20), study["length_at_age"](model)
    assert (ssb["fits"] == 20).all()
    assert (abs(ssb["estimate"] - ssb["truth"]) < 3 * ssb["hessian_sd"] / 20**0.5).all()
    assert (abs(ssb["actual_sd"] / ssb["hessian_sd"] - 1) < 3 / 40**0.5).all()
    np.testing.assert_allclose(lengths["male"], lengths["female"].iloc[0], rtol=1e-6)
    assert lengths["female"].iloc[-1] < 0.985 * lengths["female"].iloc[0]
