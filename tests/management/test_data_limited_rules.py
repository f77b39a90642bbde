"""The data-limited rules, against published examples and numbers worked by hand."""

import numpy as np
import pytest

import simest
from simest.management import indicators
from simest.management.data import Data
from simest.management.lbspr import Fishery, LengthBasedSpr
from simest.management.rules import RuleInput
from simest.observations.source import Source

# Western Channel plaice, the example in ICES's package cat3advice: the index of 2017 to 2021, and the last advice.
PLAICE, LAST_ADVICE = [1.3323659, 1.1327596, 0.8407277, 0.5996326, 1.0284297], 1742
NO_LIMITS = {"max_increase": 10, "max_decrease": 1}


def data_of(index=PLAICE, fish=None, bins=(), catch=None):
    def source(kind, value, **more):
        years = list(range(2022 - len(value), 2022))
        return Source.read({"kind": kind, "fleet": "fishery", "year": years, "value": value, **more})

    sources = {"index": source("index", index, cv=0.2, analytic_q="median")}
    if fish is not None:
        sources["lengths"] = source("length_composition", fish, bins=list(bins), sample_size=100)
    if catch is not None:
        sources["catch"] = source("catch", catch, cv=0.1)
    return Data(lambda: sources)


def advice(data, last=LAST_ADVICE, **rule):
    names = {"index": "index", "lengths": "lengths", "catches": ["catch"], "reference_years": [2000, 2021]}
    fields = simest.Rule.kinds[rule["kind"]].model_fields
    stated = simest.Rule.read({key: name for key, name in names.items() if key in fields} | rule)
    return stated.advise(RuleInput(2022, data, last, None))


def test_rfb_gives_the_advice_of_ices_for_plaice():
    """The mean length from Lc = 264 on was 319.1974 mm. The fish below Lc must not count."""
    share = (319.1974 - 284) / 40
    data = data_of(fish=[[0.3, 1 - share, share]], bins=[224, 264, 304])
    rule = {"kind": "rfb", "linf": 585, "first_capture": 264, "precaution": 0.95, "trigger": 0.39}
    assert advice(data, **rule, **NO_LIMITS) == pytest.approx(1134, abs=0.5)
    assert advice(data, **rule) == pytest.approx(1219.4)


def test_rb_and_chr_give_the_advice_of_ices_for_plaice():
    assert advice(data_of(), kind="rb", trigger=0.39, **NO_LIMITS) == pytest.approx(643, abs=0.5)
    assert advice(data_of(), kind="chr", harvest_rate=2212.27, trigger=0.39, **NO_LIMITS) == pytest.approx(
        1138, abs=0.5
    )


def test_below_the_trigger_the_advice_falls_without_limit():
    assert advice(data_of([2, 2, 2, 1, 1]), 100, kind="rb") == pytest.approx(100 * 0.5 * (1 / 1.4) * 0.5)


def test_chr_takes_its_rate_from_the_years_of_long_fish():
    """Lc is 20, so the mean length at F = M is 30. Only the first and the last year reach it."""
    data = data_of([2, 1, 4], [[1, 3], [3, 1], [1, 2]], [20, 30], catch=[60, 500, 80])
    assert advice(data, 50, kind="chr", linf=60) == pytest.approx(4 * (30 + 20) / 2 * 0.5)


@pytest.mark.parametrize(("index", "expected"), [([9, 1, 2, 3, 2, 2.4], 110), (PLAICE, 80), ([1, 2, 3, 4], 100)])
def test_two_over_three(index, expected):
    assert advice(data_of(index), 100, kind="two_over_three") == pytest.approx(expected)


def test_dcac_counts_the_windfall_as_years():
    """A decline of 0.5 at M = 0.125 is worth 0.5 / (0.4 × 0.125) = 10 years of sustainable catch."""
    data = data_of(catch=[900, *[300] * 10])
    assert advice(data, kind="dcac", decline=0.5, m=0.125, reference_years=[2012, 2021]) == pytest.approx(3000 / 20)


@pytest.mark.parametrize(
    ("indicator", "ratio"),
    [
        ("mean_length", (4150 / 90) / (0.75 * 30 + 0.25 * 75)),
        ("optimal_length", (4150 / 90) / 50),
        ("largest", (2 * 75 + 3 * 65) / 5 / 75 / 0.8),
        ("mega_spawners", 0.1 / 0.3),
    ],
)
def test_length_indicators(indicator, ratio):
    data = data_of(fish=[[10, 24, 44, 12, 8, 2]], bins=range(20, 80, 10))
    assert np.dot([24, 44, 12, 8, 2], [35, 45, 55, 65, 75]) == 4150
    found = advice(data, 100, kind="length_indicator", indicator=indicator, linf=75, max_change=1)
    assert found == pytest.approx(100 * ratio)


def test_the_length_at_f_equal_to_m_is_that_of_beverton_and_holt():
    ages = np.arange(0, 200, 1e-3)
    lengths, fish = 80 - (80 - 30) * np.exp(-0.1 * ages), np.exp(-2 * 0.22 * ages)
    assert indicators.length_at_f_equal_to_m(30, 80, 2.2) == pytest.approx(fish @ lengths / fish.sum(), rel=1e-3)


def test_lbspr_is_near_an_answer_of_the_r_package():
    """A published run for Antarctic krill gives 0.75, with growth-type groups in place of ages."""
    edges = np.arange(70) / 60
    method = LengthBasedSpr(edges, edges + 0.5 / 60, 0.4 / 0.45, (34 / 60, 55 / 60), 0.1)
    assert method.spr(Fishery(0.27, 38 / 60, 55 / 60)) == pytest.approx(0.75, abs=0.02)


def test_lbspr_recovers_the_spr_of_a_stock_in_equilibrium():
    """The stock is worked out by the month, with L∞ = 100, k = 0.2, M = 0.3 and F = 0.25, to the age that 1% reach."""
    edges, ages = np.arange(0, 140, 2), np.arange(0.5, 184) / 12
    lengths, mean = edges + 1, 100 * (1 - np.exp(-0.2 * ages))[:, None]
    key = np.exp(-0.5 * ((lengths - mean) / (0.1 * mean)) ** 2) + 1e-300
    key /= key.sum(1, keepdims=True)
    selected, mature = (1 / (1 + 19.0 ** ((l50 - lengths) / width)) for l50, width in ((50, 15), (66, 4)))
    fished, unfished = (np.exp(-np.cumsum(0.3 + f * key @ selected) / 12) @ key for f in (0.25, 0))
    spr = fished @ (mature * lengths**3) / (unfished @ (mature * lengths**3))
    rule = {"kind": "lbspr", "linf": 100, "m_over_k": 1.5, "l50": 66, "l95": 70, "gain": 1, "max_change": 1}
    assert 0.4 * advice(data_of(fish=[fished * selected], bins=edges), 1, **rule) == pytest.approx(spr, abs=0.005)


@pytest.mark.parametrize(
    "rule", [{"kind": kind} for kind in ("rfb", "rb", "chr", "lbspr")] + [{"kind": "dcac", "decline": 0.5}]
)
def test_a_rule_takes_what_it_lacks_from_an_assessment(loop, paths, rule):
    quotas = paths(loop({"p": {"rule": rule}}, 2), "quota")
    assert (np.isfinite(quotas) & (quotas > 0)).all()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"kind": "rfb", "lengths": "trawl_index"}, "there is no length composition 'trawl_index'"),
        ({"kind": "rb", "reference_years": [1900, 1910]}, "has no observation in them"),
        ({"kind": "dcac", "decline": 0.5, "catches": ["cath"]}, "there is no catch 'cath'"),
        ({"kind": "lbspr", "l50": 60, "l95": 50}, "must be above `l50`"),
    ],
)
def test_a_rule_without_its_data_is_refused(loop, rule, message):
    with pytest.raises(simest.InputError, match=message):
        loop({"p": {"rule": rule}})
