"""Forecasts give the answers of SS3, which are found as in `ss3_answers`."""

import pytest
from small_ss3 import (
    AREAS,
    BLOCK,
    DISCARD_MORTALITY,
    ENVIRONMENT,
    F_PARAMETERS,
    LATE,
    LINK,
    MORPHS,
    MOVEMENT,
    PHASE,
    PLATOONS,
    POPE,
    SEASONS,
    TWO_BLOCKS,
    VALUE,
    deviating,
    in_blocks,
    mixed,
    rows,
    short,
    spread,
    unsettled,
    write,
)
from ss3_answers import answers
from test_ss3_fishing import bycatch

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, evaluate
from simest.estimation.forecast_results import ForecastResults
from simest.formats.loading import load_model
from simest.model.benchmarks import Target

FIVE_YEARS = {"forecast years and F multiplier": "5 0.25", "years with standard errors": "-1 -2 0"}
HIGH_THRESHOLD = "0.8 0.1 0.9"
CAPS = {"anchor, *": "0 2024 0"}
FIXED = {"forecast catches": rows(4, "2023 1 1 150", "2023 1 2 60", "2025 1 2 200")}
FLEET_CAP = CAPS | {"caps by fleet": rows(2, "1 180")}
ALLOCATION = CAPS | {"allocation groups": f"{rows(2, '1 1', '2 2')}\n{rows(3, '2023 0.3 0.7', '2026 0.6 0.4')}"}
LANDINGS_COUNT = bycatch("1 1 0 0") | {"forecast relative F and catch basis": "1 3"}
LIVE_SELECTIVITY = {"forecast averaging": "0 0 -2 0 -999 0 1"}
M_BLOCK = TWO_BLOCKS | {"female M": in_blocks(2, 2), "biology in time": short(0.25, 0.4)}
GROWTH_BLOCK = {"female old length": in_blocks(2), "biology in time": short(44), "block years": "2018 -2"}


def averaging(*lines):
    return {"forecast averaging": f"-12345\n{rows(4, *lines)}"}


VARIATIONS = {
    "west-coast rule": {"control rule": f"1 {HIGH_THRESHOLD}"},
    "Alaska rule": {"control rule": f"2 {HIGH_THRESHOLD}"},
    "west-coast rule, buffer on catch": {"control rule": f"3 {HIGH_THRESHOLD}"},
    "Alaska rule, buffer on catch": {"control rule": f"4 {HIGH_THRESHOLD}"},
    "no rule": {"control rule": f"0 {HIGH_THRESHOLD}"},
    "below the limit": {"control rule": "1 0.95 0.7 1"},
    "threshold at MSY": {"control rule": "2 -1 0.2 0.8", "log R0": {VALUE: 8.1}},
    "rule relative to MSY": {"control rule": "2 2 0.2 0.8", "anchor, *": "3 2030 0"},
    "rule relative to the virgin stock": M_BLOCK | {"control rule": f"2 {HIGH_THRESHOLD}", "anchor, *": "1 2030 0"},
    "protection level": {"control rule": "2 0.9 -0.1 0.62 1"},
    "buffers by year": {"control rule": f"1 0.4 0.1 -1\n{rows(2, '2023 0.95', '2025 0.7')}"},
    "F of MSY": {"forecast option": "2"},
    "F of the biomass target": {"forecast option": "3"},
    "F0.1": {"forecast option": "3", "benchmarks": "2"},
    "recent F": {"forecast option": "4"},
    "recent F without benchmarks": {"forecast option": "4", "benchmarks": "0", "control rule": f"1 {HIGH_THRESHOLD}"},
    "given F": {"forecast option": "5"},
    "given F in seasons": SEASONS | {"forecast option": "5"},
    "one pass": FIXED | {"forecast loops": "1 3"},
    "two passes": FIXED | {"forecast loops": "2 3"},
    "listed relative F": {"forecast relative F and catch basis": f"2 2\n{rows(3, '1 1 0.2', '1 2 0.6')}"},
    "benchmarks with the forecast's relative F": {
        "basis of relative F": "2",
        "forecast averaging": "0 0 2012 2016 -999 0 0",
    },
    "fixed catches": FIXED,
    "fixed catches in numbers": FIXED | {"fleet Line": {3: 2}},
    "fixed dead catches": FIXED | DISCARD_MORTALITY,
    "fixed landings": FIXED | DISCARD_MORTALITY | {"basis of forecast catches": "3"},
    "fixed F": {"basis of forecast catches": "99", "forecast catches": rows(4, "2023 1 1 0.3", "2024 1 2 0.05")},
    "fixed catches of mixed bases": DISCARD_MORTALITY
    | {
        "basis of forecast catches": "-1",
        "forecast catches": rows(5, "2023 1 1 150 3", "2023 1 2 0.1 99", "2024 1 1 90 2"),
    },
    "fixed catches in seasons": SEASONS | {"forecast catches": rows(4, "2023 2 1 80", "2024 1 2 0")},
    "cap on a fleet": FLEET_CAP,
    "cap on landed numbers": FLEET_CAP | DISCARD_MORTALITY | {"forecast relative F and catch basis": "1 6"},
    "cap with fixed catches": FLEET_CAP | {"forecast catches": rows(4, "2024 1 1 300", "2025 1 2 40")},
    "cap on an area": AREAS | CAPS | {"caps by area": rows(2, "2 40")},
    "cap on the only area": CAPS | {"caps by area": rows(2, "1 250")},
    "allocation": ALLOCATION,
    "allocation with a cap, in seasons": ALLOCATION | FLEET_CAP | SEASONS,
    "allocation with fixed catches": ALLOCATION | FIXED,
    "a factor on the curve": {"base recruitment": "1 0.6"},
    "unfished recruitment": {"base recruitment": "2 0.8"},
    "mean recruitment": {"base recruitment": "3 1", "forecast averaging": "0 0 -2 0 2014 2019 0"},
    "mean recruitment after late years": LATE
    | {"base recruitment": "4 1.2", "forecast averaging": "0 0 -2 0 2012 2018 0"},
    "autocorrelated deviations": {"autocorrelation": {VALUE: 0.4, PHASE: 3}},
    "deviations from the first pass": {"autocorrelation": {VALUE: 0.4, PHASE: 3}, "forecast loops": "3 1"},
    "every deviation corrected": {"advanced: ramp maximum": "-1"},
    "regime in the forecast": {"block years": "2021 2025", "regime": in_blocks(1), "recruitment in time": short(-0.3)},
    "mean selectivity": BLOCK | {"forecast averaging": "2015 2020 -2 0 -999 0 0"},
    "selectivity that goes on varying": BLOCK | LIVE_SELECTIVITY | {"block years": "2018 2024"},
    "M in blocks": M_BLOCK | {"block years": "2018 2022\n2013 2015 2016 2024"},
    "mean M": M_BLOCK | averaging("1 1 2014 2021", "10 1 0 0", "11 1 -2 0"),
    "M with a covariate": ENVIRONMENT | {"female M": {LINK: 101}, "biology in time": short(0.3)},
    "growth in blocks": GROWTH_BLOCK,
    "growth with deviations": {"female k": deviating(1, 2018, 2022), "biology in time": spread(0.3)},
    "bycatch where landings count": LANDINGS_COUNT,
    "fixed F of bycatch where landings count": LANDINGS_COUNT
    | {"basis of forecast catches": "99", "forecast catches": rows(4, "2023 1 2 0.3", "2026 1 2 0.02")},
    "Pope's method": POPE | FIXED,
    "F as parameters": F_PARAMETERS | FIXED,
    "movement": MOVEMENT,
    "morphs and platoons in seasons": mixed(MORPHS, PLATOONS, SEASONS),
    "settlement in the next year": {"spawning month": "7", "settlement": "1 1 1 1"},
}


def forecast_of(folder, edits):
    estimator = Estimator(unsettled(load_model(write(folder, FIVE_YEARS | edits))))
    estimate = Estimate(estimator, evaluate(estimator, estimator.model.observed), None)
    return ForecastResults(estimate).forecast().set_index(["quantity", "year"])["value"]


def test_f01_is_where_the_slope_is_a_tenth(tmp_path):
    """SS3's search for it does not settle, and ends 0.2% higher in catch."""
    estimator = Estimator(unsettled(load_model(write(tmp_path, VARIATIONS["F0.1"]))))
    end = estimator.objective.terminal_state(estimator.start)

    def slope(low, high):
        ends = [estimator.reference_points.at(Target("f", f), end) for f in (low, high)]
        return (ends[1].catch / ends[1].recruitment - ends[0].catch / ends[0].recruitment) / (high - low)

    f = estimator.reference_points.at(Target("f0.1"), end).f
    assert slope(f - 1e-4, f + 1e-4) == pytest.approx(0.1 * slope(0, 0.001), rel=1e-6)
    catch = forecast_of(tmp_path, VARIATIONS["F0.1"])["catch", 2023]
    assert answers("forecasts")["F0.1"]["catch 2023"] / catch == pytest.approx(1.002, abs=5e-4)


@pytest.mark.parametrize("name", [name for name in VARIATIONS if name != "F0.1"])
def test_agrees_with_ss3(name, tmp_path):
    ours = forecast_of(tmp_path, VARIATIONS[name])
    for column, expected in answers("forecasts")[name].items():
        quantity, year = column.split()
        assert ours[quantity, int(year)] == pytest.approx(expected, rel=1e-3), column
