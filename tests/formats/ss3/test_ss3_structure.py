"""Seasons, settlement, areas, morphs and platoons give the answers of SS3."""

import pytest
from small_ss3 import (
    AREAS,
    EARLY,
    F_PARAMETERS,
    INITIAL_F,
    LATE,
    MORPHS,
    MOVEMENT,
    ONE_SEX,
    PLATOONS,
    POPE,
    RETENTION,
    SEASONS,
    UNEVEN_CV,
    VALUE,
    fixed,
    free,
    mixed,
    short,
    unsettled,
    write,
)
from ss3_answers import answers, assert_agrees

import simest
from simest.formats.loading import load_model

QUARTERS = SEASONS | {
    "seasons": "4",
    "months in the season": "3 3 2 4",
    "more catches": SEASONS["more catches"] + "\n2016 4 1 30 0.1\n2021 3 2 20 0.1",
}
NEXT_YEAR = {"spawning month": "7", "settlement": "1 1 1 1"}
TWO_SETTLEMENTS = {
    "recruitment distribution": "3 1 2 0",
    "settlement": "1 1 1 0\n1 8 1 0",
    "shares of recruits": free(0.2, -0.3),
}
SEASONAL_MOVEMENT = MOVEMENT | SEASONS | {"movement": "2 0.6\n1 1 1 2 2 6\n2 1 2 1 1 5"}
YOUNG_SEEN = {"age bins": "5 0 1 2 4 6", "Acoustic inflection": {VALUE: 9}, "Trawl inflection": {VALUE: 15}}
EVERYTHING = mixed(SEASONS, MORPHS, MOVEMENT, PLATOONS, INITIAL_F) | {
    "recruitment distribution": "3 1 3 0",
    "settlement": "1 1 1 0\n2 1 2 0\n1 7 2 0",
    "shares of recruits": free(0.3, -0.2, -0.5),
    "movement": "2 0\n1 1 1 2 2 6\n2 2 2 1 1 5",
}

VARIATIONS = {
    "two seasons": SEASONS,
    "four seasons": QUARTERS | UNEVEN_CV | {"subseasons": "4", "growth ages": "1.2 7"},
    "seasons with initial F": mixed(SEASONS, INITIAL_F, {"more catches": "-999 2 2 30 0.1", "initial F": short(0.1)}),
    "catch spread over the seasons": SEASONS | {"catch Trawl 201[256]": {1: 0}},
    "late spawning": YOUNG_SEEN | {"spawning month": "4.5", "settlement": "1 2 1 1"},
    "late spawning, with initial F": INITIAL_F | EARLY | {"spawning month": "3", "settlement": "1 1 1 1"},
    "spawning in the second season": SEASONS | YOUNG_SEEN | {"spawning month": "6", "settlement": "1 6 1 0"},
    "spawning within the second season": QUARTERS | YOUNG_SEEN | {"spawning month": "5", "settlement": "1 10 1 0"},
    "late settlement": YOUNG_SEEN | {"settlement": "1 7 1 0"},
    "settlement between subseasons": YOUNG_SEEN | UNEVEN_CV | {"settlement": "1 3 1 0", "growth ages": "1 7"},
    "settlement in the second season": SEASONS | YOUNG_SEEN | EARLY | {"settlement": "1 8 1 0"},
    "settlement in the next year": NEXT_YEAR | YOUNG_SEEN,
    "settlement in the next year, in seasons": mixed(SEASONS, INITIAL_F, EARLY, NEXT_YEAR, {"settlement": "1 3 1 1"}),
    "settlement before the spawning month": YOUNG_SEEN | EARLY | LATE | {"spawning month": "7"},
    "settlement before the spawning season": mixed(
        QUARTERS, YOUNG_SEEN, INITIAL_F, {"spawning month": "9", "settlement": "1 5 1 0"}
    ),
    "settlement before and after spawning": TWO_SETTLEMENTS
    | SEASONS
    | YOUNG_SEEN
    | {"spawning month": "6", "first mature age": "0", "maturity inflection": free(12)},
    "settlement before spawning, with movement": MOVEMENT | YOUNG_SEEN | {"spawning month": "11"},
    "two settlements": TWO_SETTLEMENTS | YOUNG_SEEN,
    "two settlements in seasons": TWO_SETTLEMENTS | SEASONS | YOUNG_SEEN | EARLY,
    "settlements at two ages": TWO_SETTLEMENTS | SEASONS | {"spawning month": "6", "settlement": "1 8 1 0\n1 2 1 1"},
    "method 2 with one settlement": {"recruitment distribution": "2 1 1 0", "shares of recruits": fixed(0, 0, 0)},
    "method 3 with one settlement": {"recruitment distribution": "3 1 1 0", "shares of recruits": fixed(0)},
    "two areas": AREAS,
    "two areas by method 2": AREAS
    | {"recruitment distribution": "2 1 2 0", "shares of recruits": fixed(0, 0.2, -0.5, 0)},
    "an area without recruits": MOVEMENT
    | {"recruitment distribution": "4 1 1 0", "settlement": "1 1 1 0", "shares of recruits": ""},
    "movement": MOVEMENT,
    "movement from age 0": MOVEMENT | EARLY | {"movement": "2 0\n1 1 1 2 0 6\n1 1 2 1 1 5"},
    "movement with initial F": mixed(MOVEMENT, INITIAL_F, {"movement": "2 2.5\n1 1 1 2 2 6\n1 1 2 1 1 5"})
    | {"movement": "2 2.5\n1 1 1 2 2 6\n1 1 2 1 1 5"},
    "movement in seasons": SEASONAL_MOVEMENT,
    "movement with late settlement": SEASONAL_MOVEMENT | {"settlement": "1 7 1 0\n1 7 2 0"},
    "movement to the same area": MOVEMENT | {"movement": "2 1\n1 1 1 2 2 6\n1 1 1 1 1 5"},
    "movement like another's": MOVEMENT
    | {"more biology lines": free(-2) + "\n" + fixed(-9998, -9999) + "\n" + free(-1)},
    "movement under Pope's method": MOVEMENT | POPE,
    "survey in the second area": MOVEMENT | F_PARAMETERS | {"fleet Acoustic": {2: 2}},
    "two morphs": MORPHS,
    "two morphs of one sex": MORPHS | ONE_SEX | {"males of a second morph": "", "share of females": fixed(0.5, 0.5)},
    "two morphs by method 2": MORPHS
    | {
        "recruitment distribution": "2 1 3 0",
        "settlement": "1 1 1 0\n2 1 1 0\n1 7 1 0",
        "shares of recruits": free(0.1, -0.3, 0.2, 0.4, -0.2),
    },
    "three platoons": PLATOONS | UNEVEN_CV,
    "five platoons": {"platoons": "5 0.4 -1 0 0 0 0", "added sd of length": "0.3"},
    "platoons with an estimated ratio": {"platoons": "3 -0.7 0.2 0.6 0.2", "more biology lines": free(0.9)},
    "platoons whose shares add up to 2": {"platoons": "3 1 0.5 1 0.5"},
    "platoons in seasons": PLATOONS | SEASONS | RETENTION | {"growth ages": "1.5 7", "*young length": {VALUE: 18}},
    "everything at once": EVERYTHING,
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("structure")[name])


def test_results_give_all_settlements_the_spread_of_the_last(tmp_path):
    """As in the report of SS3 3.30.25, whose objective does not."""
    model = unsettled(load_model(write(tmp_path, TWO_SETTLEMENTS | UNEVEN_CV)))
    fit = simest.fit(model, estimate=False, hessian=False, report=False)
    ssb = [*fit.timeseries.query("quantity == 'ssb'")["value"], *fit.forecast.query("quantity == 'ssb'")["value"]]
    assert fit.objective == pytest.approx(68.94982095, abs=1e-6)
    assert [ssb[0], ssb[1], ssb[11], ssb[12]] == pytest.approx([2228.69, 2189.8, 1399.19, 1414.79], rel=2e-5)
    assert fit.reference_points["msy"] == pytest.approx(442.237, rel=1e-3)
