"""What the SS3 reader refuses, and what it says of mistakes."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_ss3 import (
    AGEING,
    AREAS,
    BLOCK,
    BLOCKS,
    DISCARD_MORTALITY,
    EARLY,
    F_PARAMETERS,
    FLEET,
    INITIAL_F,
    LINK,
    LOGIT,
    MONTH,
    MORPHS,
    MOVEMENT,
    ONE_SEX,
    PHASE,
    PLATOONS,
    RETENTION,
    RETENTION_BY_AGE,
    SEASONS,
    SEX,
    TEXTS,
    UNEVEN_CV,
    VALUE,
    complaint,
    deviating,
    fixed,
    free,
    in_blocks,
    mixed,
    place_of,
    rows,
    short,
    spread,
    write,
)

from simest.errors import InputError
from simest.formats.loading import load_model

VARYING_K = {"female k": deviating(1), "biology in time": spread(0.2)}
VARYING_R0 = {"log R0": in_blocks(1), "recruitment in time": short(0.3)}
TWO_SETTLEMENTS = {
    "recruitment distribution": "3 1 2 0",
    "settlement": "1 1 1 0\n1 8 1 0",
    "shares of recruits": free(0, 0),
}
EMPIRICAL = {
    "empirical weight at age": "1",
    "wtatage.ss": "1\n" + rows(8, *(f"-2011 -1 {sex} 1 1 -2 0 1" for sex in (1, 2))),
}
SPLINE = {"length pattern of Trawl": "27 0 0 3", "Trawl width": fixed(0.2, -0.1, 14, 24, 40, -3, 0, -1)}
SCALED_SPLINE = {"length pattern of Trawl": "42 0 0 3", "Trawl width": f"{fixed(9, 0)}\n{SPLINE['Trawl width']}"}
DOUBLE_NORMAL = {"length pattern of Trawl": "24 0 0 0", "Trawl width": fixed(-1, 4, 4, -999)}
MIRROR = {"Line length lines": f"10 40 24 0 0 0 3 0 0 0 0 0 1 2\n{free(2.5)}\n{LOGIT}\n{fixed(0)}"}

# The comment of the line to change, its change, what the message says, and any other edits that are needed.
REFUSALS = [
    ("MSY basis", "4", "Do_MSY = 4 with several seasons", SEASONS),
    ("MSY basis", "5 2\n" + rows(4), "Do_MSY = 5"),
    ("months in the season", "5", "seasons that stand for years"),
    ("index units of Acoustic", {1: 35, 2: -1}, "index units 35"),
    ("index units of Acoustic", {2: -2}, "index units 1 with error type -2"),
    (
        "index units of Acoustic",
        {1: 30},
        "an index of spawning or recruitment that is dated before",
        SEASONS | {"spawning month": "6"},
    ),
    ("discards", "1 1 1 -3 2015 7 1 0.2 0.1\n" + rows(5), "discard units 1 with error type -3", RETENTION),
    ("length controls of Trawl", {4: 3}, "composition error type 3"),
    ("lengths Trawl 2016", {SEX: 0}, "a super-period whose rows differ", {"lengths Trawl 20[12][20]": {MONTH: -7}}),
    ("size composition methods", "1 2 2 3 0.001 1 20 99\n1 2015 7 1 3 0 50 1 2 3 4", "size bins that lie within"),
    (
        "female weight exponent",
        {PHASE: 2},
        "size compositions by weight",
        {"size composition methods": "1 2 2 1 0.001 1 0.1 0.5\n1 2015 7 1 3 0 50 1 2 3 4"},
    ),
    ("morph compositions", "1", "morph compositions"),
    (
        "empirical weight at age",
        "1",
        "empirical weights with growth patterns, platoons",
        EMPIRICAL | PLATOONS | {"length pattern of [TA]*": "0 0 0 0", "[TA]* [iw]*": ""},
    ),
    ("length pattern of Trawl", {}, "selectivity or retention by length together with empirical weights", EMPIRICAL),
    ("recruitment distribution", {0: 1}, "the recruitment distribution method = 1"),
    ("recruitment distribution", "2 1 1 1", "interactions in the distribution of recruits"),
    ("settlement", "1 1 1 2", "settlement after age 1"),
    ("settlement", "1 8 1 0", "M that changes with the seasons", SEASONS | {"mortality type": "1 1 2"}),
    ("movement", "1 0 1 1 1 2 2 6", "movement from age 0 with settlement at age 0", AREAS | {"spawning month": "7"}),
    ("movement", "1 1 1 1 1 2 2 6", "a first age of movement", AREAS | {"settlement": "1 1 1 0\n1 7 2 0"}),
    (
        "settlement",
        "1 3 1 0",
        "M that changes with the seasons, with",
        SEASONS | {"mortality type": "2 4", "spawning month": "6"},
    ),
    (
        "mortality type",
        "5 1",
        "M by the stock's maturity, unless",
        VARYING_K | {"*male M": fixed(0.4, -1.5, 25, 0.25)},
    ),
    (
        "Trawl inflection",
        in_blocks(1),
        "a block of length selectivity parameter 1 of Trawl that later ones cover or split",
        {"block counts": "1 2", "block years": "2013 2020 2015 2016", "selectivity in time": short(1, 2)},
    ),
    ("mortality type", "6 3 12", "reference ages of M beyond the last age"),
    (
        "female M",
        in_blocks(1),
        "M that follows length and varies in time",
        {"mortality type": "2 4", "biology in time": short(0.1)},
    ),
    ("female M", {LINK: -401}, "density dependence in NatM"),
    ("female k", {BLOCKS: -4}, "a cycle"),
    ("mortality type", "6 2.5 5", "reference ages of M that are not whole"),
    ("female k", {PHASE: -9999}, "profile values for VonBert_K"),
    ("female k", deviating(7), "deviations of type 7"),
    (
        "female k",
        {},
        "variation in time of VonBert_K of females, with several",
        TWO_SETTLEMENTS | VARYING_K | UNEVEN_CV,
    ),
    (
        "female k",
        {},
        "growth cessation that varies in time",
        VARYING_K | {"growth model": "8", "*growth shape": free(1)},
    ),
    (
        "female growth shape",
        free(0.8),
        "age-specific K where the young age",
        {"growth model": "3", "plus group": "-999 0 1 3", "male growth shape": free(1), "settlement": "1 3 1 0"},
    ),
    (
        "female growth shape",
        free(0.8),
        "a factor on K at age 0",
        {"growth model": "4", "plus group": "-999 0 1 3", "male growth shape": free(1), "offset approach": "2"},
    ),
    ("growth model", "6", "the growth model = 6"),
    ("growth ages", {}, "growth cessation in a model with seasons", SEASONS | {"growth model": "8"}),
    (
        "cohort growth",
        deviating(1),
        "cohort effects in Richards growth",
        {"growth model": "2", "*growth shape": free(1), "biology in time": spread(0.2)},
    ),
    ("hermaphroditism", "2", "hermaphroditism = 2"),
    ("maturity slope", deviating(2), "a trend, or variation that is not a factor", {"biology in time": spread(0.2)}),
    (
        "males of a second morph",
        fixed(0.3, 8, 39, 0.4, 0.1, 0.1, 2e-5).replace("\n", " ") + " " + fixed(3),
        "samples in weight where growth patterns differ",
        MORPHS,
    ),
    ("share of females", {PHASE: 2}, "a FracFemale that is estimated", ONE_SEX | {"sexes": "-1"}),
    ("stock-recruit curve", "10", "the spawner-recruitment option = 10"),
    ("log R0", {}, "a stock-recruit curve that varies in time along with biology", VARYING_R0 | VARYING_K),
    (
        "steepness",
        deviating(1),
        "variation in SR_steepness in other years",
        mixed(VARYING_R0, {"recruitment in time": spread(0.1)}),
    ),
    (
        "regime",
        {VALUE: 0.1},
        "a regime in survival-based recruitment",
        {"stock-recruit curve": "7", "steepness": free(0.6, 1)},
    ),
    ("deviation type", "4", "do_recdev = 4"),
    ("main deviations", {2: -2}, "do_recdev = 3 with fixed deviations", {"deviation type": "3"}),
    ("main deviations", {}, "do_recdev = 3 with a bias correction before", EARLY | {"deviation type": "3"}),
    (
        "main deviations",
        {},
        "early deviations other than 0 without main deviations",
        EARLY | {"deviation type": "0", "advanced: deviations to read": "1 2008 0.3"},
    ),
    ("main deviations", {2: -2}, "fixed deviations of which only some", {"advanced: deviations to read": "1 2013 0.3"}),
    ("advanced: cycles", "2", "cycles in recruitment"),
    ("F method", "2 3.5 0.1 1 1 1 2015 1 0.3 0.2 -1", "F that is found in different ways in different years"),
    (
        "catchability of Acoustic",
        {2: 1},
        "a depletion index that ends the search",
        {"index units of Acoustic": {1: 34}},
    ),
    ("length pattern of Trawl", "20 0 0 3", "the length selectivity pattern of Trawl = 20"),
    ("length pattern of Trawl", "25 0 3 0", "male selectivity option 3 with pattern 25"),
    ("length pattern of Trawl", "8 0 0 1", "a double logistic that ends", {"Trawl width": fixed(*[1] * 7)}),
    ("length pattern of Trawl", "6 0 0 3", "segments that are shorter", {"Trawl inflection": fixed(20, 22, 0, 0)}),
    (
        "length pattern of Line",
        "15 1 0 1",
        "retention that varies in other years",
        MIRROR | {"selectivity in time": short(28)},
    ),
    ("length pattern of Line", "15 0 0 1", "retention by age together with selectivity", RETENTION_BY_AGE),
    (
        "age pattern of Line",
        "44 0 0 1",
        "a scaling range beyond the last age with a parameter",
        {"Line inflection": fixed(1, 2, 6, 0, 1)},
    ),
    ("age pattern of Line", {1: 1}, "retention by age where weight at age varies", RETENTION_BY_AGE | VARYING_K),
    (
        "more selectivity lines",
        free(2.5, 0.6, 2, 0.4).replace("\n", " "),
        "retention by age for Line unless",
        {"age pattern of Line": {1: 1}},
    ),
    ("Trawl inflection", fixed(2), "knots that SS3 is to place itself", SPLINE),
    ("Trawl inflection", fixed(1), "a scaling range from bin 1, 2, 11 or 12", SCALED_SPLINE),
    (
        "Trawl retention",
        "-1000 9 -999 0 0 0 -3 0 0 0 0 0 1 2",
        "a value of -999 in only some blocks",
        DOUBLE_NORMAL | {"selectivity in time": short(1)},
    ),
    ("2D_AR1", "1 2 2014 2019 2 5 2 0 2 3 2 2", "2D_AR1 with these options"),
]

MISTAKES = [
    ("data file", "date.ss", "there is no file 'date.ss'"),
    ("last age", "eight", "expected a number for the last age, found 'eight'"),
    ("fleet Acoustic", {1: -1}, "a survey's sample timing must be 1"),
    ("catch Trawl 2015", {3: ",5"}, "expected a number for the catches, found ',5'"),
    ("catch Trawl 2015", {3: "1e200"}, "1e200 is too large"),
    ("more catches", "-999 1 1 -5 0.1", "an initial catch cannot be negative"),
    ("catch Trawl 2015", {FLEET: -1}, "there is no fleet -1"),
    ("catch Trawl 2015", {4: 0}, "the sd or CV must be above 0"),
    ("index 2016", {MONTH: 13}, "the month must be below 13"),
    ("index 2016", {FLEET: 4}, "there is no fleet 4"),
    ("index 2016", {4: "0.15 7"}, "expected 5 numbers in this row of the indices, and found more"),
    ("lengths Trawl 2016", {9: ""}, "expected 20 numbers in this row of the length compositions"),
    ("lengths Trawl 2016", {SEX: 2}, "the model has one sex", ONE_SEX),
    ("ages Line 2018", {AGEING: 3}, "there is no ageing error definition 3"),
    ("index 2016", {MONTH: -4}, "this super-period never ends"),
    ("female young CV", in_blocks(1), "the spread of length cannot vary in time"),
    ("female M", {LINK: 201}, "there are no data for environmental variable 1"),
    ("female M", in_blocks(1, 2), "there is no block pattern 2"),
    ("F method", {}, "Line is a bycatch fleet", {"fleet Line": {0: 2}, "bycatch": "2 1 1 0 0 0"}),
    (
        "discards",
        "1 1 1 -2\n2015 7 1 40 0.1\n" + rows(5),
        "there are discards without a catch",
        RETENTION | {"catch Trawl 2015": ""},
    ),
    ("end of data", "0", "expected the closing 999"),
    ("growth ages", "0 20", "the old age of growth must be 999 or at most the last age"),
    ("female k", {13: ""}, "expected 14 numbers in this row of the parameter VonBert_K"),
    ("steepness", {VALUE: 2}, "the value 2 is outside its bounds"),
    ("main deviations", {}, "the early deviations must start before", {"advanced: early deviations": "2015 3"}),
    ("lambdas", "4 1 0 0.5 1", "the phase of a lambda must be 1 or more"),
]


def complaint_about_line(folder, label, edit, others=None):
    """What follows the file and the line, which must be the edited one."""
    edits = mixed(others or {}, {label: edit}) if isinstance(edit, dict) else (others or {}) | {label: edit}
    message = complaint(write(folder, edits))
    path, last = place_of(folder, label)
    place = re.match(rf"{re.escape(str(path))}: line (\d+)", message)
    assert place
    assert last - str(edit).count("\n") <= int(place[1]) <= last
    return message.removeprefix(place[0])


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[2])
def test_refusal_names_file_line_and_setting(case, tmp_path):
    label, edit, setting, *others = case
    assert f"simest does not support {setting}" in complaint_about_line(tmp_path, label, edit, *others)


@pytest.mark.parametrize("case", MISTAKES, ids=lambda case: case[2])
def test_mistake_names_file_line_and_cause(case, tmp_path):
    label, edit, cause, *others = case
    assert cause in complaint_about_line(tmp_path, label, edit, *others)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("share", [0, 0.3])
def test_truncated_file(name, share, tmp_path):
    lines = TEXTS[name].splitlines(keepends=True)
    (write(tmp_path) / name).write_text("".join(lines[: int(share * len(lines))]))
    message = complaint(tmp_path)
    assert message.startswith(f"{tmp_path / name}: line ")
    assert "the file ends before" in message


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("-2011 -1 2", "-2012 -1 2", "no row"), ("0 1\n", "0 -1\n", "a negative value")]
)
def test_wrong_empirical_weights(old, new, cause, tmp_path):
    by_age = {"length pattern of [TA]*": "0 0 0 0", "[TA]* [iw]*": ""}
    write(tmp_path, EMPIRICAL | by_age | {"wtatage.ss": EMPIRICAL["wtatage.ss"].replace(old, new)})
    assert complaint(tmp_path).startswith(f"{tmp_path / 'wtatage.ss'}: has {cause} for fleet 0, season 1 and sex")


RICH = [
    {},
    mixed(SEASONS, MOVEMENT, INITIAL_F, DISCARD_MORTALITY, PLATOONS),
    mixed(MORPHS, VARYING_K, BLOCK, F_PARAMETERS),
]
WORDS = ["", "x", "0", "1", "2", "3", "-1", "0.5", "11", "999", "-999", "-9999", "2015", "1e9", "1e-300", "1e99", "0 0"]


@settings(max_examples=300)
@given(st.sampled_from(RICH), st.sampled_from(list(TEXTS)), st.randoms(use_true_random=False), st.sampled_from(WORDS))
@pytest.mark.slow
def test_any_mutation_gives_a_model_or_an_input_error(tmp_path_factory, edits, name, random, word):
    folder = tmp_path_factory.getbasetemp() / "mutated"
    folder.mkdir(exist_ok=True)
    lines = [line.partition("#")[0].split() for line in (write(folder, edits) / name).read_text().split("\n")]
    entries = random.choice(list(filter(None, lines)))
    entries[random.randrange(len(entries))] = word
    (folder / name).write_text("\n".join(map(" ".join, lines)))
    try:
        assert load_model(folder).parameter_table().names
    except InputError as error:
        assert str(folder) in str(error)
