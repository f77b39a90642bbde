"""Managed fleets and mixed fisheries equal those of a plain closed loop, in every year."""

from functools import cache

import fisheries
import numpy as np
import plain_fishery as plain
import pytest
from fisheries import by_fleet, quota, total
from numpy.testing import assert_allclose

QUOTA, QUOTAS = 260, (220, 420)
SLOT = {"minimum_size": 37, "maximum_size": 62, "released": 0.3, "discard_mortality": 0.2}
ONE_STOCK = {
    "effort": {"anglers": {"effort": 0.5}},
    "size_limit": {"anglers": {"minimum_size": 42, "discard_mortality": 0.25, "from_year": 2009}},
    "all_at_once": {
        "trawl": {"bias": 1.2, "minimum_size": 30},
        "line": {"catch": 25, "catch_units": "numbers", "catch_is": "landings", "minimum_size": 50},
        "anglers": {"effort": 1.3, "creep": 0.03, "bias": 0.9, **SLOT},
    },
    "own_error": {"line": {"bias": 1.3, "creep": 0.05}, "anglers": {"closed": True}},
    "counted": {
        "line": {"catch": 70, "counts_against_quota": True},
        "anglers": {"effort": 0.8, "counts_against_quota": True},
    },
}
TWO_STOCKS = {
    "first": {},
    "last": {"trawl": {"stops_at": "last", "max_effort": 1.5}, "line": {"stops_at": "last", "excess": "discarded"}},
    "mixed": {"trawl": {"creep": 0.02}, "anglers": {"effort": 1.2, "minimum_size": 40, "discard_mortality": 0.3}},
}
PRICES = {"trawl": {"price": 2, "cost": 100}, "anglers": {"price": {32: 1, 50: 4}}}


@cache
def one_stock():
    procedures = {
        name: quota(QUOTA, fleets=fleets, assessment={"kind": "perfect"}) for name, fleets in ONE_STOCK.items()
    }
    npv = {"kind": "npv", "discount_rate": 0.05, "fleet": "trawl"}
    record = ["effort", "catch_rate", "mean_length", "mean_weight", "numbers_at_age"]
    return fisheries.run(procedures, {"fleets": PRICES}, record=record, metrics={"npv": npv})


@cache
def two_stocks():
    stocks = {name: quota(catch) for name, catch in zip(fisheries.BOTH, QUOTAS, strict=True)}
    procedures = {name: {"stocks": stocks, "fleets": fleets} for name, fleets in TWO_STOCKS.items()}
    metrics = {"profit": {"kind": "level", "quantity": "profit", "fleet": "trawl", "stock": "all"}}
    stocks = {"cod": {"model": fisheries.COD, "fleets": {"trawl": {"price": 5}}}, "hake": {"model": fisheries.HAKE}}
    return fisheries.run(procedures, {"stocks": stocks, "fleets": {"trawl": PRICES["trawl"]}}, metrics=metrics)


@cache
def oracle(name):
    if name in ONE_STOCK:
        return plain.run([plain.COD], [QUOTA], ONE_STOCK[name])
    return plain.run([plain.COD, plain.HAKE], QUOTAS, TWO_STOCKS[name])


def assert_equals_the_oracle(result, name, expected):
    assert_allclose(total(result, name, "ssb"), expected["ssb"], rtol=1e-6)
    for quantity in ("f", "catch", "landings", "effort"):
        assert_allclose(by_fleet(result, name, quantity), expected[quantity], rtol=1e-6, atol=1e-9, err_msg=quantity)
    assert_allclose(by_fleet(result, name, "dead_discards"), expected["catch"] - expected["landings"], atol=1e-4)
    for quantity in ("f", "catch", "landings", "shortfall"):
        assert_allclose(by_fleet(result, name, quantity).sum(1), total(result, name, quantity), rtol=1e-12)


@pytest.mark.parametrize("name", ONE_STOCK)
def test_managed_fleets_equal_the_oracle(name):
    assert_equals_the_oracle(one_stock(), name, oracle(name)[0])


@pytest.mark.parametrize("name", TWO_STOCKS)
def test_two_stocks_equal_the_oracle(name):
    for stock, expected in zip(fisheries.BOTH, oracle(name), strict=True):
        assert_equals_the_oracle(two_stocks().of_stock(stock), name, expected)


@pytest.mark.parametrize("name", ["effort", "size_limit", "counted"])
def test_a_perfect_assessment_foresees_the_measures(name):
    for quantity in ("f", "catch", "landings", "f_ratio"):
        assert_allclose(total(one_stock(), name, quantity, "estimate"), total(one_stock(), name, quantity), rtol=1e-7)


def test_each_fleet_has_its_part_of_the_quota():
    result = one_stock()
    assert np.isnan(by_fleet(result, "effort", "quota")[:, 2]).all()
    for name in ("effort", "size_limit", "own_error", "counted"):
        assert_allclose(np.nansum(by_fleet(result, name, "quota"), axis=1), QUOTA)
    assert_allclose(by_fleet(result, "own_error", "catch"), by_fleet(result, "own_error", "quota") * [1, 1.3, 1])
    assert_allclose(total(result, "counted", "catch"), QUOTA)
    assert_allclose(by_fleet(result, "all_at_once", "quota")[:, 1], 25)


def test_sizes_rates_and_money_equal_the_oracle():
    result, name, (expected,) = one_stock(), "all_at_once", oracle("all_at_once")
    by_length, middles = expected["by_length"], plain.EDGES + 2.5
    assert_allclose(by_fleet(result, name, "mean_length"), by_length @ middles / by_length.sum(2), rtol=1e-6)
    assert_allclose(total(result, name, "mean_length"), by_length.sum(1) @ middles / by_length.sum((1, 2)), rtol=1e-6)
    assert_allclose(by_fleet(result, name, "mean_weight"), expected["landings"] / expected["fish"], rtol=1e-6)
    assert_allclose(by_fleet(result, name, "catch_rate"), expected["landings"] / expected["effort"], rtol=1e-6)
    numbers = result.by_age.query("procedure == @name").pivot(index="year", columns="age", values="truth")
    assert_allclose(numbers, expected["numbers"], rtol=1e-6)

    price = np.select([plain.EDGES >= 50, plain.EDGES >= 35, plain.EDGES == 30], [4, 1, 0.6])
    profit = 2 * expected["landings"][:, 0] - 100 * expected["effort"][:, 0]
    of_anglers = expected["weight_by_length"][:, 2] @ price
    assert_allclose(by_fleet(result, name, "profit"), np.transpose([profit, 0 * profit, of_anglers]), rtol=1e-6)
    assert_allclose(total(result, name, "profit"), profit + of_anglers, rtol=1e-6)
    npv = result.summary.query("procedure == @name and metric == 'npv'")["value"].item()
    assert npv == pytest.approx(sum(each / 1.05**year for year, each in enumerate(profit)))


def test_the_choke_stock_is_named_and_the_other_falls_short_for_that_reason():
    used = np.array([each["catch"] / each["part"] for each in oracle("first")])  # (stock, year, fleet)
    assert used.min() < 0.8
    for position, (stock, expected) in enumerate(zip(fisheries.BOTH, oracle("first"), strict=True)):
        result, chokes = two_stocks().of_stock(stock), used.argmax(0) == position
        assert_allclose(by_fleet(result, "first", "choke"), chokes)
        assert_allclose(by_fleet(result, "first", "quota"), expected["part"], rtol=1e-6)
        assert_allclose(by_fleet(result, "first", "shortfall_choke"), expected["part"] - expected["catch"], atol=1e-4)
        share = result.summary.query("procedure == 'first' and metric == 'choke_trawl'")["value"].item()
        assert share == pytest.approx(chokes[:, 0].mean())


def test_the_oracles_fleets_overshoot_discard_and_meet_their_ceiling():
    cod, hake = oracle("last")
    assert (cod["catch"] / cod["part"]).max() > 1.3
    assert (cod["catch"] - cod["landings"])[:, 1].min() > 1
    assert hake["effort"][:, 0].max() == pytest.approx(1.5)
    assert by_fleet(two_stocks().of_stock("hake"), "last", "shortfall_max_effort")[:, 0].max() > 1


def test_a_fleets_cost_counts_once_over_its_stocks():
    cod, hake = oracle("mixed")
    profit = 5 * cod["landings"][:, 0] + 2 * hake["landings"][:, 0] - 100 * cod["effort"][:, 0]
    rows = two_stocks().summary.query("procedure == 'mixed' and metric == 'profit'")
    assert rows[["stock", "value"]].to_numpy().tolist() == [["all", pytest.approx(profit.mean())]]


def test_every_table_of_several_stocks_has_the_stock_and_no_other_table_does():
    for table in ("summary", "differences", "audit", "history", "results", "by_fleet", "by_area", "fits"):
        assert "stock" in getattr(two_stocks(), table)
        assert "stock" not in getattr(one_stock(), table)
        assert "stock" not in getattr(two_stocks().of_stock("cod"), table)
