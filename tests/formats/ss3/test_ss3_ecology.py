"""Hermaphroditism, seasonal biology, quarters as years, predators and density dependence give the answers of SS3."""

import pytest
from small_ss3 import (
    BENCHMARK_YEARS,
    EARLY,
    F_PARAMETERS,
    INITIAL_F,
    LINK,
    LOGIT,
    MORPHS,
    MOVEMENT,
    ONE_SEX,
    PLATOONS,
    POPE,
    SEASONS,
    fixed,
    free,
    in_blocks,
    mixed,
    rows,
    short,
    written_by,
)
from ss3_answers import answers, assert_agrees
from test_ss3_forecasts import forecast_of


def hermaphrodite(options):
    return {"hermaphroditism": options, "males of a second morph": free(4, 1.5, 0.3), "share of females": fixed(0.9)}


def seasonal(*switches, values):
    return SEASONS | {
        "seasonal effects": f"{' '.join(str(int(i in switches)) for i in range(1, 11))}\n{short(*values)}"
    }


def following(line, code, slope, slot="biology in time"):
    """3.30.21 is the last release to apply it. The answers are from 3.30.25, rebuilt so that it does too."""
    return {line: {LINK: code}, slot: short(slope)} | written_by("3.30.21")


QUARTERS = {"months in the season": "3", "*male M": free(1.2), "female k": free(1.3), "male k": free(1.5)}
PREDATOR = {"fleet Acoustic": {0: 4, 1: -1}, "share of females": f"{fixed(0.5)}\n{free(0.1)}"}


def consumption(units):
    """SS3 wants a retention curve with it, which bears only on the predator's other samples."""
    return {
        "discards": f"1\n3 {units} -2\n{rows(5, '2014 7 3 250 0.2', '2019 3 3 190 0.2')}",
        "length pattern of Acoustic": {1: 1},
        "Acoustic sex offsets": f"{free(14, 2.5)}\n{LOGIT}\n{fixed(0)}",
    }


VARIATIONS = {
    "females become males": hermaphrodite("1 -1 0"),
    "males become females": hermaphrodite("-1 1.3 0") | {"share of females": fixed(0.2)},
    "males that spawn": mixed(hermaphrodite("1 1 0.5"), INITIAL_F, EARLY),
    "change of sex in every season": SEASONS
    | hermaphrodite("1 -1.2 1")
    | {"spawning month": "6", "settlement": "1 6 1 0"},
    "change of sex in one season": SEASONS | hermaphrodite("1 1 1") | {"spawning month": "3", "settlement": "1 1 1 1"},
    "change of sex, with movement": mixed(MOVEMENT, PLATOONS, hermaphrodite("1 -1 0.3")),
    "change of sex, with morphs": mixed(MORPHS, hermaphrodite("1 -1 0")) | {"share of females": fixed(0.9, 0.8)},
    "change of sex in blocks": hermaphrodite("1 -1 0")
    | BENCHMARK_YEARS
    | {"males of a second morph": f"{free(4, 1.5)}\n0 1 0.3 0 0 0 3 0 0 0 0 0 1 2", "biology in time": short(0.15)},
    "seasonal weight": seasonal(1, 2, 7, values=(0.1, -0.1, 0.01, -0.02, 0.2, 0.05)),
    "seasonal weight of males, in blocks": mixed(
        seasonal(8, values=(0.01, -0.02)), {"male weight coefficient": in_blocks(2), "biology in time": short(1.5e-5)}
    ),
    "seasonal K": seasonal(10, values=(0.4, -0.6)) | {"growth ages": "0.6 7"},
    "seasonal K that varies": seasonal(10, values=(-0.5, 0.3))
    | {"female k": in_blocks(2), "biology in time": short(0.28)},
    "seasonal K in Richards growth, with Lorenzen M": seasonal(10, values=(0.4, -0.6))
    | {"growth model": "2", "*male growth shape": free(0.7), "mortality type": "2 4"},
    "seasonal effects that do nothing": seasonal(3, 5, 9, values=(0.1, 0.2, 0.3, 0.4, 0.5, 0.6)),
    "quarters": QUARTERS,
    "quarters, with initial F and a ballpark": mixed(QUARTERS, INITIAL_F, EARLY, {"F ballpark": "0.1 2018"}),
    "quarters, with F as parameters": QUARTERS | F_PARAMETERS | {"mortality type": "2 4", "growth ages": "1.2 999"},
    "quarters, with movement": QUARTERS | MOVEMENT | {"plus group": "0.3 0"},
    "quarters, with a survey where there are no fish": QUARTERS
    | {"areas": "2", "fleet Acoustic": {2: 2}, "movement": "1 1\n1 1 1 2 2 6", "more biology lines": free(-29, -29)},
    "half years, with harvest rates": QUARTERS | POPE | {"months in the season": "6", "log R0": free(9.4)},
    "quarters, with growth that varies": QUARTERS | {"female old length": in_blocks(2), "biology in time": short(44)},
    "predator": mixed(PREDATOR, consumption(1), INITIAL_F, {"F ballpark": "0.1 2018"}),
    "predator in one area, by season": mixed(SEASONS, MOVEMENT, PREDATOR)
    | {"share of females": f"{fixed(0.5)}\n{free(0.1, 0.5, 1.6)}"},
    "predator's consumption by season": mixed(SEASONS, PREDATOR, consumption(3))
    | {"share of females": f"{fixed(0.5)}\n{free(0.1, 0.5, 1.6)}"},
    "predator in blocks, with an index of its effort": PREDATOR
    | BENCHMARK_YEARS
    | {
        "share of females": f"{fixed(0.5)}\n0 1 0.05 0 0 0 3 0 0 0 0 0 1 2",
        "biology in time": short(0.15),
        "index units of Acoustic": "3 2 0 0",
        "log q": free(9),
    },
    "M by spawning biomass": following("female M", -101, 0.3) | INITIAL_F,
    "M by numbers": following("male M", -204, 0.1) | BENCHMARK_YEARS | {"summary age, *": "3 1 1 4"},
    "growth by biomass": following("female k", -103, -0.4) | {"summary age, *": "0 1 1 4"},
    "growth by the recruitment deviation": following("cohort growth", -102, -0.3),
    "maturity by biomass, in seasons": SEASONS | following("maturity inflection", -303, 0.8),
    "selectivity by numbers": following("Trawl inflection", -104, 0.2, "selectivity in time") | ONE_SEX,
    "catchability by biomass": following("log q", -203, -0.4, "more catchability lines"),
    "density in the latest release": {"female k": {LINK: -103}, "biology in time": "-1 1 -0.4 0 0.5 6 3"},
    "weight by biomass": following("female weight coefficient", -103, -0.2),
}
FORECASTS = ("males that spawn", "quarters", "predator")
FOUR_YEARS = {"forecast years and F multiplier": "4 0.25", "years with standard errors": "-1 -2 0"}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("ecology")[name])


@pytest.mark.parametrize("name", FORECASTS)
def test_forecast_agrees_with_ss3(name, tmp_path):
    ours, expected = forecast_of(tmp_path, VARIATIONS[name] | FOUR_YEARS), answers("ecology")[name]
    assert ours["ssb", 2026] == pytest.approx(expected["ssb 2026"], rel=1e-3)
    assert ours["catch", 2026] == pytest.approx(expected["catch 2026"], rel=1e-3)
