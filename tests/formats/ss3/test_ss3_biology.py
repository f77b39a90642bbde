"""Growth, natural mortality, spawning and empirical weights give the answers of SS3."""

import math

import pytest
from small_ss3 import (
    BENCHMARK_YEARS,
    INITIAL_F,
    M_AT_AGE,
    MORPHS,
    MOVEMENT,
    ONE_SEX,
    PLATOONS,
    SEASONS,
    UNEVEN_CV,
    VALUE,
    fixed,
    free,
    mixed,
    rows,
    written_by,
)
from ss3_answers import answers, assert_agrees


def empirical(*years, seasons=1, males=(2, 1), last_age=8):
    """Weights that differ by year, season, sex and fleet. `males` are their sex and birth season."""
    table = [
        f"{year} {season} {sex} 1 {birth} {fleet} "
        + " ".join(
            f"{(1 + 0.1 * math.sin(abs(year) + season + sex + birth + fleet)) * age**1.3 / 15:.4f}"
            for age in range(last_age + 1)
        )
        for year in years
        for season in range(1, seasons + 1)
        for sex, birth in ((1, 1), males)
        for fleet in range(-2, 4)
    ]
    by_age = {
        "length pattern of [TA]*": "0 0 0 0",
        "age pattern of [TA]*": "12 0 0 0",
        "Trawl [iw]*": free(2),
        "Acoustic [iw]*": free(1.5),
    }
    return by_age | {"empirical weight at age": "1", "wtatage.ss": f"{last_age}\n{rows(7 + last_age, *table)}"}


NO_LENGTHS = {
    "length switch": "0",
    "length controls *": "",
    "length bins": "",
    "lengths *": "",
    "end of lengths": "",
    "size switch": "0",
    "sizes 2018": "",
    "end of sizes": "",
}
RICHARDS = UNEVEN_CV | {"growth model": "2", "female growth shape": free(0.6), "male growth shape": free(1.4)}
CESSATION = {"growth model": "8", "*male k": free(9), "female growth shape": free(1.2), "male growth shape": free(0.9)}
AT_AGE_1 = {"growth ages": "1.5 7", "*young length": {VALUE: 18}}
DECAY = {"plus group": "0.25 0"}
BREAKPOINTS = {"mortality type": "1 3 1 3.5 6", "female M": free(0.6, 0.35, 0.25), "male M": free(0.5, 0.4, 0.3)}
M_BY_AGE = {
    "mortality type": f"4{M_AT_AGE[1:]}\n0.8 0.6 0.5 0.4 0.4 0.3 0.3 0.3 0.5",
    "*male M": "",
    "log R0": {VALUE: 9},
}
LORENZEN = {"mortality type": "2 4", "log R0": {VALUE: 9.5}}
LORENZEN_RANGE = LORENZEN | {"mortality type": "6 3 6"} | written_by("3.30.25")
MALE_OFFSETS = {
    "male M": free(0.15),
    "male young length": free(0.05),
    "male old length": free(-0.1),
    "male k": free(0.2),
    "male young CV": free(0.1),
    "male old CV": free(-0.2),
}
SECOND_OFFSETS = {
    "females of a second morph": free(-0.1, 0.1, 0.06, -0.1, -0.2, 0.15) + "\n" + fixed(1.1e-5, 3.04, 29, -0.3, 1, 0),
    "males of a second morph": free(0.1, -0.1, -0.05, 0.25, 0.2, -0.1) + "\n" + fixed(1.3e-5, 2.98),
}
APPROACH_2 = MALE_OFFSETS | {"offset approach": "2"}
APPROACH_3 = MALE_OFFSETS | {"offset approach": "3", "female old CV": free(-0.3)}
SDS = {"*young CV": free(1.5), "female old CV": free(4), "male old CV": free(3)}
K_FACTORS = {"growth model": "3", "female growth shape": free(0.8, 1.3), "male growth shape": free(1.2, 0.7)}
OLDER_K = K_FACTORS | {"plus group": "-999 0 2 2 5"}
YOUNGER_K = K_FACTORS | {"growth model": "4", "plus group": "-999 0 2 5 2"}
OWN_K = YOUNGER_K | {"growth model": "5"}
AT_LENGTH = "0 0 0 0 0.1 0.3 0.5 0.7 0.9 1 1 1 1 1"
LINEAR_EGGS = {"fecundity a": free(-0.2), "fecundity b": free(0.03)}

BY_MATURITY = {"mortality type": "5 1", "female M": free(0.4, -1.5, 25, 0.25), "male M": free(0.5, -1.2, 24, 0.3)}
OWN_MATURITY = {
    "mortality type": "5 3",
    "female M": free(0.4, -1.5, 25, 0.25, 30, -0.3),
    "male M": free(0.1, -0.1, 0.05, 0.2, -0.1, 0.3),
}

VARIATIONS = {
    "M by maturity": BY_MATURITY | {"log R0": {VALUE: 10.5}},
    "M by its own maturity, in seasons": mixed(
        MALE_OFFSETS, OWN_MATURITY, SEASONS, {"offset approach": "2", "log R0": {VALUE: 10.5}, "first mature age": "3"}
    ),
    "Richards": RICHARDS,
    "Richards, negative shape": RICHARDS | AT_AGE_1 | DECAY | {"female growth shape": free(-0.5)},
    "Richards to the asymptote": RICHARDS | {"growth ages": "0.5 999", "plus group": "-998 0"},
    "Richards in seasons": RICHARDS | SEASONS | AT_AGE_1,
    "Richards with offsets": RICHARDS | APPROACH_2 | {"male growth shape": free(0.3)},
    "K from an age on": OLDER_K,
    "K from an age on, with decay": OLDER_K | AT_AGE_1 | {"plus group": "0.25 0 2 2 5"},
    "K up to an age": YOUNGER_K,
    "K up to an age, in seasons": YOUNGER_K | SEASONS | AT_AGE_1 | {"plus group": "0.25 0 2 5 2"},
    "K at an age": OWN_K,
    "K at the last age": OWN_K | {"plus group": "0.25 0 2 8 3", "growth ages": "0 999"},
    "K by age with offsets": OLDER_K | APPROACH_2,
    "growth cessation": CESSATION,
    "growth cessation, with decay": CESSATION | UNEVEN_CV | DECAY | {"subseasons": "4", "growth ages": "0 999"},
    "CV by age": UNEVEN_CV | AT_AGE_1 | {"CV pattern": "1"},
    "CV by age to the asymptote": UNEVEN_CV | SEASONS | {"CV pattern": "1", "growth ages": "0.5 999"},
    "sd by length": SDS | AT_AGE_1 | {"CV pattern": "2"},
    "sd by age": SDS | {"CV pattern": "3", "added sd of length": "0.4"},
    "lognormal lengths": UNEVEN_CV | AT_AGE_1 | {"CV pattern": "4"},
    "added sd": UNEVEN_CV | {"added sd of length": "0.7"},
    "breakpoints in M": BREAKPOINTS,
    "breakpoints in M, in seasons": BREAKPOINTS | SEASONS,
    "breakpoints in M, late settlement": BREAKPOINTS | SEASONS | {"settlement": "1 6 1 0"},
    "breakpoints in M, approach 2": BREAKPOINTS | APPROACH_2 | {"male M": free(0.1, 0.2, -0.1)},
    "breakpoints in M, approach 3": BREAKPOINTS
    | APPROACH_3
    | {"female M": free(0.5, -0.3, -0.2), "male M": free(0.1, -0.2, -0.1)},
    "male breakpoints of 0": BREAKPOINTS | {"male M": fixed(0, 0, 0)},
    "Lorenzen M": LORENZEN,
    "Lorenzen M in seasons": LORENZEN | SEASONS | AT_AGE_1,
    "Lorenzen M, late settlement": LORENZEN | SEASONS | {"settlement": "1 7 1 0"},
    "Lorenzen M with Richards growth": LORENZEN | RICHARDS,
    "Lorenzen M with K by age": LORENZEN | OLDER_K,
    "Lorenzen M with platoons and morphs": LORENZEN | PLATOONS | MORPHS,
    "Lorenzen M over ages": LORENZEN_RANGE,
    "Lorenzen M over ages, in seasons": LORENZEN_RANGE | SEASONS | {"*young length": {VALUE: 17}},
    "interpolated M": M_BY_AGE,
    "interpolated M in seasons": M_BY_AGE | SEASONS,
    "interpolated M, late settlement": M_BY_AGE | SEASONS | {"settlement": "1 6 1 0"},
    "offset approach 2": APPROACH_2,
    "offset approach 3": APPROACH_3,
    "offset approach 2 with morphs": MORPHS | APPROACH_2 | SECOND_OFFSETS,
    "offset approach 3 with morphs": MORPHS | APPROACH_3 | SECOND_OFFSETS,
    "lines of 0 with morphs": MORPHS | {"males of a second morph": fixed(0, 0, 0, 0, 0, 0, 1.3e-5, 2.98)},
    "fecundity at age": {"maturity option": "4\n0 0.02 0.1 0.3 0.5 0.7 0.8 0.9 1.1"},
    "maturity at length": {"maturity option": f"6\n{AT_LENGTH}", "first mature age": "2"},
    "maturity at age by morph": MORPHS | {"maturity option": "3\n0 0.1 0.4 0.7 0.9 1 1 1 1\n0 0 0.1 0.3 0.6 0.9 1 1 1"},
    "eggs linear in length": LINEAR_EGGS | {"fecundity option": "4"},
    "eggs linear in weight": LINEAR_EGGS | {"fecundity option": "5", "fecundity b": free(1.4)},
    "first mature age 0": {"first mature age": "0", "maturity option": "2", "maturity inflection": free(1.5)},
    "first mature age 0, late spawning": {
        "first mature age": "0",
        "spawning month": "4",
        "settlement": "1 1 1 1",
        "maturity inflection": free(15),
    },
    "breakpoints in M, settlement within the season": BREAKPOINTS
    | {"mortality type": "1 3 0 3.5 6", "settlement": "1 5 1 0"},
    "interpolated M, settlement within the season": M_BY_AGE | {"settlement": "1 5 1 0"},
    "empirical weights": empirical(*range(2011, 2025)) | BENCHMARK_YEARS,
    "empirical weights, filled in": empirical(-2005, -2016, 2018, last_age=6) | INITIAL_F | {"maturity option": "5"},
    "empirical weights without lengths": empirical(*range(2011, 2020), last_age=10) | NO_LENGTHS,
    "empirical weights with one sex, in seasons": empirical(-2011, -2017, seasons=2)
    | ONE_SEX
    | SEASONS
    | {"spawning month": "6", "settlement": "1 6 1 0"},
    "empirical weights with two sexes, in seasons": empirical(-2011, -2017, seasons=2, males=(1, 2)) | SEASONS,
    "empirical weights in areas": empirical(-2011, -2017) | MOVEMENT | {"MCMC detail*": {3: 1}},
    "K by age, late settlement": OLDER_K
    | SEASONS
    | {"settlement": "1 7 1 0", "growth ages": "0.75 7", "plus group": "-999 0 2 3 5"},
    "K from age 1": OLDER_K | {"growth ages": "0.25 7", "plus group": "-999 0 2 1 5"},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("biology")[name])
