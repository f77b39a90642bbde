"""Blocks, trends, environmental links and yearly deviations give the answers of SS3."""

import pytest
from small_ss3 import (
    AREAS,
    BENCHMARK_YEARS,
    BLOCKS,
    ENVIRONMENT,
    INITIAL_F,
    LINK,
    MORPHS,
    MOVEMENT,
    PLATOONS,
    SEASONS,
    TWO_BLOCKS,
    UNEVEN_CV,
    VALUE,
    deviating,
    fixed,
    free,
    in_blocks,
    mixed,
    rows,
    short,
    spread,
)
from ss3_answers import answers, assert_agrees


def of_selectivity(change, lines=""):
    return TWO_BLOCKS | ENVIRONMENT | BENCHMARK_YEARS | {"Trawl inflection": change, "selectivity in time": lines}


def of_biology(label, change, lines):
    return TWO_BLOCKS | ENVIRONMENT | UNEVEN_CV | {label: change, "biology in time": lines}


LONGER = of_biology("female old length", in_blocks(2, 2), short(44, 38))
FASTER = of_biology("female k", deviating(1), spread(0.3))
COHORTS = of_biology("cohort growth", deviating(1, 2012, 2020), spread(0.3))
M_BLOCKS = of_biology("female M", in_blocks(0, 2), short(0.2, -0.3))
AT_AGE_1 = {"growth ages": "1.5 7", "*young length": {VALUE: 18}}
BY_LENGTH = {"length pattern of Line": "15 0 0 1"}
MADE_UP = {"autogen": "0 0 0 0 0"}

VARIATIONS = {
    "blocks that overlap": {
        "block counts": "1 3",
        "block years": "2016 2019 2013 2016 2019 2022",
        "Trawl inflection": in_blocks(3),
        "selectivity in time": short(2, -3, 1.5),
    },
    "blocks that multiply": of_selectivity(in_blocks(0, 2), short(0.1, -0.15)),
    "blocks that add": of_selectivity(in_blocks(1, 2), short(2, -3)),
    "blocks that replace": of_selectivity(in_blocks(2, 2), short(22, 30)),
    "blocks that accumulate": of_selectivity(in_blocks(3, 2), short(2, 3)),
    "blocks with a gap": of_selectivity(in_blocks(3, 2), short(2, 3))
    | {"block years": "2018 2022\n2012 2013 2017 2019"},
    "block from before the start": INITIAL_F
    | of_selectivity(in_blocks(2), short(22))
    | {"block years": "2010 2014\n2013 2015 2016 2020"},
    "block in the year before the start": INITIAL_F
    | of_selectivity(in_blocks(2), short(22))
    | {"block years": "2010 2010\n2013 2015 2016 2020"},
    "trend by offsets": of_selectivity({BLOCKS: -1}, short(0.3, -0.2, 2.5)),
    "trend": of_selectivity({BLOCKS: -2}, f"{short(31)}\n2011 2022 2016.5 0 0 0 3\n{short(2)}"),
    "trend by shares": of_selectivity({BLOCKS: -3}, short(0.3, 0.3, 3)),
    "environment that multiplies": of_selectivity({LINK: 101}, short(0.3)),
    "environment that adds": of_selectivity({LINK: 202}, short(4)),
    "environment within bounds": of_selectivity({LINK: 301}, short(0.8)),
    "logistic environment": of_selectivity({LINK: 401}, short(0.1, 0.7)),
    "centred environment": of_selectivity({LINK: 201}, short(4))
    | {"environmental variables": "1\n" + rows(3, "-2 1 0", "2012 1 3", "2015 1 4", "2016 1 2.5")},
    "standardised environment": of_selectivity({LINK: 201}, short(2))
    | {"environmental variables": "1\n" + rows(3, "-1 1 9", "2012 1 1", "2015 1 -1", "2016 1 0.5")},
    **{
        f"deviations of type {kind}": of_selectivity(deviating(kind), spread(0.3 if kind % 10 in (1, 5) else 1.8, 0.4))
        for kind in (1, 2, 3, 4, 5, 6, 11, 13, 14, 21, 22, 23, 24, 25)
    },
    "deviations into the forecast": of_selectivity(deviating(3, 2005, 2024), spread(1.5)) | {"lambdas": "12 1 1 0.3 1"},
    "deviations with an estimated sd": of_selectivity(deviating(4), "0.01 3 1.2 1 0.5 6 4\n-0.9 0.9 0.3 0 0.5 6 5"),
    "blocks, environment and deviations": of_selectivity(
        in_blocks(1, 2) | {LINK: 101} | deviating(2), f"{short(2, -3, 0.2)}\n{spread(1.5)}"
    ),
    "block beyond the bounds": of_selectivity(in_blocks(1), short(22)),
    "block within logistic bounds": of_selectivity(in_blocks(1), short(0.4)) | {"bound check": "2"},
    "deviations within logistic bounds": of_selectivity(deviating(2), spread(0.4)) | {"bound check": "2"},
    "no bound check": of_selectivity(in_blocks(1), short(22)) | {"bound check": "3"},
    **{f"made-up blocks of function {each}": of_selectivity(in_blocks(each, 2)) | MADE_UP for each in range(4)},
    **{f"made-up trend {each}": of_selectivity({BLOCKS: -each}) | MADE_UP for each in (1, 2, 3)},
    **{f"made-up link {each}": of_selectivity({LINK: 100 * each + 1}) | MADE_UP for each in (1, 2, 3, 4)},
    "made-up deviations": of_selectivity(deviating(2)) | MADE_UP,
    "some lines made up": of_selectivity(in_blocks(1, 2), f"{short(2)}\n-12345 0 0 0 0 0 0") | {"autogen": "2 2 2 2 2"},
    "catchability in a block": {"log q": in_blocks(1), "more catchability lines": short(0.3)},
    "catchability that walks": {"log q": deviating(23), "more catchability lines": spread(0.2)},
    "catchability from the environment": ENVIRONMENT | {"log q": {LINK: 201}, "more catchability lines": short(0.3)},
    "M in blocks": M_BLOCKS,
    "M in blocks, averaged": M_BLOCKS | BENCHMARK_YEARS,
    "M in blocks, with the first year's curve": M_BLOCKS | BENCHMARK_YEARS | {"MCMC detail*": {3: 1}},
    "M in blocks, with depletion of the first year": M_BLOCKS
    | BENCHMARK_YEARS
    | {"summary age*": {1: 2}, "MCMC detail*": {3: 1}},
    "M from the start": mixed(INITIAL_F, of_biology("female M", {LINK: 101}, short(0.5))),
    "M before the start": INITIAL_F | M_BLOCKS | {"block years": "2018 2022\n2010 2010 2016 2020"},
    "M that males share": M_BLOCKS | {"male M": {VALUE: 0}},
    "M with a male offset": M_BLOCKS | {"offset approach": "2", "male [Mkoy]*": free(0.05)},
    "weight in blocks": of_biology("female weight coefficient", in_blocks(0, 2), short(0.2, -0.1)) | BENCHMARK_YEARS,
    "maturity in blocks": of_biology("maturity inflection", in_blocks(1, 2), short(3, -2)) | BENCHMARK_YEARS,
    "maturity slope in blocks": of_biology("maturity slope", in_blocks(2, 2), short(-0.2, -0.6)),
    "fecundity with deviations": of_biology("fecundity a", deviating(1), spread(0.4)),
    "share of females in blocks": of_biology("share of females", in_blocks(1, 2), short(0.1, -0.1)),
    "old length in blocks": LONGER,
    "old length in blocks, averaged": LONGER | BY_LENGTH | BENCHMARK_YEARS | {"plus group": "0.25 0"},
    "old length in blocks, -998": LONGER | {"plus group": "-998 0"},
    "old length in blocks, in seasons": LONGER | BY_LENGTH | SEASONS | AT_AGE_1 | BENCHMARK_YEARS,
    "old length in blocks, with platoons": LONGER | PLATOONS,
    "old length in blocks, in areas": LONGER | MOVEMENT,
    "old length in blocks, with morphs": LONGER | MORPHS,
    "old length from the first year": INITIAL_F | LONGER | {"block years": "2018 2022\n2011 2015 2016 2020"},
    "old length with Lorenzen M": LONGER | {"mortality type": "2 4", "log R0": {VALUE: 9.5}},
    "young length with deviations": AT_AGE_1 | of_biology("female young length", {VALUE: 18} | deviating(2), spread(3)),
    "k with deviations": FASTER,
    "k with deviations, late settlement": FASTER | SEASONS | {"settlement": "1 7 1 0", "growth ages": "0.75 999"},
    "k with a trend": of_biology("male k", {BLOCKS: -3}, short(0.3, 0.3, 3)),
    "k from the environment": of_biology("female k", {LINK: 102}, short(0.5))
    | {"spawning month": "7", "settlement": "1 1 1 1"},
    "k in Richards growth": FASTER | {"growth model": "2", "*growth shape": free(0.7)},
    "k by age with deviations": FASTER | {"growth model": "3", "plus group": "-999 0 1 3", "*growth shape": free(0.7)},
    "cohort growth": COHORTS,
    "cohort growth in seasons": COHORTS | SEASONS | AT_AGE_1,
    "shares of recruits with deviations": AREAS
    | BENCHMARK_YEARS
    | {"shares of recruits": f"{fixed(0)}\n-3 3 -0.7 0 0 0 3 0 2 2011 2019 3 0 0", "biology in time": spread(0.8)},
    "movement in a block": MOVEMENT
    | BENCHMARK_YEARS
    | {"more biology lines": f"-5 5 -2 0 0 0 3 0 0 0 0 0 1 1\n{free(-1, -1.5, -2.5)}", "biology in time": short(0.8)},
    "young length in Richards growth": AT_AGE_1
    | of_biology("female young length", {VALUE: 18} | deviating(2, 2011), spread(3))
    | {"growth model": "2", "*growth shape": free(0.7)},
    "old length in Richards growth, in seasons": LONGER
    | SEASONS
    | AT_AGE_1
    | {"growth model": "2", "*growth shape": free(1.4)},
    "k with deviations, two settlements": {"female k": deviating(1), "biology in time": spread(0.3)}
    | SEASONS
    | {"recruitment distribution": "3 1 2 0", "settlement": "1 1 1 0\n1 8 1 0", "shares of recruits": free(0.2, -0.3)},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("time")[name])
