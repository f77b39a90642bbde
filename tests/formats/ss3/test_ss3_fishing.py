"""The methods for F, bycatch, retention and benchmarks give the answers of SS3."""

import pytest
from small_ss3 import (
    BENCHMARK_YEARS,
    DISCARD_MORTALITY,
    F_PARAMETERS,
    INITIAL_F,
    LATE,
    LOGIT,
    MONTH,
    MOVEMENT,
    ONE_SEX,
    POPE,
    RETENTION,
    RETENTION_BY_AGE,
    SEASONS,
    TRAWL_INDEX,
    VALUE,
    fixed,
    free,
    mixed,
    rows,
    short,
)
from ss3_answers import answers, assert_agrees


def by_fleet(*setups, details=()):
    end = ["-9998 0 0 4", rows(6, *details)] if details else ["-9999 0 0 4"]
    return {"F method": "\n".join(["4 3.5", *setups, *end])}


def bycatch(settings):
    discards = "1\n2 1 -2\n" + rows(5, "2015 7 2 40 0.2", "2019 7 2 70 0.2")
    return by_fleet("1 0.1 99", "2 0.1 1") | {
        "fleet Line": {0: 2},
        "bycatch": f"2 {settings} 0",
        "length pattern of Line": {1: 3},
        "discards": discards,
    }


MULTIPLIER = {"fleet Trawl": {4: 1}, "more biology lines": free(0.8)}
BALLPARK = {"F ballpark": "0.1 2017"}
DOME = f"{RETENTION['Trawl retention']}\n{free(38, 3, -2, 18, 3, 0.4, 2)}"
DEAD_BY_AGE = mixed(RETENTION_BY_AGE, {"age pattern of Line": {1: 2}, "more selectivity lines": free(2, 0.8, 0.3, 0.5)})

VARIATIONS = {
    "Pope": POPE,
    "Pope with initial F": POPE | INITIAL_F | {"steepness in the initial equilibrium": "1"},
    "Pope in seasons": POPE | SEASONS | DISCARD_MORTALITY | {"fleet Line": {3: 2}},
    "Pope with late spawning": POPE
    | TRAWL_INDEX
    | {"spawning month": "9", "settlement": "1 1 1 1", "index 201[26]": {MONTH: 10}},
    "Pope with a crash": POPE | {"catch Trawl 2021": {3: 2500}},
    "Pope with a weighted crash": POPE
    | {"F method": "1 0.6", "catch Trawl 2021": {3: 1200}, "lambdas": "13 1 1 0.5 1"},
    "F parameters in seasons": F_PARAMETERS | SEASONS | DISCARD_MORTALITY,
    "F parameters from a later phase": {"F method": "2 3.5 0.1 3 0"},
    "F parameters with details": {"F method": "2 3.5 0.1 1 2\n1 2015 1 0.3 0.2 1\n2 -2019 1 0.1 0.3 1"},
    "hybrid by fleet": by_fleet("1 0.1 99", "2 0.1 99"),
    "parameters by fleet": by_fleet("1 0.1 1", "2 0.1 3"),
    "hybrid and parameters": by_fleet("1 0.1 99", "2 0.1 2"),
    "hybrid and parameters in seasons": by_fleet("1 0.1 1") | SEASONS | DISCARD_MORTALITY,
    "hybrid and fixed F": by_fleet("1 0.1 99", "2 0.1 -1"),
    "F by fleet with details": by_fleet("1 0.1 99", "2 0.1 2", details=["2 2016 1 0.2 0.3 1"]),
    "bycatch that scales": bycatch("1 1 0 0"),
    "bycatch outside the yield": bycatch("2 1 0 0"),
    "bycatch at a given F": bycatch("2 2 0.08 0"),
    "bycatch at its mean F": bycatch("1 3 2015 2019"),
    "bycatch in seasons": bycatch("2 3 2015 2019") | SEASONS,
    "catch multiplier": mixed(MULTIPLIER, INITIAL_F),
    "catch multiplier with F parameters": MULTIPLIER | F_PARAMETERS | RETENTION,
    "catch multiplier under Pope's method": MULTIPLIER | POPE,
    "catch multiplier in a block": MULTIPLIER
    | {"more biology lines": "0.1 2 1 0 0 0 -1 0 0 0 0 0 1 2", "biology in time": short(0.7)},
    "ballpark": BALLPARK,
    "ballpark over ages": BALLPARK | SEASONS | {"units of reported F": "4 2 5", "lambdas": "17 1 1 3 1"},
    "ballpark by age": MOVEMENT | {"F ballpark": "0.1 2022", "units of reported F": "5 2 5"},
    "ballpark under Pope's method": BALLPARK | POPE,
    "ballpark in later phases": BALLPARK | {"last lambda phase": "3"},
    "retention": mixed(RETENTION, INITIAL_F, TRAWL_INDEX),
    "retention with an asymptote of 999": RETENTION
    | {"Trawl retention": f"{free(24, 2.5)}\n-10 1000 999 0 0 0 -3 0 0 0 0 0 0 0\n{fixed(0)}"},
    "retention with an asymptote of -999": RETENTION
    | {
        "length pattern of Trawl": {1: 0},
        "Trawl retention": "",
        "length pattern of Acoustic": {1: 1},
        "Acoustic sex offsets": fixed(24, 2.5, -999, 0),
    },
    "retention with an asymptote as a share": RETENTION
    | {"Trawl retention": f"{free(24, 2.5)}\n0.01 1 0.9 0.8 1 6 3 0 0 0 0 0 0 0\n{fixed(0)}"},
    "retention in a block": RETENTION
    | BENCHMARK_YEARS
    | {
        "Trawl retention": f"10 40 24 0 0 0 3 0 0 0 0 0 1 2\n{free(2.5)}\n{LOGIT}\n{fixed(0)}",
        "selectivity in time": short(28),
    },
    "discard mortality": mixed(DISCARD_MORTALITY, INITIAL_F, {"fleet Trawl": {3: 2}}),
    "discard mortality with one sex": DISCARD_MORTALITY | ONE_SEX,
    "dome of retention": {"length pattern of Trawl": {1: 4}, "Trawl retention": DOME},
    "all discarded": F_PARAMETERS | {"length pattern of Line": {1: 3}},
    "mirrored retention": DISCARD_MORTALITY
    | {"length pattern of Line": {1: -1}, "age pattern of Line": "0 0 0 0", "Line [iw]*": ""},
    "mirrored retention with selectivity by age": DISCARD_MORTALITY | {"length pattern of Line": {1: -1}},
    "retention by length with selectivity by age": {
        "length pattern of Line": {1: 2},
        "Line length lines": DISCARD_MORTALITY["Trawl retention"],
    },
    "retention by age": RETENTION_BY_AGE,
    "discard mortality by age": DEAD_BY_AGE,
    "all discarded by age": F_PARAMETERS | {"age pattern of Line": {1: 3}},
    "F0.1 in seasons": SEASONS | DISCARD_MORTALITY | {"benchmarks": "2", "MSY basis": "3"},
    "Do_MSY 4": {"MSY basis": "4", "steepness": {2: 0.95}},
    "benchmarks with a limit": {"benchmarks": "3", "SPR and biomass targets": "0.45 0.35 -0.25"},
    "benchmarks with the forecast's relative F": SEASONS
    | {"basis of relative F": "2", "forecast averaging": {2: 2012, 3: 2015}},
    "benchmarks with listed relative F": SEASONS
    | {"basis of relative F": "2", "forecast relative F*": "2 2\n" + rows(3, "1 1 0.2", "2 1 0.3", "2 2 0.5")},
    "benchmark years without catch": {"catch * 202?": ""},
    "retrospective year": {"retrospective year": "-3"},
    "retrospective year, late deviations": LATE | RETENTION | {"retrospective year": "-4"},
    "Pope near its cap in the initial equilibrium": POPE
    | INITIAL_F
    | {"initial F": "0 2 0.85 0 0 0 1", "log R0": {VALUE: 9}},
    "Pope near its cap in the benchmarks": MOVEMENT | {"F method": "1 0.45"},
    "F parameters that are never estimated": {"F method": "2 3.5 0.1 1 1\n1 2011 1 0.05 0.1 -1", "last phase": "0"},
    "benchmarks with the relative F of one forecast year": {"basis of relative F": "0", "forecast option": "0"},
    "benchmarks at an F above 4": {
        "length pattern of Trawl": "24 0 0 0",
        "Trawl inflection": free(52, -5, 4.5, 1),
        "Trawl width": fixed(-999, -999),
        "SPR and biomass targets": "0.3 0.25",
        "catch Trawl *": {3: 40},
    },
    "catch multiplier switch with a fraction": {"fleet Trawl": {4: 0.01}},
    "forecast catch of a survey": {"forecast catches": rows(4, "2023 1 3 10")},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("fishing")[name])
