"""Every selectivity pattern, mirror and offset gives the answers of SS3."""

import pytest
from small_ss3 import BLOCK, DISCARD_MORTALITY, ONE_SEX, deviating, fixed, free, mixed, short, spread
from ss3_answers import answers, assert_agrees


def by_length(pattern, *lines, male=0, special=0):
    """For the trawl."""
    return {
        "length pattern of Trawl": f"{pattern} 0 {male} {special}",
        "Trawl inflection": "\n".join(lines),
        "Trawl width": "",
    }


def by_age(pattern, *lines, male=0, special=0):
    """For the line fishery."""
    return {
        "age pattern of Line": f"{pattern} 0 {male} {special}",
        "Line inflection": "\n".join(lines),
        "Line width": "",
    }


def two_dimensional(setup, *lines):
    return {"2D_AR1": "\n".join(["1", setup, *lines, "-9999" + " 0" * 10])}


# Without an index of each fishery, F would make up for any error in the height of its curve.
INDICES = {
    "more indices": "2013 7 1 1500 0.5\n2019 7 1 900 0.5\n2015 7 2 700 0.5\n2019 7 2 500 0.5",
    "catchability of Acoustic": "1 1 0 0 0 0\n2 1 0 0 0 0\n3 1 0 1 0 0",
    "log q": free(-0.2, -0.3, -0.4),
}
BELL, AGE_BELL = free(30, -1.5, 4, 4.5), free(3.5, -1, 0.8, 1.5)
ENDS = free(-3, -0.5)
OFFSETS, AGE_OFFSETS = free(-2, 0.3, -0.4, 0.5, 0.8), free(0.5, 0.3, -0.4, 0.5, 0.8)
DOGLEG, AGE_DOGLEG = f"{fixed(27)}\n{free(0.2, -0.3, -0.8)}", f"{fixed(4)}\n{free(0.2, 0.3, -0.8)}"
SPLINE = fixed(0), free(0.2, -0.05), fixed(14, 24, 33, 45), free(-3, -1), fixed(0), free(-0.4)
AGE_SPLINE = fixed(0), free(1, -0.1), fixed(1, 3, 6), free(-3), fixed(0), free(-0.4)
WALK = fixed(-1000, 0), free(1.5, 0.8, 0.3), fixed(-999), free(-0.2, -0.1), fixed(0)
SD = "0.01 2 0.6 0 0 0 -3"

VARIATIONS = {
    "length 2": by_length(2, BELL, ENDS),
    "length 2, male offsets": by_length(2, BELL, ENDS, OFFSETS, male=3),
    "length 5": {"length pattern of Line": "5 0 0 1", "Line length lines": fixed(5, 10)},
    "length 5, all bins": {"length pattern of Line": "5 0 0 1", "Line length lines": fixed(-1, -1)},
    "length 6": by_length(6, fixed(14, 42), free(-4, -1, -0.2, -0.6, -1), special=5),
    "length 6, uneven knots": by_length(6, fixed(13.3, 41), free(-4, -1, -0.2, -0.6), special=4),
    "length 8": by_length(8, free(30, 0.02, 0.3, -1, -0.5, 0.2, -1.5, 5)),
    "length 9": by_length(9, free(24, 0.4, 40, 0.2), fixed(3, 0)),
    "length 9, as an offset": by_length(9, free(24, 0.4, 14, 0.2), fixed(1, 1)),
    "length 11": by_length(11, fixed(5, 11)),
    "length 15": {"length pattern of Line": "15 0 0 1"},
    "length 15 of a varying curve": BLOCK | {"length pattern of Line": "15 0 0 1"},
    "length 22": by_length(22, BELL),
    "length 23": by_length(23, BELL, free(-3, 0.6)),
    "length 23, free ends": by_length(23, BELL, fixed(-999, -999)),
    "length 24": by_length(24, BELL, ENDS),
    "length 24, free ends": by_length(24, BELL, fixed(-999, -999)),
    "length 24, ends at bins": by_length(24, BELL, fixed(-1004, -1011)),
    "length 24, uneven bins": by_length(24, BELL, ENDS) | {"population bins": "3 12 5 9 12 16 20 22 24 28 32 40 45 55"},
    "length 24, male offsets": by_length(24, BELL, ENDS, OFFSETS, male=3),
    "length 24, female offsets": by_length(24, BELL, ENDS, OFFSETS, male=4),
    "length 24, offsets with free ends": by_length(24, BELL, fixed(-999, -999), OFFSETS, male=3),
    "length 24, offsets with ends at bins": by_length(24, BELL, fixed(-1004, -1011), OFFSETS, male=4),
    "length 24, offsets with a high apex": by_length(24, BELL, ENDS, free(-2, 0.3, -0.4, 0.5, 1.3), male=3),
    "length 25": by_length(25, free(0.3, 0.55, 0.15)),
    "length 27": by_length(27, *SPLINE, special=4),
    "length 27, natural ends": by_length(27, fixed(0, 1e30, 1e30), *SPLINE[2:], special=4),
    "length 27, none below": by_length(27, fixed(10), *SPLINE[1:], special=4),
    "length 42": by_length(42, fixed(6, 9), *SPLINE, special=4),
    "length 42, from bin 10": by_length(42, fixed(10, 12), *SPLINE, special=4),
    "length 42, none below": by_length(42, fixed(6, 9, 10), *SPLINE[1:], special=4),
    "length 43": by_length(43, fixed(6, 9, 14, 42), free(-4, -1, -0.2, -0.6, -1), special=5),
    "length 1, male dogleg": by_length(1, free(26, 7), DOGLEG, male=1),
    "length 24, female dogleg": by_length(24, BELL, ENDS, DOGLEG, male=2),
    "length 1, male offsets": by_length(1, free(26, 7, -2, 1.5, 0.8), male=3),
    "length 1, female offsets": by_length(1, free(26, 7, -2, 1.5, 0.8), male=4),
    "length 1, offsets with retention": mixed(
        DISCARD_MORTALITY, {"length pattern of Trawl": {2: 3}, "Trawl sex offsets": free(-2, 1.5, 0.8)}
    ),
    "mirror of offsets": by_length(24, BELL, ENDS, OFFSETS, male=3) | {"length pattern of Line": "15 0 0 1"},
    "age 12, male dogleg": by_age(12, free(3.2, 1.6), AGE_DOGLEG, male=1),
    "age 12, female dogleg": by_age(12, free(3.2, 1.6), fixed(3.5), free(0.2, 0.3, -0.8), male=2),
    "age 12 from age 2": by_age(212, free(3.2, 1.6)),
    "age 13": by_age(13, free(4.3, 0.02, 0.3, 1.5, -0.5, 0.2, 1.2, 1.4)),
    "age 14": by_age(14, free(-8, -5, -2, 1, 3, 2, -6), fixed(-999, -999)),
    "age 14 from age 2": by_age(214, free(-8, -5, -2, 1, 3, 2, -6, -4, -5)),
    "age 15": {"age pattern of Acoustic": "15 0 0 2"},
    "age 15 of offsets": by_age(20, AGE_BELL, ENDS, AGE_OFFSETS, male=3) | {"age pattern of Acoustic": "15 0 0 2"},
    "age 16": by_age(16, free(0.2, 1.1)),
    "age 16 from age 1": by_age(116, free(0.2, 1.1)),
    "age 17": by_age(17, *WALK),
    "age 17, to age 5": by_age(17, fixed(0), free(2, 1.5, 0.8, 0.3, -0.2), special=5),
    "age 17, none past age 6": by_age(17, fixed(-1000, -1000), free(1.5, 0.8, 0.3, -0.2, 0.1), special=-6),
    "age 17, with a dogleg": by_age(17, *WALK, AGE_DOGLEG, male=1),
    "age 17, with deviations": by_age(17, fixed(-1000, 0), "-5 5 1.5 0 0 0 3 0 2 2014 2019 3 0 0", free(0.8), special=3)
    | {"selectivity in time": spread(0.9)},
    "age 18": by_age(18, free(4.3, 0.02, 0.3, 1.5, -0.5, 0.2, 1.2, 1.4)),
    "age 18 from age 2": by_age(218, free(4.3, 0.02, 0.3, 1.5, -0.5, 0.2, 1.2, 1.4)),
    "age 19": by_age(19, free(3, 1.5, 6, 0.8), fixed(1, 0)),
    "age 19, as an offset": by_age(19, free(3, 1.5, 3, 0.8), fixed(0, 1)),
    "age 20": by_age(20, AGE_BELL, ENDS),
    "age 20, free ends": by_age(20, AGE_BELL, fixed(-999, -999)),
    "age 20, ends at ages": by_age(20, AGE_BELL, fixed(-1001, -1007)),
    "age 20 from age 2": by_age(220, AGE_BELL, ENDS),
    "age 20, male offsets": by_age(20, AGE_BELL, ENDS, AGE_OFFSETS, male=3),
    "age 20, female offsets": by_age(20, AGE_BELL, fixed(-999, -999), AGE_OFFSETS, male=4),
    "age 20 from age 2, offsets": by_age(220, AGE_BELL, fixed(-999, -1007), AGE_OFFSETS, male=3),
    "age 26": by_age(26, free(1.2, 0.55, 0.15)),
    "age 26 from age 2": by_age(226, free(1.2, 0.55, 0.15)),
    "age 27": by_age(27, *AGE_SPLINE, special=3),
    "age 27 from age 2": by_age(227, *AGE_SPLINE, special=3),
    "age 27, none below": by_age(27, fixed(10), AGE_SPLINE[1], fixed(2, 4, 6), *AGE_SPLINE[3:], special=3),
    "age 41": by_age(41, fixed(3, 6), *WALK),
    "age 41, to age 5": by_age(41, fixed(2, 5, 0), free(2, 1.5, 0.8, 0.3, -0.2), special=5),
    "age 42": by_age(42, fixed(3, 6), *AGE_SPLINE, special=3),
    "age 42 from age 0": by_age(42, fixed(0, 6), *AGE_SPLINE, special=3),
    "length 21": by_length(21, fixed(12, 25, 37.5), free(0.1, 0.9, 0.6), special=3),
    "age 44": by_age(44, fixed(1, 3, 5), free(-0.3, 1.5, 0.8), fixed(-999), free(-0.2, 1.1), fixed(-1000, -999, -999))
    | {"age pattern of Line": "44 0 0 4"},
    "age 45": by_age(45, fixed(2, 3, 4), free(0.2, -8, -1), fixed(-999, -999, -1000), free(2), special=3),
    "age 45, one sex": by_age(45, fixed(1, 3, 3), free(-9, -6, 1), special=3) | ONE_SEX,
    "2D by age": two_dimensional("2 2014 2019 2 5 2 0 2 3 0 0", SD),
    "2D by age, correlated": two_dimensional("2 2014 2019 2 5 2 1 2 3 1 1", SD, short(0.3, 0.2, phase=-3)),
    "2D by age, several sds": two_dimensional("2 2016 2020 2 5 4 0 2 3 3 3", short(0.5, 0.7, 0.9)),
    "2D by length": two_dimensional("1 2012 2017 5 8 5 0 1 3 0 1", SD) | {"lambdas": "12 1 1 0.5 1"},
    "2D with a mirror": two_dimensional("2 2014 2019 2 5 2 0 2 3 0 0", SD) | {"age pattern of Acoustic": "15 0 0 2"},
    "2D with other deviations": two_dimensional("2 2014 2019 2 5 2 0 2 3 0 0", SD)
    | {"female M": deviating(1), "biology in time": spread(0.2)},
    "2D with a block": two_dimensional("2 2014 2019 2 5 2 0 2 3 0 0", SD) | BLOCK,
}
VARIATIONS = {name: INDICES | edits for name, edits in VARIATIONS.items()}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("selectivity")[name])
