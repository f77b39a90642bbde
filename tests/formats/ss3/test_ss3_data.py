"""Every kind of data, with its errors and weights, gives the answers of SS3."""

import pytest
from small_ss3 import (
    AGEING,
    AREAS,
    DISCARD_MORTALITY,
    FLEET,
    LATE,
    MONTH,
    MORPHS,
    MOVEMENT,
    PARTITION,
    PHASE,
    PLATOONS,
    POPE,
    RETENTION,
    RETENTION_BY_AGE,
    SEASONS,
    SEX,
    TRAWL_INDEX,
    VALUE,
    fixed,
    free,
    in_blocks,
    mixed,
    prior,
    rows,
    short,
)
from ss3_answers import answers, assert_agrees


def index(units, error=0, log_q=None, values=None):
    edits = {"index units of Acoustic": {1: units, 2: error}} | ({} if log_q is None else {"log q": free(log_q)})
    return edits | {f"index {2012 + 2 * i}": {3: value} for i, value in enumerate(values or ())}


def discards(units, error, *values, sd=0.2, months=(7, 7, 7), fleets=(1, 1, 1)):
    table = [" ".join(map(str, (*row, sd))) for row in zip((2014, 2015, 2016), months, fleets, values, strict=True)]
    return DISCARD_MORTALITY | {"discards": f"1\n1 {units} {error}\n{rows(5, *table)}"}


def body_sizes(*table):
    return {"mean body size": f"1 8\n{rows(7, *table)}"}


def at_length(*ranges, sex=3):
    counts = "0 2 5 3 1 1 3 4 1 0"
    return {"more ages": "\n".join(f"2016 4 3 {sex} 0 1 {low} {high} 20 {counts}" for low, high in ranges)}


def sizes(units, scale, bins, *starts, errors=""):
    table = [f"1 {start} 50 3 9 14 6 5 11 8 2" for start in starts or ("2015 7 1 3 0", "2019 4 3 3 0")]
    setup = f"{'-1 ' * bool(errors)}1 4 {units} {scale} 0.001 {len(table)} {errors}"
    return {"size composition methods": "\n".join([setup, bins, *table])}


def linked(link, *lines, other=0):
    return {"catchability of Acoustic": {1: link, 2: other}, "log q": free(*lines)}


RATIOS = 1.2, 0.8, 1.1, 0.7, 0.9, 1.3
FLOATS = {"catchability of Acoustic": {5: 1}, "log q": {PHASE: -1}}
MIRRORED_Q = TRAWL_INDEX | {
    "catchability of Acoustic": "1 1 0 0 0 0\n3 2 1 1 0 0",
    "log q": f"{free(-0.2)}\n{fixed(0)}",
}
SUPER_INDEX = {"index 2014": {MONTH: -4}, "index 2016": {FLEET: -3, 4: 0.5}, "index 2018": {MONTH: -4, FLEET: -3, 4: 2}}
LINEAR = {
    "* controls of Trawl": {4: 1, 5: 1},
    "* controls of Acoustic": {4: 1, 5: 2},
    "Dirichlet lines": free(0.5, -0.4),
}
SATURATING = {
    "* controls of Trawl": {4: 2, 5: 1},
    "* controls of Acoustic": {4: 2, 5: 2},
    "Dirichlet lines": free(4, 3),
}
AGEING_CURVE = {"second ageing sd": {0: -1}, "ages Line *": {AGEING: 2}, "sizes 2018": {AGEING: 2}}
PARTS = {"lengths Trawl 2012": {PARTITION: 1}, "lengths Trawl 2016": {PARTITION: 2}}
LENGTH_BINS, WEIGHT_BINS = "12 22 29 36", "0.05 0.2 0.45 0.8"

VARIATIONS = {
    "index with normal error": index(1, -1, 0.8) | {"index 20??": {4: 300}},
    "index with mean-unbiased error": index(1, 1),
    "index with t error": index(1, 5) | {"variance adjustments": "1 3 0.05"},
    "index of effort": TRAWL_INDEX
    | {"index units of Trawl": {1: 2}, "more indices": "2013 7 1 0.2 0.2\n2019 7 1 0.3 0.2"},
    "index of effort in seasons": mixed(SEASONS, TRAWL_INDEX, {"index units of Trawl": {1: 2, 2: -1}})
    | {"more indices": "2013 3 1 0.2 0.2\n2019 9 1 0.3 0.2"},
    "index of spawning": index(30),
    "index of spawning in an area": index(30) | MOVEMENT,
    "index of deviations": index(31, values=RATIOS) | LATE,
    "index of spawning times deviations": index(32) | MOVEMENT,
    "index of recruitment": index(33),
    "index of recruitment in areas": index(33) | AREAS | {"settlement": "1 3 1 0\n1 3 2 0"},
    "index of depletion": index(34, values=RATIOS),
    "index of depletion, phases kept": mixed(index(34, values=RATIOS), AREAS, {"catchability of Acoustic": {2: 2}}),
    "index of log deviations": index(36, -1, 0.8, (0.3, -0.2, 0.1, -0.4, 0.2, 0.1)),
    "index of log deviations, with an offset": index(36, -1, values=RATIOS) | linked(5, 0.8, 1.1),
    "index of a fishery under Pope's method": TRAWL_INDEX | POPE | SEASONS,
    "index with a super-period": SUPER_INDEX,
    "index with a super-period, normal": mixed(
        SUPER_INDEX, index(1, -1, 0.8), {"index 20[12][02]": {4: 300}, "index 2014": {4: 300}}
    ),
    "catchability with a power": linked(3, -2, 0.2),
    "catchability with an offset": linked(5, -0.5, 150),
    "catchability with an offset and a power": linked(6, -2, 150, 0.2),
    "mirrored catchability": MIRRORED_Q,
    "mirrored catchability with an offset": MIRRORED_Q
    | {"catchability of Acoustic": "1 1 0 0 0 0\n3 4 1 1 0 0", "log q": f"{free(-0.2)}\n{fixed(0)}\n{free(0.3)}"},
    "floating catchability": FLOATS,
    "floating catchability, in the median": mixed(
        FLOATS, {"catchability of Acoustic": {4: 0}, "extra sd": {PHASE: 2}, "index 2016": {FLEET: -3}}
    ),
    "floating catchability with a prior": mixed(FLOATS, {"log q": prior(6, 0.2, 0.3)}),
    "floating catchability with t error": mixed(FLOATS, index(30, 4)),
    "floating catchability with mean-unbiased error": mixed(FLOATS, index(1, 1)),
    "floating catchability with a super-period": FLOATS | SUPER_INDEX,
    "discards with a CV": discards(1, 0, 50, 70, 90),
    "discards with an sd": discards(1, -1, 50, 70, 90, sd=12) | {"variance adjustments": "2 1 3"},
    "discards with t error": discards(3, 6, 150, 270, 290) | {"variance adjustments": "2 1 0.1"},
    "discards with lognormal error": discards(1, -2, 50, 70, 90) | {"fleet Trawl": {3: 2}, "lambdas": "2 1 1 0.5 1"},
    "discards as a fraction": discards(2, -1, 0.2, 0.25, 0.15, sd=0.05) | {"sd offset": "0"},
    "discards as a fraction, in seasons": discards(2, 0, 0.2, 0.25, 0.15, months=(3, 7, 9)) | SEASONS | POPE,
    "discards with a truncated normal error": discards(2, -3, 0.2, 0.25, 0.15, sd=0.8),
    "discards with a super-period": discards(1, -2, 50, 70, 90, months=(-7, 7, -7), fleets=(1, -1, -1)),
    "discards with a catch multiplier": discards(1, 0, 50, 70, 90)
    | {"fleet Trawl": {4: 1}, "more biology lines": free(0.8)},
    "mean body weight": RETENTION
    | body_sizes("2014 7 1 0 2 0.5 0.1", "2015 7 1 1 2 0.2 0.1", "2016 7 1 2 2 0.6 0.1", "2017 4 3 0 2 0.3 0.2"),
    "mean body length": body_sizes("2014 7 2 0 1 33 0.1", "2017 4 3 0 1 25 0.05", "2018 4 -3 0 1 25 0.05")
    | {"variance adjustments": "3 3 0.05", "lambdas": "3 2 1 2 1"},
    "lengths by partition": DISCARD_MORTALITY | PARTS,
    "lengths with controls by partition": RETENTION
    | PARTS
    | {
        "length switch": "2",
        "length controls of [LA]*": "",
        "length controls of Trawl": rows(9, "-1 0 -1 0.0001 0 0 0 0 1", "1 1 0.05 0.01 2 0 0 0 1"),
    },
    "ages and sizes by partition": RETENTION
    | {
        "ages Line 2015": {FLEET: 1, PARTITION: 1},
        "ages Line 2018": {FLEET: 1, PARTITION: 2},
        "sizes 2018": {FLEET: 1, PARTITION: 2},
    },
    "ages retained by age": RETENTION_BY_AGE
    | {
        "ages Line 2015": {PARTITION: 1},
        "ages Line 2018": {PARTITION: 2},
        "lengths Trawl 2016": {FLEET: 2, PARTITION: 2},
    },
    "length bins that split the population's": {"length bins": "7 11 16 21 25.5 30 34 41"},
    "length bins from below the population's": {"population bins": "2 2 14 56", "*young length": {VALUE: 15}},
    "compressed bins": {"* controls of *": {3: 2}},
    "compressed bins and tails": {
        "* controls of *": {0: 0.03, 2: 1, 3: 1},
        "lengths Trawl 2012": {SEX: 0},
        "lengths Trawl 2016": {SEX: 2},
    },
    "lengths with a super-period": {
        "lengths Trawl 2012": {MONTH: -7},
        "lengths Trawl 2016": {FLEET: -1, 5: 2},
        "lengths Trawl 2020": {MONTH: -7, FLEET: -1, 5: 0.5},
    },
    "ages with a super-period": {
        "ages Line 2015": {MONTH: -7, FLEET: -2, 8: 3},
        "ages Line 2018": {MONTH: -7},
        "variance adjustments": "5 2 0.5",
    },
    "sizes at age with a super-period": {
        "sizes 2018": {MONTH: -4},
        "more sizes": "2019 -4 -3 3 0 1 2" + " 20" * 10 + " 1" * 10,
    },
    "samples with one empty sex": {
        "* controls of *": {0: 0.001},
        "lengths Trawl 2012": dict.fromkeys(range(13, 20), 0),
        "ages Line 2015": dict.fromkeys(range(9, 14), 0),
    },
    "linear Dirichlet": LINEAR,
    "linear Dirichlet, compressed": mixed(
        LINEAR,
        {
            "* controls of *": {0: 0.05, 2: 1},
            "variance adjustments": "4 1 0.5\n5 3 0.4",
            "ages Acoustic 2014": {SEX: 1},
        },
    ),
    "saturating Dirichlet": SATURATING | {"lambdas": "4 1 1 0.5 1"},
    "Dirichlet at length": LINEAR | at_length((5, 5), (7, 8), sex=1),
    "age at length": at_length((5, 5), (6, 6), (7, 9), (10, 14)),
    "age at length of one sex": mixed(
        at_length((5, 5), sex=1), at_length((6, 7), sex=2), at_length((8, 8), sex=0), {"age controls of *": {0: 0.01}}
    ),
    "age at length in data bins": at_length((2, 2), (4, 5), (6, 7)) | {"length range method": "2"},
    "age at length in lengths": at_length((20, 20), (24, 32), (36, -1)) | {"length range method": "3"},
    "age at length with platoons": at_length((5, 5), (7, 9)) | PLATOONS | MORPHS | SEASONS,
    "age at a length that few reach": at_length((14, 14), (1, 1)),
    "ageing error from parameters": AGEING_CURVE
    | {"more biology lines": f"{fixed(1)}\n{free(0.1, -0.6, 0.2, 0.3, 0.9, -0.1)}"},
    "ageing error from parameters, in lines": AGEING_CURVE
    | {"more biology lines": fixed(2.5, 0.1, -0.6, 0, 0.3, 0.9, 0)},
    "ageing error in a block": AGEING_CURVE
    | {
        "more biology lines": f"{fixed(1, 0.1, -0.6, 0, 0.3)}\n0.1 2 0.9 0 0 0 3 0 0 0 0 0 1 2\n{fixed(0)}",
        "biology in time": short(0.5),
    },
    "numbers by length": sizes(2, 3, LENGTH_BINS),
    "numbers by length, with the small": sizes(2, 3, "-20 24 29 36")
    | {"variance adjustments": "7 1 0.5", "lambdas": "6 3 1 2 1"},
    "numbers by inches": sizes(2, 4, "6 9 12 15", "2015 7 1 0 0", "2017 7 1 1 0", "2019 4 3 2 0"),
    "numbers by weight": sizes(2, 1, WEIGHT_BINS),
    "weight by pounds": sizes(1, 2, "-0.1 0.4 1 1.8"),
    "weight by weight, by partition": RETENTION | sizes(1, 1, WEIGHT_BINS, "2015 7 1 3 1", "2016 7 1 3 2"),
    "sizes with a super-period": sizes(2, 3, LENGTH_BINS, "2015 -7 1 3 0", "2016 -7 -1 3 0"),
    "sizes with linear Dirichlet": sizes(2, 3, LENGTH_BINS, errors="1 1") | {"Dirichlet lines": free(0.5)},
    "sizes with saturating Dirichlet": sizes(2, 3, LENGTH_BINS, "2015 7 1 1 0", errors="2 1")
    | {"Dirichlet lines": free(3)},
    "lambda on priors": {"lambdas": "11 1 1 0.3 1"},
    "sample sizes times 0": {"variance adjustments": "4 1 0\n5 2 0\n6 3 0"},
    "floating catchability with a power": mixed(
        FLOATS, {"catchability of Acoustic": {1: 3}, "log q": f"{fixed(0)}\n{free(0.2)}"}
    ),
    "floating catchability in a block": mixed(
        FLOATS, {"log q": in_blocks(2) | prior(6, 0.2, 0.3), "more catchability lines": "-2 2 0.5 0 0.4 6 3"}
    ),
    "exact ageing": {"first ageing sd": {0: 0, 1: 0, 2: 0}},
    "prior type with a fraction": {"Trawl width": prior(0.01, 5, 1), "female k": prior(6.5, 0.3, 0.1)},
    "retrospective year with every kind of data": mixed(
        discards(1, 0, 50, 70, 90),
        sizes(2, 3, LENGTH_BINS),
        body_sizes("2017 4 3 0 2 0.3 0.2"),
        FLOATS,
        {"retrospective year": "-7", "F ballpark": "0.1 2017"},
    ),
    "unfitted discards of a survey": {
        "length pattern of Acoustic": {1: 3},
        "index 20??": {FLEET: -3},
        "discards": "1\n3 2 -1\n" + rows(5, "2015 7 -3 0.2 0.1"),
    },
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("data")[name])
