"""Measures that make no sense are refused, with their place and their cause, before any replicate runs."""

import re

import fisheries
import pytest
from fisheries import BOTH, COD, quota

import simest
from simest.studies.design import read_design

BY_AGE = {"fleets.line.retention": {"kind": "logistic", "by": "age", "inflection": 2, "width": 1}}
IDLE = {"data.line.value": [60, 60, 60, 60, 60, 0]}
MIRRORED = {"fleets.line.age_selectivity": {"kind": "mirror", "of": "trawl"}}
NEW_CURVE = {"gear": {"age_selectivity.values": [1] * 8}}
SNAPPER = {"model": "red_snapper"}


def refusal(procedure, truth=None, **more):
    with pytest.raises(simest.InputError) as refused:
        read_design(fisheries.scenario({"p": procedure}, truth, **more))
    return str(refused.value)


@pytest.mark.parametrize(
    ("fleets", "truth", "message"),
    [
        ({"lines": {"effort": 1}}, {}, "fleets.lines: unknown fleet 'lines'; did you mean 'line'"),
        ({"line": {"effort": 1, "catch": 5}}, {}, "fleets.line.effort: clashes with `catch`"),
        ({"line": {"closed": True, "season_length": 0.5}}, {}, "fleets.line.season_length: clashes with `closed`"),
        ({"line": {"catch": 5, "seasons": {1: {"catch": 2}}}}, {}, "seasons.1.catch: clashes with the `catch`"),
        ({"line": {"effort": -1}}, {}, "fleets.line.effort: input should be greater than or equal to 0"),
        ({"line": {"minimum_size": 50, "maximum_size": 40}}, {}, "maximum_size: must be above `minimum_size`"),
        ({"headboat": {"minimum_size": 30}}, SNAPPER, "fleets.headboat.minimum_size: a size limit needs lengths"),
        ({"line": {"minimum_size": 30}}, {"set": BY_AGE}, "the `retention` of 'line' is by age"),
        ({"headboat_discards": {"closed": True}}, SNAPPER, "is the discards of 'headboat'"),
        ({"headboat": {"price": {30: 1}}}, SNAPPER, "price: a price by length needs"),
        ({"line": {"effort": 2}}, {"set": IDLE}, "effort: is relative to 2006, in which 'line' did not fish"),
        ({"line": {"seasons": {2: {"closed": True}}}}, {}, "seasons.2: the model has 1 season"),
        ({"line": {"moved": 1}}, {}, "moved: needs `closed` or `season_length`"),
        ({"line": {"closed": True, "moved_to": ["trawl"]}}, {}, "moved_to: has no effect without `moved`"),
        ({"line": {"closed": True, "moved": 1, "moved_to": ["seine"]}}, {}, "moved_to: unknown fleet 'seine'"),
        ({"line": {"catch_units": "numbers"}}, {}, "catch_units: has no effect without `catch`"),
        ({"line": {"closed": True, "from_year": 2050}}, {}, "from_year: is outside the simulated years"),
        ({"line": {"when": [{"below": 0.2, "closed": True}]}}, {}, "fleets.line.when.0.below: needs an assessment"),
        ({"line": {"when": [{"closed": True}]}}, {}, "when.0: needs `from_year`"),
        ({"line": {"gear": {"length_selectivity.width": 5}}}, {}, "the curves of 'line' have no such parameter"),
        ({"trawl": NEW_CURVE}, {"set": MIRRORED}, "would also change the fleet 'line'"),
        ({"line": {"stops_at": "last"}}, {}, "fleets.line.stops_at: needs several stocks"),
        ({}, {"fleets": {"seine": {"bias": 2}}}, "operating_models.truth.fleets.seine: unknown fleet"),
        ({}, {"fleets": {"line": {"effort": 2}}}, "operating_models.truth.fleets.line.effort: unknown key"),
    ],
)
def test_a_fleets_nonsense(fleets, truth, message):
    assert message in refusal(quota(100, fleets=fleets), truth)


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ({"trawl": 0.7, "line": 0.2}, "allocation: the shares add up to 0.9, not 1"),
        ({"trawl": 1}, "allocation.line: needs a share"),
        ({"trawl": 0.5, "line": 0.3, "anglers": 0.2}, "allocation.anglers: clashes with the fleet's own control"),
    ],
)
def test_shares_must_add_up_among_the_fleets_that_share(allocation, message):
    assert message in refusal(quota(100, fleets={"anglers": {"effort": 1}}, implementation={"allocation": allocation}))


def test_an_area_and_its_fleet_can_clash():
    areas = {"areas": {"bay": {}}, **{f"fleets.{name}.area": "bay" for name in COD.fleets}}
    procedure = quota(100, fleets={"line": {"effort": 1}}, areas={"bay": {"catch": 5}})
    assert "fleets.line.effort: clashes with `areas.bay.catch`" in refusal(procedure, {"set": areas})
    assert "areas.bay: unknown area" in refusal(procedure)


def test_a_procedure_needs_a_rule_or_measures():
    assert "procedures.p.rule: missing" in refusal({})


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ({"quantity": "landings", "fleet": "seine"}, "metrics.m.fleet: unknown fleet 'seine'"),
        ({"quantity": "ssb", "fleet": "line"}, "`ssb` is not recorded by fleet"),
        ({"quantity": "ssb", "area": "bay"}, "metrics.m.area: unknown area"),
        ({"quantity": "effort"}, "metrics.m.fleet: missing"),
        ({"quantity": "profit"}, "needs a `price` or a `cost`"),
        ({"quantity": "landings", "fleet": "line", "status": "perceived"}, "metrics.m.status"),
        ({"quantity": "ssb", "stock": "cod"}, "metrics.m.stock: unknown stock"),
    ],
)
def test_a_metric_must_read_what_is_recorded(metric, message):
    assert message in refusal(quota(100), metrics={"m": {"kind": "level", **metric}})


TUNE = {"setting": "rule.catch", "between": [1, 500], "metric": "risk_1", "target": 0.1}
SHORTER = {
    "years": [2001, 2005],
    **{
        f"data.{name}": {"kind": "catch", "fleet": name, "year": [2005], "value": [9], "sd": 0.1} for name in COD.fleets
    },
}


@pytest.mark.parametrize(
    ("procedure", "stocks", "message"),
    [
        (quota(1), {"cod": BOTH["cod"]}, "stocks: needs two or more"),
        (quota(1), {**BOTH, "all": {}}, "stocks.all: this name is kept"),
        (quota(1), {**BOTH, "hake": {"sett": {}}}, "stocks.hake.sett: unknown key"),
        (quota(1), {**BOTH, "hake": {"weight": 2}}, "stocks.hake.weight: is for all the stocks together"),
        (quota(1), {**BOTH, "hake": {"set": SHORTER}}, "stocks.hake: ends in 2005, but 'cod' ends in 2006"),
        ({"stocks": {"cod": quota(1)}}, BOTH, "procedures.p.stocks.hake.rule: missing"),
        (quota(1, stocks={"ling": {}}), BOTH, "stocks.ling: unknown stock; it must be one of cod, hake"),
        (quota(1, fleets={"seine": {"effort": 1}}), BOTH, "procedures.p.fleets.seine: unknown fleet"),
        (quota(1, stocks={"cod": {"fleets": {"seine": {"catch": 1}}}}), BOTH, "(for the stock 'cod')"),
        (quota(1, stocks={"cod": {"fleets": {"line": {"stops_at": "last"}}}}), BOTH, "is the same for every stock"),
        (quota(1, fleets={"line": {"seasons": {1: {"catch": 1}}}}), BOTH, "a quota is for the whole year"),
        (quota(1, tune=TUNE), BOTH, "'risk_1' has a value for each stock"),
    ],
)
def test_nonsense_about_several_stocks(procedure, stocks, message):
    assert message in refusal(procedure, {"stocks": stocks})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1,), "quota: expected one finite number of 0 or more"),
        ((1, {"line": {"efort": 1}}), "fleets.line.efort: unknown key; did you mean 'effort'"),
        ((1, {"line": {"effort": 1, "closed": True}}), "fleets.line.effort: clashes with `closed`"),
        ((1, ["line"]), "fleets: expected the measures by name"),
    ],
)
def test_advice_is_checked_when_it_is_made(arguments, message):
    with pytest.raises(simest.InputError, match=re.escape(message)):
        simest.Advice(*arguments)


def test_advice_for_a_fleet_that_is_not_there_names_the_rule():
    class Astray(simest.Rule):
        needs_assessment = False

        def advise(self, evidence):
            return simest.Advice(fleets={"seine": {"closed": True}})

    result = simest.run(fisheries.scenario({"p": {"rule": Astray()}}), jobs=1)
    assert "the advice of Astray for 2007: fleets.seine: unknown fleet" in result.fits["message"].item()
